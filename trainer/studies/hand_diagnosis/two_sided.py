"""A linear support vector machine that weighs too much and too little of a feature apart."""

from typing import Self

import numpy as np
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.svm import SVC

from protocols.samples import Floats
from trainer.learn.onnx_graph import Graph

MAX_Z = 4.0  # So that no single feature decides.
LOGIT_PER_MARGIN = 2.0  # A person on the margin gets 0.88. This orders people, and is not calibrated.


class TwoSidedSvm(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """A class-balanced linear SVM in which each z-score has one slope above its mean and another below.

    Parkinson's lies on both sides of health: one hand shakes, and another is unnaturally still. One slope cannot say
    so. A radial kernel can, but its model would hold the features of the people that it was trained on.
    """

    def __init__(self, C: float = 1.0) -> None:
        self.C = C

    def fit(self, z: Floats, y: Floats) -> Self:
        sides = _sides(z)
        mean, spread = sides.mean(axis=0), sides.std(axis=0)
        spread[spread == 0] = 1.0
        scaled = (sides - mean) / spread
        self.ceiling_ = mean + MAX_Z * spread
        scaled = np.minimum(scaled, MAX_Z)
        # There are far more features than people, so the dual problem is the small one.
        machine = SVC(C=self.C, kernel="precomputed", class_weight="balanced")
        machine.fit(scaled @ scaled.T / len(mean), y)
        self.classes_ = machine.classes_
        self.slopes_ = LOGIT_PER_MARGIN * machine.dual_coef_[0] @ scaled[machine.support_] / len(mean) / spread
        self.intercept_ = LOGIT_PER_MARGIN * machine.intercept_[0] - mean @ self.slopes_
        return self

    def predict_proba(self, z: Floats) -> Floats:
        positive = expit(np.minimum(_sides(z), self.ceiling_) @ self.slopes_ + self.intercept_)
        return np.column_stack((1 - positive, positive))

    def predict(self, z: Floats) -> Floats:
        return np.asarray(self.classes_[self.predict_proba(z).argmax(axis=1)])

    def write_graph(self, add: Graph, z: str) -> str:
        sides = add("Min", add("Relu", add("Concat", z, add("Neg", z), axis=1)), self.ceiling_)
        slopes = np.column_stack((np.zeros_like(self.slopes_), self.slopes_))
        return add.as_single(add("Softmax", add.affine(add.as_double(sides), slopes, [0.0, self.intercept_]), axis=1))


def _sides(z: Floats) -> Floats:
    return np.maximum(np.hstack((z, -z)), 0.0)
