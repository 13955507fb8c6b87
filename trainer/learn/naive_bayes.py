"""Gaussian naive Bayes that does not extrapolate."""

from typing import Self

import numpy as np
from sklearn.naive_bayes import GaussianNB

from protocols.samples import Floats
from trainer.learn.onnx_graph import Graph
from trainer.learn.scaling import Indices


class NaiveBayes(GaussianNB):  # type: ignore[misc]
    """Gaussian naive Bayes that clips each value to its range in training.

    Far enough out, the class with the widest bell wins on either side, so the very worst would be called mild.
    """

    def fit(self, z: Floats, y: Indices) -> Self:
        self.lowest_, self.highest_ = z.min(axis=0), z.max(axis=0)
        super().fit(z, y)
        return self

    def predict(self, z: Floats) -> Indices:
        return np.asarray(self.classes_[self.predict_proba(z).argmax(axis=1)])

    def predict_proba(self, z: Floats) -> Floats:
        return np.asarray(super().predict_proba(z.clip(self.lowest_, self.highest_)))

    def write_graph(self, add: Graph, z: str) -> str:
        within = add("Min", add("Max", z, self.lowest_), self.highest_)
        distances = add.squared_distances(within, self.theta_, np.sqrt(2 * self.var_))
        heights = np.log(self.class_prior_) - np.log(self.var_).sum(axis=1) / 2
        return add.as_single(add("Softmax", add("Sub", add.double(heights), distances), axis=1))
