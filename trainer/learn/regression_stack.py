"""Chapter 6 of Khalil's dissertation: forest-and-AIC selection, then a super learner, for a number."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.ensemble import RandomForestRegressor
from sklearn.feature_selection import SelectorMixin
from sklearn.linear_model import ElasticNetCV
from sklearn.neural_network import MLPRegressor
from sklearn.svm import SVR
from xgboost import XGBRegressor

from protocols.samples import Floats
from trainer.learn.folds import Mask
from trainer.learn.learner_graph import written
from trainer.learn.onnx_graph import Graph
from trainer.learn.sampling import outcome_stratified_folds
from trainer.learn.selection import FEWEST_CANDIDATES, elbow

INNER_FOLDS = 10
KERNEL = "kernel"  # The one base model that the paper lacks.
ROWS_PER_FEATURE = 3  # With fewer, least squares nears a perfect fit, and AIC falls without end.


def forest(trees: int, seed: int | None) -> Any:
    """Returns a regression forest with the defaults of R's randomForest."""
    return RandomForestRegressor(trees, max_features=1 / 3, min_samples_leaf=5, random_state=seed)


class KernelRegressor(SVR):  # type: ignore[misc]
    def write_graph(self, add: Graph, z: str) -> str:
        """Adds the model in float64, since hundreds of terms that nearly cancel would lose parity in float32."""
        if not len(vectors := self.support_vectors_):
            return add("Add", add("MatMul", z, np.zeros((self.n_features_in_, 1))), self.intercept_)
        doubles = add.as_double(z)
        lengths = add("MatMul", add("Mul", doubles, doubles), add.double(np.full((vectors.shape[1], 1), self.gamma)))
        products = add.affine(doubles, 2 * self.gamma * vectors.T, -self.gamma * np.sum(vectors**2, axis=1))
        return add.as_single(add.affine(add("Exp", add("Sub", products, lengths)), self.dual_coef_.T, self.intercept_))


def base_models(features: int, seed: int | None) -> dict[str, Any]:
    """Returns the base models for an outcome in z-scores. Each is smooth or shallow, to suit a few hundred people."""
    path = {"alphas": 8, "eps": 0.01, "cv": 3, "tol": 1e-3}
    return {
        "forest": forest(50, seed),
        "lasso": ElasticNetCV(l1_ratio=1, **path),
        "elastic net": ElasticNetCV(l1_ratio=0.5, **path),
        "boosting": XGBRegressor(
            n_estimators=80, learning_rate=0.06, max_depth=2, subsample=0.7, max_bin=32, n_jobs=1, random_state=seed
        ),
        "network": MLPRegressor(
            hidden_layer_sizes=(8,), activation="tanh", solver="lbfgs", alpha=3, max_iter=100, random_state=seed
        ),
        KERNEL: KernelRegressor(C=3, gamma=0.2 / features),  # So wide a kernel bends only gently.
    }


def aic(z: Floats, y: Floats) -> float:
    """Returns the AIC of least squares with an intercept, up to a constant."""
    design = np.column_stack((np.ones(len(y)), z))
    squares = np.sum((y - design @ np.linalg.lstsq(design, y)[0]) ** 2)
    return float(len(y) * np.log(max(squares / len(y), np.finfo(float).tiny)) + 2 * design.shape[1])


class ForestAic(SelectorMixin, BaseEstimator):  # type: ignore[misc]
    """Ranks columns by a forest's importance, and keeps as many of the first as give the least AIC.

    The table's columns numbered in `always` are kept besides.
    """

    def __init__(self, always: Sequence[int] = (), random_state: int | None = None) -> None:
        self.always, self.random_state = always, random_state

    def fit(self, z: Floats, y: Floats, columns: ArrayLike | None = None) -> Self:
        importance = forest(100, self.random_state).fit(z, y).feature_importances_
        ranked = np.argsort(-importance, kind="stable")
        most = min(max(elbow(importance[ranked]), FEWEST_CANDIDATES), len(ranked), max(len(y) // ROWS_PER_FEATURE, 1))
        count = min(range(1, most + 1), key=lambda count: aic(z[:, ranked[:count]], y))
        self.n_features_in_, self.support_ = z.shape[1], np.isin(np.arange(z.shape[1]), ranked[:count])
        self.support_ |= np.isin(np.arange(z.shape[1]) if columns is None else columns, self.always)
        return self

    def _get_support_mask(self) -> Mask:
        return self.support_


def stack_weights(held_out: Floats, y: Floats) -> Floats:
    """Returns non-negative least-squares weights that sum to one, or zeros if no column is of any use."""
    weights: Floats = nnls(held_out, y)[0]
    return weights / (weights.sum() or 1)


class RegressionStack(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """A weighted mean of the base models, with weights from their predictions in inner folds of people."""

    def __init__(self, folds: int = INNER_FOLDS, kernel: bool = True, random_state: int | None = None) -> None:
        self.folds, self.kernel, self.random_state = folds, kernel, random_state

    def fit(self, z: Floats, y: Floats, people: ArrayLike | None = None) -> Self:
        self.mean_, self.deviation_ = float(y.mean()), float(y.std()) or 1.0
        y, models = (y - self.mean_) / self.deviation_, base_models(z.shape[1], self.random_state)
        if not self.kernel:
            del models[KERNEL]
        person = np.arange(len(y)) if people is None else np.asarray(people)
        fold = outcome_stratified_folds(y, person, 0, self.folds, np.random.default_rng(self.random_state))
        held_out = np.empty((len(y), len(models)))
        for rows in (fold == number for number in np.unique(fold)):
            for column, model in enumerate(models.values()):
                held_out[rows, column] = clone(model).fit(z[~rows], y[~rows]).predict(z[rows])
        self.weights_ = dict(zip(models, stack_weights(held_out, y).tolist(), strict=True))
        best = max(models, key=self.weights_.__getitem__)  # Kept even with no weight, so that there is a graph.
        self.models_ = {name: model.fit(z, y) for name, model in models.items() if self.weights_[name] or name == best}
        return self

    def predict(self, z: Floats) -> Floats:
        votes = [self.weights_[name] * model.predict(z) for name, model in self.models_.items()]
        return np.asarray(self.mean_ + self.deviation_ * np.sum(votes, axis=0), float)

    def write_graph(self, add: Graph, z: str) -> str:
        votes = [add("Mul", written(add, z, model), self.weights_[name]) for name, model in self.models_.items()]
        return add("Add", add("Mul", add("Sum", *votes), self.deviation_), self.mean_)
