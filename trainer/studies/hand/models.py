"""The paper's random forest with its grid, and the support vector machine that it compares."""

from typing import Any

import numpy as np
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.model_selection import ParameterGrid
from sklearn.svm import SVR

from trainer.studies.recipe import Learner, Svm

PAPER_GRID = {
    "n_estimators": range(10, 151, 5),
    "max_depth": (5, 16, 28, 40),
    "min_samples_split": (2, 5, 10),
    "min_samples_leaf": (1, 2, 4),
}
# The middle of the grid, then its corners of depth and leaf size, which matter more than the number of trees.
FIRST = [
    {"n_estimators": 60, "max_depth": depth, "min_samples_split": split, "min_samples_leaf": leaf}
    for depth, split, leaf in ((16, 5, 2), (5, 10, 4), (40, 2, 1))
]
SVM_COSTS = (1.0, 10.0, 0.1)  # The paper's values are in a supplement that we do not have.


def forest_settings(count: int) -> list[dict[str, Any]]:
    """Returns `count` settings: `FIRST`, then the rest of the paper's grid in a fixed random order."""
    rest = [setting for setting in ParameterGrid(PAPER_GRID) if setting not in FIRST]
    return [*FIRST, *(rest[index] for index in np.random.default_rng(0).permutation(len(rest)))][:count]


def learners(forests: int, *, is_number: bool) -> dict[str, Learner]:
    """Returns the forest and the SVM with their grids. With one forest, neither is tuned."""
    forest = RandomForestRegressor(max_features=1 / 3) if is_number else RandomForestClassifier(class_weight="balanced")
    grid = [{key: [value] for key, value in setting.items()} for setting in forest_settings(forests)]
    svm = SVR(gamma="auto") if is_number else Svm()
    return {"forest": Learner(forest, grid), "svm": Learner(svm, {"C": SVM_COSTS[:forests]})}
