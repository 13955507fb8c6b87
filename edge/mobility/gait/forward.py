"""The way a walker faces, however the sensor is worn.

Forward acceleration repeats with every step, where sideways acceleration reverses: that gives the line. A walker
vaults over each foot like an inverted pendulum, slowing while rising (Zijlstra and Hof 1997): that gives its sign.
"""

import math

import numpy as np
from numba import njit

from edge.signal.butterworth import Triple, butterworth, three_both_ways
from edge.signal.series import centred, integral, mean, sum_of_products
from protocols.samples import RATE_HZ, Floats, samples_in

BELOW_STEPS_HZ = 1.0  # Keeps the step rhythm and drops the side-to-side sway, which has half its frequency.
BELOW_STRIDES_HZ, ABOVE_STEPS_HZ = 0.5, 6.0
KNOWN_WEIGHT_M2PS2 = 0.2  # As much as a few firm steps.
SHORTEST_STEP, LONGEST_STEP = samples_in(0.3), samples_in(0.85)  # A longer lag could be a brisk walker's stride.
THINNING = 4  # The bounce is smooth, so every fourth sample shows its likeness.

UNKNOWN = np.zeros(3)

# A row for each of the two level axes, and one for the vertical.
_FIRST = np.vstack([butterworth(BELOW_STRIDES_HZ, 2, high_pass=True)] * 2 + [butterworth(ABOVE_STEPS_HZ / 2, 2)])
_SECOND = np.vstack([butterworth(ABOVE_STEPS_HZ, 2)] * 2 + [butterworth(BELOW_STEPS_HZ, 2, high_pass=True)])


@njit(cache=True, error_model="numpy")
def walking_forward(acc_mps2: Floats, up: Floats, known: Floats) -> Floats:
    """In the sensor's axes, from `acc_and_up` of some steps.

    A few shuffles show little, so the direction `known` from an earlier walk is weighed in, unless it is `UNKNOWN`.
    """
    x_axis, y_axis = _level_axes(mean(up.T[0]), mean(up.T[1]), mean(up.T[2]))
    x_mps2, y_mps2, vertical_mps2 = _resolved(acc_mps2, up, x_axis, y_axis)
    x_mps2, y_mps2, vertical_mps2 = three_both_ways(_FIRST, x_mps2, y_mps2, centred(vertical_mps2))
    x_mps2, y_mps2, rising_mps = three_both_ways(_SECOND, x_mps2, y_mps2, integral(vertical_mps2))

    step = _step_lag(vertical_mps2)
    xx, xy = sum_of_products(x_mps2[step:], x_mps2), sum_of_products(x_mps2[step:], y_mps2)
    yx, yy = sum_of_products(y_mps2[step:], x_mps2), sum_of_products(y_mps2[step:], y_mps2)
    angle = math.atan2(xy + yx, xx - yy) / 2  # Of the line that repeats most: that matrix's principal axis.
    cos, sin = math.cos(angle), math.sin(angle)
    evidence_m2ps2 = -(cos * sum_of_products(rising_mps, x_mps2) + sin * sum_of_products(rising_mps, y_mps2)) / RATE_HZ

    forward = np.empty(3)
    for axis in range(3):
        line = cos * x_axis[axis] + sin * y_axis[axis]
        forward[axis] = (evidence_m2ps2 or 1e-6) * line + KNOWN_WEIGHT_M2PS2 * known[axis]
    length = max(math.sqrt(sum_of_products(forward, forward)), 1e-12)
    for axis in range(3):
        forward[axis] /= length
    return forward


@njit(cache=True, error_model="numpy")
def _level_axes(x: float, y: float, z: float) -> tuple[Triple, Triple]:
    """Two unit vectors at right angles to this one and to each other, by a Householder reflection."""
    length = math.copysign(max(math.sqrt(x * x + y * y + z * z), 1e-12), z)
    x, y, z = x / length, y / length, z / length
    return (1 - x * x / (1 + z), -x * y / (1 + z), -x), (-x * y / (1 + z), 1 - y * y / (1 + z), -y)


@njit(cache=True)
def _resolved(acc_mps2: Floats, up: Floats, x_axis: Triple, y_axis: Triple) -> tuple[Floats, Floats, Floats]:
    """The level part of the acceleration along each axis, and the vertical part."""
    x_mps2, y_mps2, vertical_mps2 = np.empty(len(up)), np.empty(len(up)), np.empty(len(up))
    for i in range(len(up)):
        vertical = acc_mps2[i, 0] * up[i, 0] + acc_mps2[i, 1] * up[i, 1] + acc_mps2[i, 2] * up[i, 2]
        x = y = 0.0
        for axis in range(3):
            level = acc_mps2[i, axis] - vertical * up[i, axis]
            x, y = x + level * x_axis[axis], y + level * y_axis[axis]
        x_mps2[i], y_mps2[i], vertical_mps2[i] = x, y, vertical
    return x_mps2, y_mps2, vertical_mps2


@njit(cache=True)
def _step_lag(vertical_mps2: Floats) -> int:
    """The lag, in samples, at which the bounce is most like itself."""
    thinned = np.zeros((THINNING, len(vertical_mps2) // THINNING + 1))  # A row from each starting sample.
    for i in range(len(vertical_mps2)):
        thinned[i % THINNING, i // THINNING] = vertical_mps2[i]
    best, best_likeness = SHORTEST_STEP, -np.inf
    for lag in range(SHORTEST_STEP, LONGEST_STEP):
        likeness = sum_of_products(thinned[0], thinned[lag % THINNING, lag // THINNING :])
        if likeness > best_likeness:
            best, best_likeness = lag, likeness
    return best
