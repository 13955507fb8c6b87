"""Kernels that read a ring's `rows` where they lie. A place is an index less the ring's `origin`, and may wrap."""

import numpy as np
from numba import njit

from edge.signal.ring import VERTICAL
from protocols.samples import Floats


@njit(cache=True)
def distance(rows: Floats, column: int, one: int, other: int) -> float:
    """Between two places' vectors, each in three columns from `column`."""
    squares = 0.0
    for axis in range(3):
        squares += (rows[other, column + axis] - rows[one, column + axis]) ** 2
    return float(np.sqrt(squares))


@njit(cache=True, error_model="numpy")
def bounce_mps2(rows: Floats, begin: int, end: int) -> float:
    """The standard deviation of vertical acceleration."""
    total = squares = 0.0
    for place in range(begin, end):
        total += rows[place, VERTICAL]
        squares += rows[place, VERTICAL] ** 2
    return float(np.sqrt(max(squares / (end - begin) - (total / (end - begin)) ** 2, 0.0)))
