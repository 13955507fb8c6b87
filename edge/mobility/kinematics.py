"""How fast the body turns about the vertical, and tilts about the level axes."""

import math

import numpy as np
from numba import njit

from edge.signal.butterworth import both_ways, butterworth
from edge.signal.ring import BIAS, UP
from protocols.samples import GYR, Floats

# A peak rate should be the body's, not that of one heel strike's jolt.
TURN_RATE_HZ = 1.5
TILT_RATE_HZ = 5.0

FOLLOW_UP = np.empty(0)

_TURNING, _TILTING = butterworth(TURN_RATE_HZ), butterworth(TILT_RATE_HZ)
_GYR, _BIAS, _UP = GYR.start, BIAS.start, UP.start


@njit(cache=True)
def peak_rate_dps(rows: Floats, start: int, stop: int, vertical: Floats, of_tilt: bool) -> float:
    """Between these of the ring rows; the others settle the filter. `vertical` is a fixed axis, or `FOLLOW_UP`."""
    turn_dps, tilt_dps = np.zeros(len(rows)), np.empty((3, len(rows)))
    for i in range(len(rows)):
        for axis in range(3):
            up = vertical[axis] if len(vertical) else rows[i, _UP + axis]
            turn_dps[i] += (rows[i, _GYR + axis] - rows[i, _BIAS + axis]) * up
        for axis in range(3 if of_tilt else 0):
            up = vertical[axis] if len(vertical) else rows[i, _UP + axis]
            tilt_dps[axis, i] = rows[i, _GYR + axis] - rows[i, _BIAS + axis] - turn_dps[i] * up
    squares = np.zeros(len(rows))
    for axis in range(3 if of_tilt else 1):
        smooth_dps = both_ways(_TILTING, tilt_dps[axis]) if of_tilt else both_ways(_TURNING, turn_dps)
        for i in range(len(rows)):
            squares[i] += smooth_dps[i] ** 2
    highest = 0.0
    for square in squares[start:stop]:
        highest = max(highest, square)
    return math.sqrt(highest)
