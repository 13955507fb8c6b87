"""Permutation importance on people left out, for any kind of outcome."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from protocols.samples import Floats
from trainer.learn.nested import Validation
from trainer.learn.scaling import Matrix

SHUFFLES = 25  # As in chapter 6 of Khalil's dissertation.


def permutation_losses(
    validation: Validation, x: Matrix, groups: Mapping[str, ArrayLike], *, shuffles: int = SHUFFLES, seed: int = 0
) -> dict[str, Floats]:
    """Returns the R² or balanced accuracy lost in each shuffle of each group's columns.

    `groups` holds column indices, and they may overlap. Each row is predicted alone, by the models that never saw its
    person. A group that no fold chose from loses exactly nothing.
    """
    x, y, random = np.asarray(x), validation.best.y, np.random.default_rng(seed)
    classes, repeats = validation.best.classes, len(validation.best.y_pred)
    if classes:
        _, label, counts = np.unique(y, return_inverse=True, return_counts=True)
        weight = 1 / (counts[label] * len(counts) * repeats)
    else:
        weight = np.full(len(y), 1 / (len(y) * y.var() * repeats))
    lost = {name: np.zeros(shuffles) for name in groups}
    for rows, trained in validation.folds:
        chosen, own = x[:, trained.columns], x[np.ix_(rows, trained.columns)]
        # Stand-ins come from the whole cohort: a fold of one person has nobody to swap with.
        donors = chosen[random.integers(len(y), size=(shuffles, len(own)))]
        for name, columns in groups.items():
            if (within := np.isin(trained.columns, columns)).any():
                tables = np.vstack([own, *np.where(within, donors, own)])
                y_pred = trained.decide(trained.predict_chosen(tables)).reshape(1 + shuffles, -1)
                errors = (y_pred != y[rows] if classes else (y_pred - y[rows]) ** 2) @ weight[rows]
                lost[name] += errors[1:] - errors[0]
    return lost
