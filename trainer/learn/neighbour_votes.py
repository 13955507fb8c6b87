"""Two more ways for nearest neighbours to vote: by closeness, and in random subspaces."""

from typing import Self

import numpy as np
from onnx import helper
from scipy.spatial.distance import cdist

from protocols.samples import Floats
from trainer.learn.neighbours import Neighbours
from trainer.learn.onnx_graph import Graph

NEAREST = 1e-3  # Added to each squared distance in z-scores, so that a row seen in training has a finite weight.


class WeightedNeighbours(Neighbours):
    """Nearest neighbours, whose votes are weighted by one over their squared distance."""

    def predict_proba(self, z: Floats) -> Floats:
        distances = cdist(z, self.rows_, "sqeuclidean").astype(np.float32)
        nearest = distances.argsort(axis=1, kind="stable")[:, : self.count]
        weights = 1 / (np.take_along_axis(distances, nearest, axis=1).astype(float) + NEAREST)
        return np.asarray(np.einsum("rn,rnc->rc", weights, self.votes_[nearest]) / weights.sum(axis=1, keepdims=True))

    def write_graph(self, add: Graph, z: str) -> str:
        distances = add.as_single(add.squared_distances(z, self.rows_, np.ones(self.rows_.shape[1])))
        count = add.constant([min(self.count, len(self.rows_))], np.int64)
        least, nearest = f"{distances}_least", f"{distances}_nearest"
        add.nodes.append(helper.make_node("TopK", [distances, count], [least, nearest], largest=0))
        weights = add("Unsqueeze", add("Reciprocal", add("Add", least, NEAREST)), add.constant([2], np.int64))
        votes = add("ReduceMean", add("Mul", weights, add("Gather", self.votes_, nearest)), axes=[1], keepdims=0)
        return add("Div", votes, add("ReduceMean", weights, axes=[1], keepdims=0))


class SubspaceNeighbours(Neighbours):
    """The mean vote of `members`, each of which sees a random half of the columns (Ho 1998)."""

    def __init__(self, count: int = 1, members: int = 30, random_state: int | None = None) -> None:
        super().__init__(count)
        self.members, self.random_state = members, random_state

    def fit(self, z: Floats, y: Floats) -> Self:
        random, width = np.random.default_rng(self.random_state), z.shape[1]
        halves = [random.permutation(width)[: (width + 1) // 2] for _ in range(self.members)]
        self.classes_ = np.unique(y)
        self.members_ = [(half, Neighbours(self.count).fit(z[:, half], y)) for half in halves]
        return self

    def predict_proba(self, z: Floats) -> Floats:
        return np.asarray(np.mean([member.predict_proba(z[:, half]) for half, member in self.members_], axis=0))

    def write_graph(self, add: Graph, z: str) -> str:
        votes = [
            member.write_graph(add, add("Gather", z, add.constant(half, np.int64), axis=1))
            for half, member in self.members_
        ]
        return add("Mean", *votes)
