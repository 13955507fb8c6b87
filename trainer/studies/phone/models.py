"""The models of the paper's tables 3 and 4, each behind a forest's choice of features."""

from functools import lru_cache
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.feature_selection import SelectorMixin
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import Pipeline
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor
from xgboost import XGBClassifier, XGBRegressor

from protocols.samples import Floats
from trainer.learn.folds import Mask
from trainer.learn.neighbour_votes import SubspaceNeighbours, WeightedNeighbours
from trainer.learn.quadratic import Quadratic
from trainer.studies.recipe import Learner, Svm

MOST_FEATURES = 20  # As in the paper's figures of importance.
SELECTING_TREES = 20
# The paper's four forest parameters. It found the first value of each to be the best.
FOREST_GRID = {"max_features": (0.65, "sqrt", 0.3, 1.0), "min_samples_leaf": (1, 3, 5), "max_leaf_nodes": (None, 32, 8)}
FINE_TREE = {"max_leaf_nodes": 101}
BOOSTED = {"n_estimators": 30, "max_depth": 4, "learning_rate": 0.1, "n_jobs": 1}
FINE_WIDTH = 16.0  # A kernel scale of a quarter of the root of the number of features.


def learners(trees: int, forests: int, *, is_number: bool) -> dict[str, Learner]:
    """Returns each model behind a selector of features. `forests` is how many of the forest's settings are tried."""
    models = _regressors(trees) if is_number else _classifiers(trees)
    selector = MostImportant(is_number)
    settings = list(ParameterGrid(FOREST_GRID))[:forests]
    grids = {"random forest": [{f"model__{key}": [value] for key, value in each.items()} for each in settings]}
    return {
        name: Learner(Pipeline([("select", selector), ("model", model)]), grids.get(name, {}))
        for name, model in models.items()
    }


class MostImportant(SelectorMixin, BaseEstimator):  # type: ignore[misc]
    """Keeps the columns that a forest splits on to most effect."""

    def __init__(self, is_number: bool, random_state: int | None = None) -> None:
        self.is_number, self.random_state = is_number, random_state

    def fit(self, z: Floats, y: Floats) -> Self:
        self.n_features_in_ = z.shape[1]
        self.kept_ = _most_important(np.column_stack((z, y)).tobytes(), len(y), self.is_number, self.random_state)
        return self

    def _get_support_mask(self) -> Mask:
        return self.kept_


@lru_cache(maxsize=1)  # Every model of a fold asks in turn, with the same rows.
def _most_important(cells: bytes, rows: int, is_number: bool, seed: int | None) -> Mask:
    z, y = np.hsplit(np.frombuffer(cells).reshape(rows, -1), [-1])
    forest = _forest(SELECTING_TREES, is_number=is_number).set_params(random_state=seed).fit(z, y.ravel())
    return np.isin(np.arange(z.shape[1]), np.argsort(-forest.feature_importances_, kind="stable")[:MOST_FEATURES])


def _forest(trees: int, *, is_number: bool, max_features: float | str = "sqrt") -> Any:
    if is_number:
        return RandomForestRegressor(trees, max_features=max_features)
    return RandomForestClassifier(trees, max_features=max_features, class_weight="balanced")


def _classifiers(trees: int) -> dict[str, Any]:
    return {
        "random forest": _forest(trees, is_number=False),
        "bagged trees": _forest(trees, is_number=False, max_features=1.0),
        "boosted trees": XGBClassifier(**BOOSTED),
        "fine tree": DecisionTreeClassifier(**FINE_TREE, class_weight="balanced"),
        "cubic SVM": Svm(degree=3),
        "fine Gaussian SVM": Svm(width=FINE_WIDTH),
        "weighted neighbours": WeightedNeighbours(10),
        "subspace neighbours": SubspaceNeighbours(),
        "logistic regression": LogisticRegression(class_weight="balanced", max_iter=1000),
        "linear discriminant": LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.1),
        "quadratic discriminant": Quadratic(),
    }


def _regressors(trees: int) -> dict[str, Any]:
    """Returns the regressors that match the paper's classifiers, for a total such as UPDRS III."""
    return {
        "random forest": _forest(trees, is_number=True),
        "bagged trees": _forest(trees, is_number=True, max_features=1.0),
        "boosted trees": XGBRegressor(**BOOSTED),
        "fine tree": DecisionTreeRegressor(**FINE_TREE),
        "ridge regression": Ridge(alpha=100.0),
    }
