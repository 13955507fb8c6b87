"""A support vector machine with outputs that an ONNX graph can repeat."""

from typing import Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.svm import SVC

from protocols.samples import Floats
from trainer.learn.onnx_graph import Graph


class Svm(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """A class-balanced, one-against-rest SVM with a radial kernel. `width` multiplies the usual 1 / features.

    With a `degree`, the kernel is instead the polynomial (1 + that × the dot product) ^ degree.

    Its probabilities are a softmax of the margins. They rank, and are not calibrated: Platt's scaling would need
    folds of its own, which scikit-learn draws by row and not by person.
    """

    def __init__(self, C: float = 1.0, width: float = 1.0, degree: int = 0) -> None:
        self.C, self.width, self.degree = C, width, degree

    def fit(self, z: Floats, y: Floats) -> Self:
        self.classes_ = np.unique(y)
        self.gamma_ = self.width / z.shape[1]
        weights = np.zeros((len(z), len(self.classes_)))
        self.intercepts_ = np.zeros(len(self.classes_))
        kernel = {"kernel": "poly", "degree": self.degree, "coef0": 1.0} if self.degree else {}
        for column in range(len(self.classes_) == 2, len(self.classes_)):  # Of two, the first's margin stays 0.
            machine = SVC(C=self.C, gamma=self.gamma_, class_weight="balanced", **kernel)
            machine.fit(z, y == self.classes_[column])
            weights[machine.support_, column], self.intercepts_[column] = machine.dual_coef_[0], machine.intercept_[0]
        self.vectors_, self.weights_ = z[weights.any(axis=1)], weights[weights.any(axis=1)]
        return self

    def predict_proba(self, z: Floats) -> Floats:
        crossed = z @ self.vectors_.T
        distances = np.sum(z**2, axis=1)[:, None] - 2 * crossed + np.sum(self.vectors_**2, axis=1)
        kernel = (1 + self.gamma_ * crossed) ** self.degree if self.degree else np.exp(-self.gamma_ * distances)
        return np.asarray(softmax(kernel @ self.weights_ + self.intercepts_, axis=1))

    def predict(self, z: Floats) -> Floats:
        return np.asarray(self.classes_[self.predict_proba(z).argmax(axis=1)])

    def write_graph(self, add: Graph, z: str) -> str:
        z, lengths = add.as_double(z), np.sum(self.vectors_**2, axis=1)
        crossed = add("MatMul", z, add.as_double(add.constant(self.vectors_.T)))  # Which came as float32.
        if self.degree:
            base = add("Add", add("Mul", crossed, add.double(self.gamma_)), add.double(1))
            kernel = add("Pow", base, add.double(self.degree))
        else:
            own = add("MatMul", add("Mul", z, z), add.double(np.ones((self.vectors_.shape[1], 1))))
            distances = add("Add", add("Sub", own, add("Add", crossed, crossed)), add.double(lengths))
            kernel = add("Exp", add("Mul", distances, add.double(-self.gamma_)))
        return add.as_single(add("Softmax", add.affine(kernel, self.weights_, self.intercepts_), axis=1))
