"""The way a walker faces, however the sensor is worn.

Forward acceleration repeats with every step, where sideways acceleration reverses: that gives the line. A walker
vaults over each foot like an inverted pendulum, slowing while rising (Zijlstra and Hof 1997): that gives its sign.
"""

import math

import numpy as np

from edge.signal.body import integral
from edge.signal.butterworth import zero_phase
from protocols.samples import RATE_HZ, Floats, samples_in

BELOW_STEPS_HZ = 1.0  # Keeps the step rhythm and drops the side-to-side sway, which has half its frequency.
BELOW_STRIDES_HZ, ABOVE_STEPS_HZ = 0.5, 6.0
KNOWN_WEIGHT_M2PS2 = 0.2  # As much as a few firm steps.
SHORTEST_STEP, LONGEST_STEP = samples_in(0.3), samples_in(0.85)  # A longer lag could be a brisk walker's stride.
THINNING = 4  # The bounce is smooth, so every fourth sample shows its likeness.


def walking_forward(acc_mps2: Floats, up: Floats, known: Floats | None = None) -> Floats:
    """Return forward as a unit vector in the sensor's axes, from acceleration and up during some steps.

    A few shuffles show little, so the direction `known` from an earlier walk is weighed in.
    """
    level_axes = _level_axes(*up.sum(axis=0).tolist())
    vertical_mps2 = (acc_mps2 * up).sum(axis=1)
    level_mps2 = (level_axes @ (acc_mps2.T - vertical_mps2 * up.T)).T
    level_mps2 = zero_phase(zero_phase(level_mps2, BELOW_STRIDES_HZ, 2, high_pass=True), ABOVE_STEPS_HZ, 2)
    bounce_mps2 = zero_phase(vertical_mps2 - vertical_mps2.sum() / len(up), ABOVE_STEPS_HZ / 2, 2)
    rising_mps = zero_phase(integral(bounce_mps2), BELOW_STEPS_HZ, 2, high_pass=True)

    step = _step_lag(bounce_mps2)
    (xx, xy), (yx, yy) = (level_mps2[step:].T @ level_mps2[:-step]).tolist()
    angle = math.atan2(xy + yx, xx - yy) / 2  # Of the line that repeats most: that matrix's principal axis.
    line = np.array((math.cos(angle), math.sin(angle)))
    evidence_m2ps2 = -float(rising_mps @ level_mps2 @ line) / RATE_HZ
    forward: Floats = (evidence_m2ps2 or 1e-6) * line @ level_axes
    if known is not None:
        forward += KNOWN_WEIGHT_M2PS2 * known
    return forward / max(math.hypot(*forward.tolist()), 1e-12)


def _level_axes(x: float, y: float, z: float) -> Floats:
    """Two unit vectors at right angles to this one and to each other, by a Householder reflection."""
    length = math.copysign(max(math.hypot(x, y, z), 1e-12), z)
    x, y, z = x / length, y / length, z / length
    return np.array(((1 - x * x / (1 + z), -x * y / (1 + z), -x), (-x * y / (1 + z), 1 - y * y / (1 + z), -y)))


def _step_lag(bounce_mps2: Floats) -> int:
    """The lag, in samples, at which the bounce is most like itself."""
    thinned = np.zeros(len(bounce_mps2))
    thinned[::THINNING] = bounce_mps2[::THINNING]
    later = np.concatenate((bounce_mps2, np.zeros(LONGEST_STEP - 1)))[SHORTEST_STEP:]
    return SHORTEST_STEP + int(np.correlate(later, thinned).argmax())
