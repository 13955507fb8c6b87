"""Weighted ridge regression for kernels, which have no linear algebra library."""

import numpy as np
from numba import njit

from edge.signal.series import sum_of_products
from protocols.samples import Floats


@njit(cache=True)
def ridge_residuals(target: Floats, terms: Floats, weights: Floats) -> Floats:
    """What is left of `target` after the best sum of the rows of `terms`, each amount having a prior variance of 1."""
    count, points = terms.shape
    normal, amounts, weighted = np.empty((count, count)), np.empty(count), np.empty(points)
    for row in range(count):
        for i in range(points):
            weighted[i] = weights[i] * terms[row, i]
        for column in range(row + 1):
            normal[row, column] = sum_of_products(weighted, terms[column]) + (row == column)
        amounts[row] = sum_of_products(weighted, target)
    _solve(normal, amounts)
    residuals = target.copy()
    for row in range(count):
        for i in range(points):
            residuals[i] -= amounts[row] * terms[row, i]
    return residuals


@njit(cache=True, error_model="numpy")
def _solve(lower: Floats, values: Floats) -> None:
    """In place, by Cholesky's factors, from the lower triangle of a positive definite matrix."""
    for row in range(len(values)):
        for column in range(row + 1):
            rest = lower[row, column]
            for k in range(column):
                rest -= lower[row, k] * lower[column, k]
            lower[row, column] = np.sqrt(rest) if column == row else rest / lower[column, column]
        for k in range(row):
            values[row] -= lower[row, k] * values[k]
        values[row] /= lower[row, row]
    for row in range(len(values) - 1, -1, -1):
        values[row] /= lower[row, row]
        for k in range(row):
            values[k] -= lower[row, k] * values[row]
