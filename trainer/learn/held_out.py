"""Predictions of classes or of a number for people left out, and their figures.

Each figure is the mean over the repeats, so it is that of one model and not of a vote among several. All are written
for weighted people, so that many resamples of people are worked out at once.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from protocols.samples import Floats
from trainer.learn.folds import Mask
from trainer.learn.learners import decide
from trainer.learn.metrics import SEED, plain, weighted_auroc
from trainer.learn.scaling import Indices
from trainer.learn.summary import with_intervals

Weighted = Callable[[Floats], dict[str, Floats]]


@dataclass(frozen=True, slots=True)
class HeldOut:
    """The predictions for held-out people, over all repeats. `held_out[rows]` gives a subset of the rows."""

    y: Floats
    people: Indices
    outputs: Floats
    """(repeats, rows, classes): probabilities. For a number, the last axis has one place."""
    y_pred: Floats
    """(repeats, rows): the class or the number."""
    pooled: bool = False
    """Whether a person's rows with one outcome got one answer, and so count once."""

    @classmethod
    def of(cls, outputs: Floats, threshold: float | None, y: ArrayLike, people: ArrayLike) -> Self:
        """Wraps one model's outputs for people that it was not trained on."""
        person = np.unique(np.asarray(people), return_inverse=True)[1]
        return cls(np.asarray(y, float), person, outputs[None], decide(outputs, threshold)[None])

    def __getitem__(self, rows: Mask | Indices) -> Self:
        outputs, y_pred = self.outputs[:, rows], self.y_pred[:, rows]
        return replace(self, y=self.y[rows], people=self.people[rows], outputs=outputs, y_pred=y_pred)

    @property
    def classes(self) -> int:
        return int(self.outputs.shape[2]) if self.outputs.shape[2] > 1 else 0

    def by_case(self) -> Self:
        """Returns one row for each person and label if pooled, or else all rows, with people numbered from 0."""
        first = np.unique(np.column_stack((self.people, self.y)), axis=0, return_index=True)[1]
        cases = self[first] if self.pooled else self
        return replace(cases, people=np.unique(cases.people, return_inverse=True)[1])


def figures(held_out: HeldOut, *, resamples: int = 2000, seed: int = SEED) -> dict[str, Any]:
    """Returns each figure, with its interval under `<figure>_interval`.

    A class that nobody has does not count in a mean.
    """
    cases = held_out.by_case()
    people = int(cases.people.max()) + 1
    found = {"people": people, "cases": len(cases.y)} | with_intervals(_weighted(cases), people, resamples, seed)
    if cases.classes:
        counts = np.zeros((cases.classes, cases.classes))
        np.add.at(counts, (cases.y.astype(int), cases.y_pred.astype(int)), 1 / len(cases.y_pred))
        found["confusion_matrix"] = counts.round(1).tolist()
        found["recall"] = [plain(row[label] / row.sum()) if row.any() else None for label, row in enumerate(counts)]
    return found


def point_figures(held_out: HeldOut) -> dict[str, float]:
    """Returns the figures unrounded, and without intervals."""
    cases = held_out.by_case()
    as_one = replace(cases, people=np.zeros_like(cases.people))
    return {name: float(value[0]) for name, value in _weighted(as_one)(np.ones((1, 1))).items()}


def _weighted(cases: HeldOut) -> Weighted:
    return np.errstate(invalid="ignore", divide="ignore")(_of_classes(cases) if cases.classes else _of_number(cases))


def _of_number(cases: HeldOut) -> Weighted:
    error, y = cases.y_pred - cases.y, cases.y - np.median(cases.y)
    parts = np.ones(len(y)), y, y**2, np.mean(error**2, axis=0), np.mean(np.abs(error), axis=0)
    sums = np.array([np.bincount(cases.people, part) for part in parts])

    def weighted(weight: Floats) -> dict[str, Floats]:
        count, total, squares, squared_error, absolute_error = sums @ weight.T
        spread = squares - total**2 / count
        r2 = np.where(spread > 1e-12 * squares, 1 - squared_error / spread, np.nan)
        return {"r2": r2, "mae": absolute_error / count, "rmse": np.sqrt(squared_error / count)}

    return weighted


def _of_classes(cases: HeldOut) -> Weighted:
    present = np.unique(cases.y).astype(int)
    right = np.mean(cases.y_pred == cases.y, axis=0)
    members = np.column_stack([np.bincount(cases.people, cases.y == label) for label in present])
    hits = np.column_stack([np.bincount(cases.people, right * (cases.y == label)) for label in present])
    rates = {name: label for label, name in enumerate(("specificity", "sensitivity")) if cases.classes == 2}

    def weighted(weight: Floats) -> dict[str, Floats]:
        sizes, lacking = weight @ members, np.full(len(weight), np.nan)
        total, recall = sizes.sum(axis=1), weight @ hits / sizes
        aurocs = [
            weighted_auroc(repeat[:, label], cases.y == label, cases.people, weight)
            for repeat in cases.outputs
            for label in present
        ]
        by_class = dict(zip(present, recall.T, strict=True))
        return {
            "balanced_accuracy": recall.mean(axis=1) if len(present) > 1 else lacking,
            "auroc": np.mean(aurocs, axis=0),
            "accuracy": (weight @ hits).sum(axis=1) / total,
            **{name: by_class.get(label, lacking) for name, label in rates.items()},
        }

    return weighted
