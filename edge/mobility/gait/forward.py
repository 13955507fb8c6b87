"""The way a walker faces, however the sensor is worn.

Forward acceleration repeats with every step, where sideways acceleration reverses: that gives the line. A walker
vaults over each foot like an inverted pendulum, slowing while rising (Zijlstra and Hof 1997): that gives its sign.
"""

import math

import numpy as np
from numba import njit

from edge.signal.body import integral, lagged_products
from edge.signal.butterworth import butterworth, filter_bank, filter_rows
from protocols.samples import RATE_HZ, Floats, samples_in

BELOW_STEPS_HZ = 1.0  # Keeps the step rhythm and drops the side-to-side sway, which has half its frequency.
BELOW_STRIDES_HZ, ABOVE_STEPS_HZ = 0.5, 6.0
KNOWN_WEIGHT_M2PS2 = 0.2  # As much as a few firm steps.
SHORTEST_STEP, LONGEST_STEP = samples_in(0.3), samples_in(0.85)  # A longer lag could be a brisk walker's stride.
THINNING = 4  # The bounce is smooth, so every fourth sample shows its likeness.

# For the two level axes, and then the vertical.
_FIRST = filter_bank(*[butterworth(BELOW_STRIDES_HZ, 2, high_pass=True)] * 2, butterworth(ABOVE_STEPS_HZ / 2, 2))
_SECOND = filter_bank(*[butterworth(ABOVE_STEPS_HZ, 2)] * 2, butterworth(BELOW_STEPS_HZ, 2, high_pass=True))


def walking_forward(acc_mps2: Floats, up: Floats, known: Floats | None = None) -> Floats:
    """Return forward as a unit vector in the sensor's axes, from acceleration and up during some steps.

    A few shuffles show little, so the direction `known` from an earlier walk is weighed in.
    """
    up, signals = np.ascontiguousarray(up.T), np.array(acc_mps2.T, order="C")
    level_axes = _level_axes(*up.sum(axis=1).tolist())
    _resolve(signals, up, level_axes)
    filter_rows(signals, _FIRST)
    likeness = np.zeros(LONGEST_STEP - SHORTEST_STEP)
    lagged_products(signals[2], SHORTEST_STEP, THINNING, likeness)
    step = SHORTEST_STEP + int(likeness.argmax())
    signals[2] = integral(signals[2])
    filter_rows(signals, _SECOND)
    level_mps2, rising_mps = signals[:2], signals[2]

    (xx, xy), (yx, yy) = np.vecdot(level_mps2[:, np.newaxis, step:], level_mps2[:, :-step]).tolist()
    angle = math.atan2(xy + yx, xx - yy) / 2  # Of the line that repeats most: that matrix's principal axis.
    cos, sin, (along_x, along_y) = math.cos(angle), math.sin(angle), level_mps2.dot(rising_mps).tolist()
    evidence_m2ps2 = -(cos * along_x + sin * along_y) / RATE_HZ or 1e-6
    forward: Floats = np.dot((evidence_m2ps2 * cos, evidence_m2ps2 * sin), level_axes)
    if known is not None:
        forward += KNOWN_WEIGHT_M2PS2 * known
    return forward / max(math.hypot(*forward.tolist()), 1e-12)


def _level_axes(x: float, y: float, z: float) -> Floats:
    """Two unit vectors at right angles to this one and to each other, by a Householder reflection."""
    length = math.copysign(max(math.hypot(x, y, z), 1e-12), z)
    x, y, z = x / length, y / length, z / length
    return np.array(((1 - x * x / (1 + z), -x * y / (1 + z), -x), (-x * y / (1 + z), 1 - y * y / (1 + z), -y)))


@njit(cache=True, error_model="numpy", fastmath={"reassoc"})
def _resolve(acc_mps2: Floats, up: Floats, level_axes: Floats) -> None:
    """Replace three rows of acceleration by its level part along each axis, and its vertical part less the mean."""
    total = 0.0
    for i in range(up.shape[1]):
        vertical = acc_mps2[0, i] * up[0, i] + acc_mps2[1, i] * up[1, i] + acc_mps2[2, i] * up[2, i]
        x = y = 0.0
        for axis in range(3):
            level = acc_mps2[axis, i] - vertical * up[axis, i]
            x, y = x + level * level_axes[0, axis], y + level * level_axes[1, axis]
        acc_mps2[0, i], acc_mps2[1, i], acc_mps2[2, i] = x, y, vertical
        total += vertical
    for i in range(up.shape[1]):
        acc_mps2[2, i] -= total / up.shape[1]
