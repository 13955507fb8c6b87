"""How much the sensor has moved just before each hop."""

import math

import numpy as np
from numba import njit

from edge.signal.ring import HEADING, HOP, UP, VERTICAL, Ring
from protocols.samples import Floats

_UP = UP.start


def recent_movement(ring: Ring, hops: range, window: int) -> list[list[float]]:
    """Return `[bounce_mps2, tilt_deg, twist_deg]` over the `window` samples before each hop.

    Bounce is the standard deviation of vertical acceleration. Tilt and twist are the changes of up and of heading from
    the window's first sample to its last. Twist is NaN without a gyroscope.
    """
    movement = np.empty((len(hops), 3))
    _measure_windows(ring.rows, ring.first_index - ring.origin, hops.start - ring.origin, window, movement)
    rows: list[list[float]] = movement.tolist()
    return rows


@njit(cache=True, error_model="numpy")
def _measure_windows(rows: Floats, first_row: int, first_hop: int, window: int, movement: Floats) -> None:
    for k in range(len(movement)):
        end = first_hop + k * HOP
        begin = max(end - window, first_row)
        total = squares = chord2 = 0.0
        for i in range(begin, end):
            total += rows[i, VERTICAL]
            squares += rows[i, VERTICAL] * rows[i, VERTICAL]
        for axis in range(3):
            chord2 += (rows[end - 1, _UP + axis] - rows[begin, _UP + axis]) ** 2
        movement[k, 0] = math.sqrt(max(squares / (end - begin) - (total / (end - begin)) ** 2, 0.0))
        movement[k, 1] = math.sqrt(chord2) * (180 / math.pi)
        movement[k, 2] = abs(rows[end - 1, HEADING] - rows[begin, HEADING])
