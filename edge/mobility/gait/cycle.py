"""The gait cycle's times and lengths, each with its mean, variability and asymmetry (Dimitrov 2022, table 4.3)."""

import numpy as np
from numba import njit

from edge.mobility.gait.feet import Mask
from edge.mobility.gait.heel_strikes import Indices
from protocols.samples import RATE_HZ, Floats

MIN_FOR_SPREAD = 4  # Of each foot. With fewer, a deviation or a difference of means is mostly chance.

_QUANTITIES = (
    ("step_time", "s"),
    ("stride_time", "s"),
    ("stance_time", "s"),
    ("swing_time", "s"),
    ("double_support_time", "s"),
    ("step_length", "m"),
)
CYCLE_FIELDS = (
    *(f"{name}{kind}_{unit}" for name, unit in _QUANTITIES for kind in ("", "_variability", "_asymmetry")),
    "stride_length_m",
)
_COUNT = len(_QUANTITIES)


@njit(cache=True)
def cycle_measures(
    strikes: Indices, toe_offs: Floats, lengths_m: Floats, left: Mask, steady: Mask, with_spread: bool
) -> Floats:
    """`CYCLE_FIELDS`; NaN where there are too few steady steps. A toe-off is the other foot's, after that strike."""
    values = np.empty((_COUNT + 1, len(steady)))
    next_s = next_support_s = next_m = np.nan
    for k in range(len(steady) - 1, -1, -1):
        step_s = support_s = step_m = np.nan
        if steady[k]:
            start_s, step_m = strikes[k] / RATE_HZ, lengths_m[k]
            step_s, support_s = strikes[k + 1] / RATE_HZ - start_s, toe_offs[k] / RATE_HZ - start_s
        stride_s, stance_s, swing_s = step_s + next_s, step_s + next_support_s, step_s - support_s
        for row, value in enumerate((step_s, stride_s, stance_s, swing_s, support_s, step_m, step_m + next_m)):
            values[row, k] = value
        next_s, next_support_s, next_m = step_s, support_s, step_m
    measures = np.empty(3 * len(values))
    for row in range(len(values)):
        measures[3 * row], measures[3 * row + 1], measures[3 * row + 2] = _by_foot(values[row], left, with_spread)
    return measures[:-2]  # A stride's length has only its mean.


@njit(cache=True)
def _by_foot(values: Floats, left: Mask, with_spread: bool) -> tuple[float, float, float]:
    """Mean, variability and asymmetry, less NaNs. The feet are taken apart, so that a limp is not also variability."""
    sums = np.zeros((3, 2))
    counts, means, squares = sums[0], sums[1], sums[2]
    for k in range(len(values)):
        if not np.isnan(values[k]):
            foot = int(left[k])
            counts[foot] += 1
            surprise = values[k] - means[foot]
            means[foot] += surprise / counts[foot]
            squares[foot] += surprise * (values[k] - means[foot])
    fewest = min(counts[0], counts[1])
    mean = (means[0] + means[1]) / 2 if fewest else np.nan
    if fewest < MIN_FOR_SPREAD or not with_spread:
        return mean, np.nan, np.nan
    variance = (squares[0] / (counts[0] - 1) + squares[1] / (counts[1] - 1)) / 2
    return mean, np.sqrt(variance), abs(means[0] - means[1])
