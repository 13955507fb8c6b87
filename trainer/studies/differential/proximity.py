"""Whom the forests take to be alike."""

from collections import Counter

import numpy as np

from protocols.samples import Floats
from trainer.cohorts.table import Table
from trainer.learn.folds import Mask
from trainer.learn.scaling import single
from trainer.report import page, plots
from trainer.studies.recipe import Findings, Trained

MAX_DRAWN = 1000  # More dots would hide each other, and placing them takes the cube of their number.
MAX_KINDS = 10  # As many as there are colours.
DRAWN = (
    "Two people are close if they often reach the same leaf of the final model's trees. That model was fitted on them, "
    "so it parts the classes better than it would in new people. A ring marks those whom cross-validation got wrong."
)
NEAREST = (
    "Each “{}” case that was missed is counted under the other diagnosis to whose people it is closest on average, in "
    "the forests that never saw it."
)


def add_proximity(findings: Findings, final: Trained, wrong: Mask) -> None:
    table = findings.table
    x, kinds = table.features[findings.columns].to_numpy(float), _kinds(table)
    rows = np.random.default_rng(findings.design.seed).permutation(len(x))[:MAX_DRAWN]
    drawn = plots.neighbours(classical_scaling(_between(final, x[rows], x[rows])), kinds[rows].tolist(), wrong[rows])
    pieces = [page.paragraph(DRAWN), page.pictures(drawn)]
    others = table.labels == 0
    if len(names := np.unique(kinds[others]).tolist()) > 1:
        nearest = Counter(names[each] for each in _closeness(findings, x, kinds, names)[wrong & ~others].argmax(axis=1))
        found = findings.results["other_diagnoses"] = {
            name: {
                "cases": int(np.sum(others & (kinds == name))),
                "wrong": int(np.sum(others & wrong & (kinds == name))),
                "nearest_to_missed": nearest[name],
            }
            for name in names
        }
        heading = ["Other diagnosis", "Cases", f"Taken for “{table.classes[1]}”", "Missed cases closest to it"]
        lines = [[name, *map(str, counts.values())] for name, counts in found.items()]
        pieces += [page.paragraph(NEAREST.format(table.classes[1])), page.table([heading, *lines])]
    findings.sections["Who is like whom"] = pieces


def classical_scaling(proximity: Floats) -> Floats:
    """Returns two coordinates for each row, taking one minus the proximity as the squared distance."""
    centred = proximity - proximity.mean(axis=0) - proximity.mean(axis=1)[:, None] + proximity.mean()
    values, vectors = np.linalg.eigh(centred / 2)
    return np.asarray(vectors[:, :-3:-1] * np.sqrt(values[:-3:-1].clip(0)))


def _kinds(table: Table) -> np.typing.NDArray[np.str_]:
    """Returns each row's class, or within the negative class its own diagnosis, if the cohort says."""
    classes = np.array(table.classes)[table.labels]
    named = table.about["diagnosis" if "diagnosis" in table.about else table.outcome]
    kinds = np.where(named.notna() & (table.labels == 0), named.to_numpy(str), classes)
    is_finer = 2 < len(set(kinds)) <= MAX_KINDS and table.classes[1] not in kinds[table.labels == 0]
    return np.asarray(kinds if is_finer else classes)


def _closeness(findings: Findings, x: Floats, kinds: np.typing.NDArray[np.str_], names: list[str]) -> Floats:
    total = np.zeros((len(x), len(names)))
    for rows, trained in findings.validation.folds:
        near = _between(trained, x[rows], x)
        total[rows] += np.column_stack([near[:, kinds == name].mean(axis=1) for name in names])
    return total


def _between(trained: Trained, x: Floats, others: Floats) -> Floats:
    return np.asarray(
        trained.model.proximity(*(trained.scaling(single(each[:, trained.columns])) for each in (x, others)))
    )
