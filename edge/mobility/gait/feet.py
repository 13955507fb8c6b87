"""What the lower back shows of the feet: which one lands, and when the other one lifts."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from edge.mobility.gait.forward import BELOW_STRIDES_HZ
from edge.mobility.gait.heel_strikes import Indices
from edge.signal.butterworth import both_ways, butterworth
from edge.signal.series import centred, integral
from protocols.samples import Floats, samples_in

Mask = NDArray[np.bool_]
Axes = tuple[Floats, Floats, Floats]  # Indexed by `AHEAD`, `LEFT` and `UPWARD`.

SWAY_LEAD_WITHOUT_GYRO = samples_in(0.08)  # Up then follows the sway a little, which makes what is left seem early.
HUMPS_BELOW_HZ = 10.0  # Keeps a step's two humps apart, and drops the ringing of the impact.
IMPACT_LASTS = samples_in(0.07)
LATEST_TOE_OFF = 0.42  # Of a step. It usually comes at a fifth to a quarter, and later in slow walking.

_DRIFT, _HUMPS = butterworth(BELOW_STRIDES_HZ, 2, high_pass=True), butterworth(HUMPS_BELOW_HZ)


@njit(cache=True)
def lands_left(leftward_mps2: Floats, strikes: Indices, has_gyr: bool) -> Mask:
    """Whether each strike is the left foot's. The trunk falls sideways towards the foot that is about to catch it."""
    leftward_mps = both_ways(_DRIFT, integral(centred(leftward_mps2)))
    lead = 0 if has_gyr else SWAY_LEAD_WITHOUT_GYRO
    left = np.empty(len(strikes), np.bool_)
    for k in range(len(strikes)):
        # Feet mostly alternate, so the strikes on either side vote the other way. That also cancels a curve's drift.
        vote_mps = 0.0
        for near in range(max(k - 1, 0), min(k + 2, len(strikes))):
            vote_mps += (1.0 if near == k else -0.5) * leftward_mps[max(strikes[near] - lead, 0)]
        left[k] = vote_mps > 0
    return left


@njit(cache=True)
def find_toe_offs(vertical_mps2: Floats, strikes: Indices, usual_step: float) -> Floats:
    """The sample at which the other foot lifts after each strike; NaN where the signal does not show it.

    Vertical acceleration has two humps in a step: the impact, then the leading leg taking the whole weight. The
    trailing foot leaves the ground on the steepest rise into the second.
    """
    signal, reach = both_ways(_HUMPS, vertical_mps2), round(LATEST_TOE_OFF * usual_step)
    rises = np.empty(len(strikes))
    for k in range(len(strikes)):
        next_strike = strikes[k + 1] if k + 1 < len(strikes) else len(signal) - 1
        rises[k], steepest = np.nan, -np.inf
        for i in range(strikes[k] + IMPACT_LASTS, min(strikes[k] + reach, next_strike - 1)):
            before, here, after = signal[i] - signal[i - 1], signal[i + 1] - signal[i], signal[i + 2] - signal[i + 1]
            if before < here >= after and here > steepest:
                steepest = here
                top = i + (before - after) / (before - 2 * here + after) / 2  # Of their parabola.
                rises[k] = top + 0.5  # A difference lies between samples.
    return rises
