"""Writes a `Trained` model, with its imputation and scaling, as one ONNX graph.

skl2onnx converts whatever has no writer here. A model of our own has a method `write_graph(add, z) -> output`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from onnx.compose import add_prefix
from skl2onnx import to_onnx
from sklearn.base import is_classifier
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import (
    ExtraTreesClassifier,
    RandomForestClassifier,
    RandomForestRegressor,
    VotingClassifier,
    VotingRegressor,
)
from sklearn.linear_model import Lasso, LinearRegression, LogisticRegression, LogisticRegressionCV
from sklearn.pipeline import Pipeline
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor
from xgboost import XGBClassifier, XGBRegressor

from trainer.learn.learners import Trained
from trainer.learn.onnx_graph import INPUT, OPSETS, Graph, scaled, sklearn_tree, sum_of_trees, xgboost_trees


def learner_graph(trained: Trained) -> bytes:
    """Returns an ONNX graph of `Trained.predict_chosen`.

    It takes raw float32 (n, chosen columns), with NaN if missing.
    """
    add = Graph()
    add("Identity", written(add, scaled(add, INPUT, trained.scaling), trained.model))
    name = "probabilities" if trained.classes else "value"
    return add.finish("learner", len(trained.columns), name, trained.classes or 1)


def written(add: Graph, z: str, model: Any) -> str:
    """Adds a fitted model's nodes to the graph, and returns the name of its float32 output."""
    if hasattr(model, "write_graph"):
        return str(model.write_graph(add, z))
    return WRITERS.get(type(model), _converted)(add, z, model)


def _converted(add: Graph, z: str, model: Any) -> str:
    options = {id(model): {"zipmap": False}} if is_classifier(model) else None
    example = np.zeros((1, model.n_features_in_), np.float32)
    converted = to_onnx(model, example, options=options, target_opset=OPSETS)
    graph = add_prefix(converted, f"m{len(add.nodes)}_").graph
    for node in graph.node:
        node.input[:] = [z if name == graph.input[0].name else name for name in node.input]
    add.nodes += graph.node
    add.constants += graph.initializer
    return str(graph.output[-1].name)


def _pipeline(add: Graph, z: str, model: Any) -> str:
    for _, step in model.steps:
        if step != "passthrough":
            z = written(add, z, step)
    return z


def _linear(add: Graph, z: str, model: Any) -> str:
    """Adds a linear classifier in float64, since thousands of terms would lose parity in float32."""
    weights, intercepts = model.coef_.T, model.intercept_
    if len(model.classes_) == 2:
        weights, intercepts = np.pad(weights, ((0, 0), (1, 0))), np.pad(intercepts, (1, 0))
    return add.as_single(add("Softmax", add.affine(add.as_double(z), weights, intercepts), axis=1))


def _line(add: Graph, z: str, model: Any) -> str:
    return add.as_single(add.affine(add.as_double(z), model.coef_[:, None], [model.intercept_]))


def _forest(add: Graph, z: str, model: Any) -> str:
    members = getattr(model, "estimators_", [model])
    trees = [sklearn_tree(each.tree_, each.tree_.value[:, 0] / len(members)) for each in members]
    return sum_of_trees(add, z, trees, "BRANCH_LEQ")


def _vote(add: Graph, z: str, model: Any) -> str:
    weights = np.ones(len(model.estimators_)) if model.weights is None else np.asarray(model.weights, float)
    shares = zip(model.estimators_, weights / weights.sum(), strict=True)
    return add("Sum", *(add("Mul", written(add, z, member), share) for member, share in shares))


def _xgboost(add: Graph, z: str, model: Any) -> str:
    trees, start = xgboost_trees(model), np.asarray(model.intercept_, float)
    sums = [sum_of_trees(add, z, trees[first :: len(start)], "BRANCH_LT") for first in range(len(start))]
    if not is_classifier(model):
        return add("Add", sums[0], start)
    if len(start) == 1:
        sums, start = [add("Mul", sums[0], 0), sums[0]], np.log([1 - start[0], start[0]])
    return add("Softmax", add("Add", add("Concat", *sums, axis=1), start), axis=1)


WRITERS: dict[type, Callable[[Graph, str, Any], str]] = {
    Pipeline: _pipeline,
    **dict.fromkeys((LinearRegression, Lasso), _line),
    **dict.fromkeys((DecisionTreeClassifier, DecisionTreeRegressor, RandomForestRegressor), _forest),
    **dict.fromkeys((LogisticRegression, LogisticRegressionCV, LinearDiscriminantAnalysis), _linear),
    **dict.fromkeys((RandomForestClassifier, ExtraTreesClassifier), _forest),
    **dict.fromkeys((VotingClassifier, VotingRegressor), _vote),
    **dict.fromkeys((XGBClassifier, XGBRegressor), _xgboost),
}
