"""How well freezing was found, counted in samples."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.metrics import roc_auc_score, roc_curve

from protocols.samples import Floats
from trainer.learn.folds import Mask
from trainer.learn.metrics import RESAMPLES, SEED, plain, rates


@dataclass(frozen=True, slots=True)
class WindowPredictions:
    """Predictions in which a row may stand for several cases, as a window does for its samples."""

    person: NDArray[np.str_]
    positives: Floats
    """How many of the row's cases are truly positive."""
    negatives: Floats
    score: Floats
    y_pred: Mask

    def __getitem__(self, rows: Mask) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def tallies(self) -> Floats:
        """Returns the counts of TP, FN, FP and TN as rows, with a column for each person."""
        index = np.unique(self.person, return_inverse=True)[1]
        masks = (self.y_pred, ~self.y_pred)
        return np.array([np.bincount(index, cases * m) for cases in (self.positives, self.negatives) for m in masks])

    def roc(self) -> tuple[Floats, Floats]:
        """Returns the false and true positive rates."""
        false, true, _ = roc_curve(**self._weighted())
        return false, true

    def auroc(self) -> float | None:
        return plain(roc_auc_score(**self._weighted())) if self.positives.any() and self.negatives.any() else None

    def _weighted(self) -> dict[str, Any]:
        return {
            "y_true": np.repeat([1, 0], len(self.score)),
            "y_score": np.tile(self.score, 2),
            "sample_weight": np.concatenate((self.positives, self.negatives)),
        }


def sample_figures(predictions: WindowPredictions, *, intervals: bool = True) -> dict[str, Any]:
    """Returns the figures over all cases, with 95% percentile intervals from resampling people."""
    tallies = predictions.tallies()
    people = tallies.shape[1]
    figures: dict[str, Any] = {"people": people, "auroc": predictions.auroc()}
    figures |= {name: plain(value) for name, value in rates(tallies.sum(axis=1)).items()}
    if intervals:
        draws = np.random.default_rng(SEED).multinomial(people, np.full(people, 1 / people), RESAMPLES)
        for name, values in rates(tallies @ draws.T).items():
            defined = people > 1 and figures[name] is not None
            figures[f"{name}_interval"] = np.nanpercentile(values, (2.5, 97.5)).round(3).tolist() if defined else None
    return figures
