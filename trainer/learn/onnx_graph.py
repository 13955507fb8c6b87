"""Writes preprocessing and the whole super learner as one ONNX graph.

Each family is written out here, since the converters give a graph apiece, with labels and attributes that go unused.
"""

import json
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from onnx import NodeProto, TensorProto, helper, numpy_helper
from sklearn.ensemble import GradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier
from xgboost import XGBClassifier

from trainer.learn.scaling import MAX_Z, Scaling
from trainer.learn.super_learner import Fitted

OPSETS = {"": 17, "ai.onnx.ml": 3}  # Within reach of the oldest onnxruntime that a gateway may have.
IR_VERSION = 8  # The one that came with those.
INPUT = "features"

Tree = tuple[Any, Any, Any, Any, Any]
"""For each node: its left child (negative at a leaf), right child, feature, threshold and value, or row of values."""


class Graph:
    """Builds an ONNX graph.

    Each call adds a node and returns its output's name. An input that is no name is a constant.
    """

    def __init__(self) -> None:
        self.nodes: list[NodeProto] = []
        self.constants: list[TensorProto] = []

    def __call__(self, operator: str, *inputs: str | ArrayLike, **attributes: Any) -> str:
        names = [value if isinstance(value, str) else self.constant(value) for value in inputs]
        output = f"n{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, names, [output], **attributes))
        return output

    def constant(self, value: ArrayLike, kind: type = np.float32) -> str:
        self.constants.append(numpy_helper.from_array(np.asarray(value, kind), f"c{len(self.constants)}"))
        return self.constants[-1].name

    def double(self, value: ArrayLike) -> str:
        return self.constant(value, np.float64)

    def as_double(self, name: str) -> str:
        return self("Cast", name, to=TensorProto.DOUBLE)

    def as_single(self, name: str) -> str:
        return self("Cast", name, to=TensorProto.FLOAT)

    def affine(self, doubles: str, weights: ArrayLike, intercepts: ArrayLike) -> str:
        return self("Add", self("MatMul", doubles, self.double(weights)), self.double(intercepts))

    def squared_distances(self, z: str, centres: ArrayLike, units: ArrayLike) -> str:
        """Adds the float64 squared distance from each row to each centre, with every difference divided by its unit."""
        second, last = self.constant([1], np.int64), self.constant([2], np.int64)
        apart = self("Sub", self("Unsqueeze", self.as_double(z), second), self.double(centres))
        apart = self("Div", apart, self.double(units))
        return self("ReduceSum", self("Mul", apart, apart), last, keepdims=0)

    def finish(self, title: str, features: int, output: str, outputs: int) -> bytes:
        """Returns the graph from `INPUT` to the last node, whose output is named `output` and is `outputs` wide."""
        self.nodes[-1].output[0] = output
        first = helper.make_tensor_value_info(INPUT, TensorProto.FLOAT, ["rows", features])
        last = helper.make_tensor_value_info(output, TensorProto.FLOAT, ["rows", outputs])
        graph = helper.make_graph(self.nodes, title, [first], [last], self.constants)
        opsets = [helper.make_opsetid(domain, version) for domain, version in OPSETS.items()]
        return bytes(helper.make_model(graph, opset_imports=opsets, ir_version=IR_VERSION).SerializeToString())


def to_graph(fitted: Fitted) -> bytes:
    """Returns an ONNX graph from raw float32 (n, chosen columns), with NaN if missing, to (n, 2) probabilities."""
    add = Graph()
    z = scaled(add, INPUT, fitted.scaling)
    votes = add("Concat", *(WRITERS[type(model)](add, z, model) for model in fitted.models.values()), axis=1)
    weights = [[fitted.weights[name]] for name in fitted.models]
    positive = add("Sigmoid", add("Gemm", votes, weights, [fitted.intercept]))
    positive = add("Clip", positive, 0, 1)  # The runtime's sigmoid is an approximation.
    add("Concat", add("Sub", 1, positive), positive, axis=1)
    return add.finish("super_learner", len(fitted.columns), "probabilities", 2)


def scaled(add: Graph, x: str, scaling: Scaling) -> str:
    """Adds imputation and scaling in the same float32 steps as in Python, so that every tree takes the same branch."""
    filled = add("Where", add("Or", add("IsNaN", x), add("IsInf", x)), scaling.median, x)
    return add("Clip", add("Div", add("Sub", filled, scaling.mean), scaling.deviation), -MAX_Z, MAX_Z)


def _glm(add: Graph, z: str, model: Any) -> str:
    return add("Sigmoid", add("Gemm", z, model.coef_.T, model.intercept_))


def _network(add: Graph, z: str, model: Any) -> str:
    activations = [model.activation.capitalize()] * (len(model.coefs_) - 1) + ["Sigmoid"]
    for weights, biases, activation in zip(model.coefs_, model.intercepts_, activations, strict=True):
        z = add(activation, add("Gemm", z, weights, biases))
    return z


def _forest(add: Graph, z: str, model: Any) -> str:
    trees = [sklearn_tree(each.tree_, each.tree_.value[:, 0, 1] / len(model.estimators_)) for each in model.estimators_]
    return sum_of_trees(add, z, trees, "BRANCH_LEQ")


def _boosted(add: Graph, z: str, model: Any) -> str:
    trees = [
        sklearn_tree(each.tree_, each.tree_.value[:, 0, 0] * model.learning_rate) for each in model.estimators_[:, 0]
    ]
    return add("Sigmoid", sum_of_trees(add, z, trees, "BRANCH_LEQ"))


def _xgboost(add: Graph, z: str, model: Any) -> str:
    return add("Sigmoid", sum_of_trees(add, z, xgboost_trees(model), "BRANCH_LT"))


def xgboost_trees(model: Any) -> list[Tree]:
    saved = json.loads(model.get_booster().save_raw("json"))["learner"]["gradient_booster"]["model"]["trees"]
    # A leaf keeps its value in place of a threshold.
    keys = ("left_children", "right_children", "split_indices", "split_conditions", "split_conditions")
    trees: list[Any] = [tuple(np.array(tree[key]) for key in keys) for tree in saved]
    return trees


def sklearn_tree(tree: Any, values: Any) -> Tree:
    """Returns a tree's arrays. Its float64 thresholds are rounded down to float32, which changes no comparison."""
    nearest = tree.threshold.astype(np.float32)
    threshold = np.where(nearest > tree.threshold, np.nextafter(nearest, np.float32(-np.inf)), nearest)
    return tree.children_left, tree.children_right, tree.feature, threshold, values


def sum_of_trees(add: Graph, z: str, trees: Sequence[Tree], goes_left: str) -> str:
    left, right, feature, threshold, value = (np.concatenate(part) for part in zip(*trees, strict=True))
    sizes = [len(tree[0]) for tree in trees]
    tree, node = np.repeat(np.arange(len(trees)), sizes), np.concatenate([np.arange(size) for size in sizes])
    leaf, value = left < 0, value.reshape(len(left), -1)
    at, target = np.nonzero(leaf[:, None] & ((value != 0) | (np.arange(value.shape[1]) == 0)))  # Every leaf needs one.
    return add(
        "TreeEnsembleRegressor",
        z,
        domain="ai.onnx.ml",
        n_targets=value.shape[1],
        nodes_treeids=tree.tolist(),
        nodes_nodeids=node.tolist(),
        nodes_modes=np.where(leaf, "LEAF", goes_left).tolist(),
        nodes_featureids=np.where(leaf, 0, feature).tolist(),
        nodes_values=threshold.astype(float).tolist(),
        nodes_truenodeids=np.where(leaf, 0, left).tolist(),
        nodes_falsenodeids=np.where(leaf, 0, right).tolist(),
        target_treeids=tree[at].tolist(),
        target_nodeids=node[at].tolist(),
        target_ids=target.tolist(),
        target_weights=value[at, target].astype(float).tolist(),
    )


WRITERS: dict[type, Callable[[Graph, str, Any], str]] = {
    LogisticRegression: _glm,
    MLPClassifier: _network,
    RandomForestClassifier: _forest,
    GradientBoostingClassifier: _boosted,
    XGBClassifier: _xgboost,
}
