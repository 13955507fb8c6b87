"""The gait cycle: which foot lands, when the other lifts, and the times and lengths of the steady steps.

`strikes` index the signals, which are filtered accelerations in the body's axes. Step `k` lasts from strike `k` to the
next. The measures are those of Dimitrov 2022, table 4.3.
"""

import numpy as np
from numpy.typing import NDArray

from edge.mobility.gait.forward import BELOW_STRIDES_HZ
from edge.signal.body import AHEAD, UPWARD, integral
from edge.signal.butterworth import zero_phase
from protocols.samples import RATE_HZ, Floats, samples_in

Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

SWAY_LEAD_WITHOUT_GYRO = samples_in(0.08)  # Up then follows the sway a little, which makes what is left seem early.

STEP_RANGE = (0.6, 1.5)  # Of the usual step. A limp stays inside; a missed strike doubles it and a false one halves it.
MAX_GAP_S = 0.1  # A longer loss of readings can hide a whole impact.

SHAPE_BEFORE, SHAPE_AFTER = samples_in(0.2), samples_in(0.3)  # About one step, around its strike.
MAX_SHIFT = 0.25  # Of a step. Less than half the shortest steady one, so that strikes keep their order.
MIN_ALIGNED_STRIKES = 9  # Fewer make a poor mean shape, and are too few for a variability anyway.

HUMPS_BELOW_HZ = 10.0  # Keeps a step's two humps apart, and drops the ringing of the impact.
IMPACT_LASTS = samples_in(0.07)
LATEST_TOE_OFF = 0.42  # Of a step. It usually comes at a fifth to a quarter, and later in slow walking.

MIN_FOR_SPREAD = 4  # Of each foot. With fewer, a deviation or a difference of means is mostly chance.
# Each name has a place for "_variability" or "_asymmetry". A stride's length has only its mean.
_QUANTITIES = (
    *("step_time{}_s", "stride_time{}_s", "stance_time{}_s", "swing_time{}_s", "double_support_time{}_s"),
    *("step_length{}_m", "stride_length{}_m"),
)
_MEANS = [name.format("") for name in _QUANTITIES]
_VARIABILITIES = [name.format("_variability") for name in _QUANTITIES[:-1]]
_ASYMMETRIES = [name.format("_asymmetry") for name in _QUANTITIES[:-1]]


def usual_step(strikes: Indices) -> float:
    """Half the median stride, in samples. A limp does not shift it."""
    strides: list[int] = sorted((strikes[2:] - strikes[:-2]).tolist())
    return strides[len(strides) // 2] / 2


def lands_left(leftward_mps2: Floats, strikes: Indices, *, has_gyr: bool) -> Mask:
    """Whether each strike is the left foot's. The trunk falls sideways towards the foot that is about to catch it."""
    centred_mps2 = leftward_mps2 - leftward_mps2.sum() / len(leftward_mps2)
    leftward_mps = zero_phase(integral(centred_mps2), BELOW_STRIDES_HZ, 2, high_pass=True)
    at_strikes_mps = leftward_mps[strikes if has_gyr else np.maximum(strikes - SWAY_LEAD_WITHOUT_GYRO, 0)]
    # Feet mostly alternate, so the strikes on either side vote the other way. That also cancels a curve's drift.
    return np.correlate(at_strikes_mps, (-0.5, 1.0, -0.5), "same") > 0


def steady_steps(strikes: Indices, is_straight: Mask, is_left: Mask, spacing_s: Floats) -> Mask:
    """Whether each step goes from a straight strike to the other foot's, and is not first, last or beside a break."""
    shares = (strikes[1:] - strikes[:-1]) / usual_step(strikes)
    in_rhythm = (shares > STEP_RANGE[0]) & (shares < STEP_RANGE[1])
    is_steady: Mask = is_straight[:-1] & is_straight[1:] & (is_left[:-1] != is_left[1:]) & in_rhythm
    is_steady &= np.maximum.reduceat(spacing_s, strikes)[:-1] <= MAX_GAP_S
    is_steady[1:-1] &= in_rhythm[:-2] & in_rhythm[2:]
    is_steady[0] = is_steady[-1] = False
    return is_steady


def aligned(body_mps2: Floats, strikes: Indices, is_steady: Mask) -> Indices:
    """Move each strike of a steady step to where the whole step best fits the mean shape of the others.

    The sharpest moment of a push can jump by a tenth of a second between two like steps, which would pass for
    variability. Both feet share one shape: with one each, a foot could settle early or late, and so invent a limp.
    """
    reach = int(MAX_SHIFT * usual_step(strikes))
    is_movable = np.zeros(len(strikes), np.bool_)
    is_movable[:-1] = is_steady
    is_movable[1:] |= is_steady
    is_movable &= (strikes >= SHAPE_BEFORE + reach) & (strikes <= len(body_mps2) - SHAPE_AFTER - reach)
    movable = strikes[is_movable]
    if len(movable) < MIN_ALIGNED_STRIKES:
        return strikes
    length = SHAPE_BEFORE + SHAPE_AFTER
    around = movable[:, np.newaxis] + np.arange(-SHAPE_BEFORE - reach, SHAPE_AFTER + reach)
    nearby = np.stack((body_mps2[:, AHEAD][around], body_mps2[:, UPWARD][around]))  # By axis, strike and sample.
    shapes = nearby[..., reach : reach + length]
    others = (shapes.sum(axis=1, keepdims=True) - shapes) / (len(movable) - 1)
    shifted = np.lib.stride_tricks.sliding_window_view(nearby, length, axis=2)
    # The squared distance to the others' shape, less that shape's own squares, which no shift changes.
    misfits = (np.vecdot(shifted, shifted) - 2 * np.vecdot(shifted, others[:, :, np.newaxis])).sum(axis=0)
    moved = strikes.copy()
    moved[is_movable] += misfits.argmin(axis=1) - reach
    return moved


def find_toe_offs(vertical_mps2: Floats, strikes: Indices) -> Floats:
    """The sample at which the other foot lifts after each strike; NaN where the signal does not show it.

    Vertical acceleration has two humps in a step: the impact, then the leading leg taking the whole weight. The
    trailing foot leaves the ground on the steepest rise into the second.
    """
    humps = zero_phase(vertical_mps2, HUMPS_BELOW_HZ)
    rises, reach = humps[1:] - humps[:-1], round(LATEST_TOE_OFF * usual_step(strikes))
    steepest = np.full(len(humps), -np.inf)
    np.copyto(steepest[1:-2], rises[1:-1], where=(rises[:-2] < rises[1:-1]) & (rises[1:-1] >= rises[2:]))
    toe_offs, samples = np.full(len(strikes), np.nan), strikes.tolist()
    for k, (strike, next_strike) in enumerate(zip(samples, [*samples[1:], len(humps) - 1], strict=True)):
        start, stop = strike + IMPACT_LASTS, min(strike + reach, next_strike - 1)
        if start < stop and steepest[peak := start + int(steepest[start:stop].argmax())] > -np.inf:
            before, here, after = rises[peak - 1 : peak + 2].tolist()
            top = peak + (before - after) / (before - 2 * here + after) / 2  # Of their parabola.
            toe_offs[k] = top + 0.5  # A difference lies between samples.
    return toe_offs


def cycle_measures(
    strikes: Indices, toe_offs: Floats, lengths_m: Floats, is_left: Mask, is_steady: Mask, *, with_spread: bool
) -> dict[str, float]:
    """The mean of each time and length, and `with_spread` its variability and asymmetry. NaN if steps are too few.

    The feet are taken apart, so that a limp is not also variability.
    """
    if not is_steady.any():
        return {}
    steps = np.full((3, len(strikes)), np.nan)  # A column for each step, and one for the step after the last.
    steps[:, :-1] = (strikes[1:] - strikes[:-1]) / RATE_HZ, (toe_offs - strikes)[:-1] / RATE_HZ, lengths_m
    steps[:, :-1][:, ~is_steady] = np.nan
    (step_s, support_s, step_m), (next_s, next_support_s, next_m) = steps[:, :-1], steps[:, 1:]
    values = np.array(
        (step_s, step_s + next_s, step_s + next_support_s, step_s - support_s, support_s, step_m, step_m + next_m)
    )
    is_known, feet = ~np.isnan(values), np.array((~is_left[:-1], is_left[:-1]), np.float64)
    values[~is_known] = 0.0
    counts = is_known @ feet.T
    fewest = counts.min(axis=1)
    means = values @ feet.T / np.maximum(counts, 1)
    measures = dict(zip(_MEANS, np.where(fewest > 0, means.sum(axis=1) / 2, np.nan).tolist(), strict=True))
    if with_spread:
        variances = ((values - means @ feet) * is_known) ** 2 @ feet.T / np.maximum(counts - 1, 1)
        spreads = np.sqrt(variances.sum(axis=1) / 2), np.abs(means[:, 0] - means[:, 1])
        variabilities, asymmetries = np.where(fewest >= MIN_FOR_SPREAD, spreads, np.nan)[:, :-1].tolist()
        measures |= zip(_VARIABILITIES + _ASYMMETRIES, variabilities + asymmetries, strict=True)
    return measures
