"""The gait cycle: which foot lands, when the other lifts, and the times and lengths of the steady steps.

`strikes` index the signals, which are filtered accelerations in the body's axes. Step `k` lasts from strike `k` to the
next. The measures are those of Dimitrov 2022, table 4.3.
"""

from math import isnan, nan, sqrt

import numpy as np
from numba import njit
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
SHAPE_LENGTH = SHAPE_BEFORE + SHAPE_AFTER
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
_FIELDS = [[name.format(kind) for kind in ("", "_variability", "_asymmetry")] for name in _QUANTITIES]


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
    reach, samples, steady = int(MAX_SHIFT * usual_step(strikes)), strikes.tolist(), [False, *is_steady.tolist(), False]
    earliest, latest = SHAPE_BEFORE + reach, len(body_mps2) - SHAPE_AFTER - reach
    movable = [k for k, strike in enumerate(samples) if (steady[k] or steady[k + 1]) and earliest <= strike <= latest]
    if len(movable) < MIN_ALIGNED_STRIKES:
        return strikes
    moved, starts = strikes.copy(), strikes[movable] - SHAPE_BEFORE
    _shift_to_best_fit(np.array((body_mps2[:, AHEAD], body_mps2[:, UPWARD])), reach, starts)
    moved[movable] = starts + SHAPE_BEFORE
    return moved


@njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract"})
def _shift_to_best_fit(signals: Floats, reach: int, starts: Indices) -> None:
    """Move each start, by up to `reach`, to where the two signals are nearest to their mean after the other starts."""
    summed, shape = np.zeros((2, SHAPE_LENGTH)), np.zeros((2, SHAPE_LENGTH))
    for start in starts:
        for row in range(2):
            for i in range(SHAPE_LENGTH):
                summed[row, i] += signals[row, start + i]
    for k in range(len(starts)):
        for row in range(2):
            for i in range(SHAPE_LENGTH):
                shape[row, i] = (summed[row, i] - signals[row, starts[k] + i]) / (len(starts) - 1)
        least, best = np.inf, starts[k]
        for start in range(starts[k] - reach, starts[k] + reach + 1):
            misfit = 0.0
            for i in range(SHAPE_LENGTH):
                at = np.uintp(start + i)  # Spares the test for a negative index.
                misfit += (signals[0, at] - shape[0, i]) ** 2 + (signals[1, at] - shape[1, i]) ** 2
            if misfit < least:
                least, best = misfit, start
        starts[k] = best


def find_toe_offs(vertical_mps2: Floats, strikes: Indices) -> Floats:
    """The sample at which the other foot lifts after each strike; NaN where the signal does not show it.

    Vertical acceleration has two humps in a step: the impact, then the leading leg taking the whole weight. The
    trailing foot leaves the ground on the steepest rise into the second.
    """
    toe_offs, reach = np.full(len(strikes), np.nan), round(LATEST_TOE_OFF * usual_step(strikes))
    _find_steepest_rises(zero_phase(vertical_mps2, HUMPS_BELOW_HZ), strikes, reach, toe_offs)
    return toe_offs


@njit(cache=True, error_model="numpy")
def _find_steepest_rises(signal: Floats, strikes: Indices, reach: int, rises: Floats) -> None:
    for k in range(len(strikes)):
        next_strike, steepest = strikes[k + 1] if k + 1 < len(strikes) else len(signal) - 1, -np.inf
        for i in range(strikes[k] + IMPACT_LASTS, min(strikes[k] + reach, next_strike - 1)):
            before, here, after = signal[i] - signal[i - 1], signal[i + 1] - signal[i], signal[i + 2] - signal[i + 1]
            if before < here >= after and here > steepest:
                top = i + (before - after) / (before - 2 * here + after) / 2  # Of their parabola.
                steepest, rises[k] = here, top + 0.5  # A difference lies between samples.


def cycle_measures(
    strikes: Indices, toe_offs: Floats, lengths_m: Floats, is_left: Mask, is_steady: Mask, *, with_spread: bool
) -> dict[str, float]:
    """The mean of each time and length, and `with_spread` its variability and asymmetry, if steps allow.

    The feet are taken apart, so that a limp is not also variability.
    """
    values, by_foot = np.full((len(is_steady), len(_QUANTITIES)), nan), np.zeros((3, len(_QUANTITIES), 2))
    _write_quantities(strikes, toe_offs, lengths_m, is_steady, values)
    _sum_by_foot(values, is_left, by_foot[0], by_foot[1], by_foot[2])
    measures = {}
    for (mean, variability, asymmetry), counts, means, squares in zip(_FIELDS, *by_foot.tolist(), strict=True):
        if min(counts) > 0:
            measures[mean] = (means[0] + means[1]) / 2
        if with_spread and min(counts) >= MIN_FOR_SPREAD and mean != "stride_length_m":
            measures[variability] = sqrt((squares[0] / (counts[0] - 1) + squares[1] / (counts[1] - 1)) / 2)
            measures[asymmetry] = abs(means[0] - means[1])
    return measures


@njit(cache=True, error_model="numpy")
def _write_quantities(strikes: Indices, toe_offs: Floats, lengths_m: Floats, is_steady: Mask, values: Floats) -> None:
    """Write the `_QUANTITIES` of each steady step. Those that reach into the next step need it to be steady too."""
    next_s = next_support_s = next_m = nan
    for k in range(len(is_steady) - 1, -1, -1):
        step_s = support_s = step_m = nan
        if is_steady[k]:
            step_s, support_s = (strikes[k + 1] - strikes[k]) / RATE_HZ, (toe_offs[k] - strikes[k]) / RATE_HZ
            step_m = lengths_m[k]
        row = step_s, step_s + next_s, step_s + next_support_s, step_s - support_s, support_s, step_m, step_m + next_m
        for column in range(len(row)):
            values[k, column] = row[column]
        next_s, next_support_s, next_m = step_s, support_s, step_m


@njit(cache=True, error_model="numpy")
def _sum_by_foot(values: Floats, is_left: Mask, counts: Floats, means: Floats, squares: Floats) -> None:
    """For each column and foot: the values that are not NaN, their mean and their squares about it (Welford)."""
    for step in range(len(values)):
        foot = 1 if is_left[step] else 0
        for column in range(values.shape[1]):
            value = values[step, column]
            if not isnan(value):
                counts[column, foot] += 1
                surprise = value - means[column, foot]
                means[column, foot] += surprise / counts[column, foot]
                squares[column, foot] += surprise * (value - means[column, foot])
