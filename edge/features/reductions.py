"""Reductions of one signal, for kernels. Inside a kernel, numpy's own are slower both to compile and to run."""

from numba import njit

from edge.features.kernel import ARITHMETIC
from protocols.samples import Floats


@njit(**ARITHMETIC)
def mean(x: Floats) -> float:
    total = 0.0
    for i in range(len(x)):
        total += x[i]
    return total / len(x)


@njit(**ARITHMETIC)
def dot(x: Floats, y: Floats) -> float:
    total = 0.0
    for i in range(len(x)):
        total += x[i] * y[i]
    return total


@njit(**ARITHMETIC)
def extremes(x: Floats) -> tuple[float, float]:
    """The least and the greatest value."""
    low, high = x[0], x[0]
    for value in x:
        low, high = value if value < low else low, value if value > high else high  # Twice as fast as min and max.
    return low, high


@njit(**ARITHMETIC)
def bin_at(place: float, bins: int) -> int:
    """The histogram bin at `place`, counted in bins. The last takes whatever is outside, infinity and NaN included."""
    return int(place) if 0 <= place < bins else bins - 1
