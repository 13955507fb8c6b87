"""SHAP values, for results.json and the report."""

from collections.abc import Sequence

import numpy as np

from trainer.cohorts.table import Table
from trainer.learn.importance import shap_values
from trainer.learn.learners import Trained
from trainer.progress import working
from trainer.report import plots

MOST_SHOWN = 10


def explain(
    table: Table, columns: Sequence[str], trained: Trained, seed: int
) -> tuple[dict[str, float], plots.Picture]:
    """Returns each feature's mean absolute SHAP value, largest first, and their plot.

    `trained` was fitted to `columns`.

    They explain its number, or the probability of its last class.
    """
    features = table.features[list(columns)]
    with working("SHAP"):
        shap = shap_values(trained, features.to_numpy(float), seed=seed)
    explained, sizes = features.iloc[shap.rows, trained.columns], np.abs(shap.values).mean(axis=0)
    order = np.argsort(-sizes, kind="stable")
    top, changed = order[:MOST_SHOWN], "probability" if table.classes else "the prediction"
    picture = plots.beeswarm(list(explained.columns[top]), shap.values[:, top], explained.to_numpy()[:, top], changed)
    return {str(explained.columns[index]): round(float(sizes[index]), 4) for index in order}, picture
