"""EasyEnsemble with features chosen by mutual information, as in section 5.2.4 of Khalil's dissertation."""

from copy import copy
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.ensemble import RandomForestClassifier

from protocols.samples import Floats
from trainer.learn.column_scores import best, mutual_information
from trainer.learn.learner_graph import written
from trainer.learn.onnx_graph import Graph
from trainer.learn.sampling import seed_from, undersampled
from trainer.learn.scaling import Indices

SUBSETS, FEATURES = 5, 30


class BalancedSubsets(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """The mean of several forests.

    Each gets all of the minority class, as many of the majority, and its own features.
    """

    def __init__(self, trees: int = 100, random_state: int | None = None) -> None:
        self.trees, self.random_state = trees, random_state

    def fit(self, z: Floats, y: Indices) -> Self:
        self.classes_ = np.unique(y)
        positive, random = y == self.classes_[1], np.random.default_rng(self.random_state)
        self.members_: list[tuple[Indices, Any]] = []
        for _ in range(SUBSETS):
            rows = undersampled(positive, random)
            subset, truth = z[rows], positive[rows]
            columns = best(mutual_information(subset, truth), subset, truth, FEATURES)
            forest = RandomForestClassifier(self.trees, random_state=seed_from(random))
            self.members_.append((columns, forest.fit(subset[:, columns], truth)))
        return self

    def predict_proba(self, z: Floats) -> Floats:
        return np.asarray(np.mean([forest.predict_proba(z[:, own]) for own, forest in self.members_], axis=0))

    def proximity(self, z: Floats, others: Floats) -> Floats:
        """Returns the share of trees in which each row of `z` reaches the same leaf as each row of `others`."""
        shared = np.zeros((len(z), len(others)))
        for own, forest in self.members_:
            for leaves, theirs in zip(forest.apply(z[:, own]).T, forest.apply(others[:, own]).T, strict=True):
                shared += leaves[:, None] == theirs
        return shared / (SUBSETS * self.trees)

    def narrowed(self) -> tuple[Indices, Self]:
        """Returns the columns that any forest uses, and the same model over only those."""
        used, model = np.unique([own for own, _ in self.members_]), copy(self)
        model.members_ = [(used.searchsorted(own), forest) for own, forest in self.members_]
        return used, model

    def write_graph(self, add: Graph, z: str) -> str:
        inputs = [add("Gather", z, add.constant(own, np.int64), axis=1) for own, _ in self.members_]
        return add("Mean", *(written(add, own, forest) for own, (_, forest) in zip(inputs, self.members_, strict=True)))
