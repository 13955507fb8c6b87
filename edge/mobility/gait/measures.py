"""Every measure of a bout, in one kernel, since a call from Python costs as much as most of them."""

import math

import numpy as np
from numba import njit

from edge.mobility.gait.alignment import aligned
from edge.mobility.gait.cycle import CYCLE_FIELDS, cycle_measures
from edge.mobility.gait.feet import Mask, find_toe_offs, lands_left
from edge.mobility.gait.heel_strikes import Indices
from edge.mobility.gait.lengths import step_lengths_m
from edge.mobility.gait.rhythm import RHYTHM_FIELDS, rhythm_measures
from edge.mobility.gait.steady import steady_steps, usual_step
from edge.signal.body import AHEAD, LEFT, UPWARD, acc_and_up, in_body_axes
from edge.signal.butterworth import MEASURING_CUTOFF_HZ, both_ways, butterworth
from protocols.samples import RATE_HZ, SPACING, Floats

CADENCE, SPEED, CYCLE, RHYTHM = range(4)  # How deep to measure. Each takes in those before it.
FIELDS = ("cadence_spm", "speed_mps", *CYCLE_FIELDS, *RHYTHM_FIELDS)

UNDER_WAY_SHARE = 0.3  # Of a firm step's strength. Weaker steps start or stop a walk.
MIN_UNDER_WAY = 3  # Strikes: one stride. With fewer, the weak ones count too.

_FIRST_OF_CYCLE, _FIRST_OF_RHYTHM, _COUNT = FIELDS.index(CYCLE_FIELDS[0]), FIELDS.index(RHYTHM_FIELDS[0]), len(FIELDS)
_MEASURING = butterworth(MEASURING_CUTOFF_HZ)


@njit(cache=True)
def measure_bout(
    rows: Floats,
    first: int,
    forward: Floats,
    heel_strikes: Indices,
    strengths_mps2: Floats,
    turning: Mask,
    full_strength_mps2: float,
    height_m: float,
    has_gyr: bool,
    is_on_thigh: bool,
    depth: int,
) -> tuple[Floats, Mask, Floats, int, Floats]:
    """From ring rows that begin at sample `first`, and the parts of a `Steps`.

    Gives each strike's time, whether it is the left foot's and the time of its toe-off; the number of steady steps;
    and `FIELDS`. All are rounded for publishing, and NaN where unknown.
    """
    count, steady_count = len(heel_strikes), 0
    strikes, left, straight = np.empty(count, np.int64), np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    toe_offs, values = np.full(count, np.nan), np.full(_COUNT, np.nan)
    weak_mps2 = UNDER_WAY_SHARE * full_strength_mps2
    for k in range(count):
        strikes[k], straight[k] = heel_strikes[k] - first, strengths_mps2[k] >= weak_mps2 and not turning[k]
    begin, end = _under_way(strengths_mps2, weak_mps2, is_on_thigh)

    acc_mps2, up = acc_and_up(rows)
    body_mps2 = in_body_axes(acc_mps2, up, forward).T
    upward_mps2 = both_ways(_MEASURING, body_mps2[UPWARD])
    lengths_m = step_lengths_m(upward_mps2, strikes, height_m)
    if depth >= CYCLE:
        axes_mps2 = both_ways(_MEASURING, body_mps2[AHEAD]), both_ways(_MEASURING, body_mps2[LEFT]), upward_mps2
        left, usual = lands_left(axes_mps2[LEFT], strikes, has_gyr), usual_step(strikes)
        steady = steady_steps(strikes, usual, straight, left, rows[:, SPACING])
        strikes = aligned(axes_mps2, strikes, usual, steady)
        for is_steady in steady:
            steady_count += is_steady
        if depth >= RHYTHM:
            toe_offs = find_toe_offs(upward_mps2, strikes, usual_step(strikes))
            for k in range(count):
                if not strengths_mps2[k]:
                    toe_offs[k] = np.nan  # Both feet stay down after the closing step.
            for k, value in enumerate(rhythm_measures(axes_mps2, strikes, steady)):
                values[_FIRST_OF_RHYTHM + k] = _rounded(value, 3 - np.floor(math.log10(abs(value) + 1e-18)))
        # These keep a tenth of a millisecond or millimetre, since their spread is only a few of those.
        for k, value in enumerate(cycle_measures(strikes, toe_offs, lengths_m, left, steady, depth >= RHYTHM)):
            values[_FIRST_OF_CYCLE + k] = _rounded(value, 4.0)

    duration_s, distance_m = (strikes[end] - strikes[begin]) / RATE_HZ, 0.0
    for k in range(begin, end):
        distance_m += lengths_m[k]
    values[0] = _rounded(60 * (end - begin) / duration_s, 1.0)
    values[1] = _rounded(distance_m / duration_s, 3.0) if depth >= SPEED else np.nan
    strikes_s, toe_offs_s = np.empty(count), np.empty(count)
    for k in range(count):
        strikes_s[k], toe_offs_s[k] = (first + strikes[k]) / RATE_HZ, _rounded((first + toe_offs[k]) / RATE_HZ, 3.0)
    return strikes_s, left, toe_offs_s, steady_count, values


@njit(cache=True)
def _under_way(strengths_mps2: Floats, weak_mps2: float, whole_strides: bool) -> tuple[int, int]:
    """The first and last strike to count. A thigh feels its own foot more sharply, which a whole stride cancels."""
    begin, end, count = len(strengths_mps2), 0, 0
    for k in range(len(strengths_mps2)):
        if strengths_mps2[k] >= weak_mps2:
            begin, end, count = min(begin, k), k, count + 1
    if count < MIN_UNDER_WAY:
        begin, end = 0, len(strengths_mps2) - 1
    return begin, end - (end - begin) % 2 if whole_strides else end


@njit(cache=True)
def _rounded(value: float, decimals: float) -> float:
    """As Python rounds. The value is scaled in two parts, each exactly, since means of whole samples often tie."""
    scale, head = 10.0 ** max(decimals, 0.0), np.float64(np.float32(value))
    below = np.floor(value * scale)
    past_half = (head * scale - (below + 0.5)) + (value - head) * scale
    return float((below + (past_half > 0 or (past_half == 0 and below % 2 == 1))) / scale)
