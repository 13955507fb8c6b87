"""Drops constant and infinite features, imputes medians and takes z-scores, in a gateway's float32 arithmetic."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Singles = NDArray[np.float32]
Indices = NDArray[np.intp]
Matrix = NDArray[np.floating[Any]]

MAX_Z = 10.0  # Further out, a value says nothing more, and would swamp a linear model and the rounding of float32.


def single(x: Matrix) -> Singles:
    """Returns the values as float32, in which any that are too large become infinite."""
    with np.errstate(over="ignore"):
        return np.asarray(x, np.float32)


def usable_columns(x: Singles) -> Indices:
    """Returns the columns that vary and are never infinite."""
    lowest, highest = np.fmin.reduce(x), np.fmax.reduce(x)
    return np.flatnonzero((lowest < highest) & np.isfinite(lowest) & np.isfinite(highest))


@dataclass(frozen=True, slots=True)
class Scaling:
    median: Singles
    mean: Singles
    deviation: Singles

    @classmethod
    def fit(cls, x: Singles) -> Self:
        """Fits the median, mean and deviation of each column. Every column must be usable."""
        ordered, count, column = np.sort(x, axis=0), (~np.isnan(x)).sum(axis=0), np.arange(x.shape[1])
        median = ordered[(count - 1) // 2, column] / 2 + ordered[count // 2, column] / 2  # NaN sorts last.
        filled = np.where(np.isnan(x), median, x)
        deviation = np.maximum(filled.std(axis=0, dtype=np.float64), np.finfo(np.float32).tiny)
        return cls(median, single(filled.mean(axis=0, dtype=np.float64)), single(deviation))

    def __getitem__(self, columns: Indices) -> Self:
        return type(self)(self.median[columns], self.mean[columns], self.deviation[columns])

    def __call__(self, x: Singles) -> Singles:
        """Returns clipped z-scores, with the median in place of a missing or infinite value."""
        with np.errstate(over="ignore"):
            z = (np.where(np.isfinite(x), x, self.median) - self.mean) / self.deviation
        return single(z.clip(-MAX_Z, MAX_Z))
