"""Which features a model leans on."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from protocols.samples import Floats
from trainer.learn.learners import Trained
from trainer.learn.scaling import Indices, Matrix, single
from trainer.learn.super_learner import Fitted
from trainer.learn.validation import Predictions

SHUFFLES = 10  # Of each group in each fold.
SHAP_ROWS = 100  # These three bound SHAP's time, whatever the cohort's size.
SHAP_BACKGROUND = 12
SHAP_COALITIONS = 128  # Beyond the two that each feature needs.


def group_importance(
    predictions: Predictions, x: Matrix, groups: Mapping[str, ArrayLike], *, seed: int = 0
) -> dict[str, float]:
    """Returns the balanced accuracy lost on held-out people when each group's columns are shuffled, largest first.

    `groups` holds column indices, and they may overlap. A group that no fold chose from loses exactly nothing.
    """
    x, y, random = np.asarray(x), predictions.y, np.random.default_rng(seed)
    weight = np.where(y, 1 / y.sum(), 1 / (~y).sum()) / (2 * len(predictions.votes))
    lost = dict.fromkeys(groups, 0.0)
    for fold in predictions.folds:
        fitted, rows = fold.fitted, np.flatnonzero(fold.held_out)
        chosen = x[np.ix_(rows, fitted.columns)]
        within = {name: np.isin(fitted.columns, columns) for name, columns in groups.items()}
        used = [name for name in groups if within[name].any()]
        # Stand-ins come from the whole cohort: a small fold would too often hand people their own values back.
        donors = x[:, fitted.columns][random.integers(len(y), size=(SHUFFLES, len(rows)))]
        tables = [chosen, *(table for name in used for table in np.where(within[name], donors, chosen))]
        y_pred = fitted.predict_chosen(np.vstack(tables))[:, 1].reshape(len(tables), -1) >= fitted.threshold
        accuracy = (y_pred == y[rows]) @ weight[rows]
        for name, shuffled in zip(used, accuracy[1:].reshape(-1, SHUFFLES), strict=True):
            lost[name] += float(accuracy[0] - shuffled.mean())
    return {name: round(value, 4) for name, value in sorted(lost.items(), key=lambda item: -item[1])}


@dataclass(frozen=True, slots=True)
class Shap:
    rows: Indices
    """The rows of the table that were explained."""
    values: Floats
    """(rows, chosen columns): what each feature adds to the output."""
    base: float
    """The output that they add to."""


def shap_values(fitted: Fitted | Trained, x: Matrix, *, seed: int = 0) -> Shap:
    """Returns Kernel SHAP values (Lundberg and Lee, 2017) of the number or last probability, for a sample of rows."""
    from shap import KernelExplainer  # It takes seconds to import, and no fold needs it.

    chosen = single(np.asarray(x)[:, fitted.columns])
    # The explainer takes values within 1e-8 for equal, so it works on z-scores, whatever the features' units.
    z = fitted.scaling(chosen).astype(float)
    order = np.random.default_rng(seed).permutation(len(z))
    rows = np.sort(order[:SHAP_ROWS])
    output = fitted.probability_of_z if isinstance(fitted, Fitted) else lambda z: fitted.predict_z(z)[:, -1]
    explainer = KernelExplainer(output, z[order[-SHAP_BACKGROUND:]])
    state = np.random.get_state()  # noqa: NPY002 (the explainer draws from the global generator)
    np.random.seed(seed % 2**32)  # noqa: NPY002
    try:
        values = explainer.shap_values(z[rows], nsamples=2 * z.shape[1] + SHAP_COALITIONS, l1_reg=False, silent=True)
    finally:
        np.random.set_state(state)  # noqa: NPY002
    return Shap(rows, values, float(explainer.expected_value))
