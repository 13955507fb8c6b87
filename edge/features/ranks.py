"""Features of values in order of size."""

import numpy as np
from numba import njit

from edge.features.kernel import Values, features
from edge.features.views import ORDERED, PASSBAND_AMPLITUDES
from protocols.samples import Floats


@njit(cache=True)
def _quantile(ordered: Floats, share: float) -> float:
    position = share * (len(ordered) - 1)
    below = int(position)
    return float(ordered[below] + (position - below) * (ordered[below + 1] - ordered[below]))


@njit(cache=True)
def _median_distance(ordered: Floats, median: float) -> float:
    """The median absolute deviation of sorted values, found by walking outwards from the middle."""
    count = len(ordered)
    below, above, previous, distance = count // 2 - 1, count // 2, 0.0, 0.0
    for _ in range(count // 2 + 1):
        down = median - ordered[below] if below >= 0 else np.inf
        up = ordered[above] - median if above < count else np.inf
        previous, distance = distance, min(down, up)
        below, above = (below - 1, above) if down < up else (below, above + 1)
    return distance if count % 2 else (previous + distance) / 2


@features(
    *("lower_quartile", "median", "upper_quartile", "interquartile_range"),
    *("median_abs_deviation", "mean_distance_from_median"),
    of=ORDERED,
)
def quartiles(ordered: Floats) -> Values:
    lower, median, upper = _quantile(ordered, 0.25), _quantile(ordered, 0.5), _quantile(ordered, 0.75)
    distance = 0.0
    for value in ordered:
        distance += abs(value - median)
    return lower, median, upper, upper - lower, _median_distance(ordered, median), distance / len(ordered)


@features(
    *("dft_min", "dft_max", "dft_range", "dft_median", "dft_interquartile_range", "dft_median_abs_deviation"),
    of=PASSBAND_AMPLITUDES + ORDERED,
)
def dft_ranks(ordered: Floats) -> Values:
    """Order statistics of the DFT's amplitudes (Dimitrov 2022, table 4.5)."""
    low, high, median = ordered[0], ordered[-1], _quantile(ordered, 0.5)
    spread = _quantile(ordered, 0.75) - _quantile(ordered, 0.25)
    return low, high, high - low, median, spread, _median_distance(ordered, median)
