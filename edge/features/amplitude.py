"""Time-domain features of a signal's size and distribution."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from edge.features.kernel import Values, features
from edge.features.ranks import quartiles
from edge.features.reductions import bin_at, extremes, mean
from edge.features.views import CENTRED
from protocols.samples import RATE_HZ, Floats

HISTOGRAM_BINS = 10  # As in Khalil's dissertation, table A.3.


@features("sd", "variance", "skewness", "kurtosis", "mean_abs_deviation", "above_mean_share", of=CENTRED)
def moments(x: Floats) -> Values:
    count = len(x)
    first = second = third = fourth = above = 0.0
    for i in range(count):
        first += abs(x[i])
        second += x[i] ** 2
        third += x[i] ** 3
        fourth += x[i] ** 4
        above += x[i] > 0
    variance = second / (count - 1)
    skewness, kurtosis = third / count / (second / count) ** 1.5, fourth * count / second**2 - 3
    return np.sqrt(variance), variance, skewness, kurtosis, first / count, above / count


@features("mean", "variation_coefficient", "min", "max", "range")
def level(x: Floats) -> Values:
    (low, high), centre, squares = extremes(x), mean(x), 0.0
    for i in range(len(x)):
        squares += (x[i] - centre) ** 2
    return centre, np.sqrt(squares / (len(x) - 1)) / abs(centre), low, high, high - low


@features("mean_abs", "rms", "cubic_mean", "fourth_moment", "abs_integral", "energy")
def magnitude(x: Floats) -> Values:
    count = len(x)
    first = second = third = fourth = 0.0
    for i in range(count):
        first += abs(x[i])
        second += x[i] ** 2
        third += abs(x[i]) ** 3
        fourth += x[i] ** 4
    rms, cubic_mean = np.sqrt(second / count), (third / count) ** (1 / 3)
    return first / count, rms, cubic_mean, fourth / count, first / RATE_HZ, second / RATE_HZ


@features("geometric_mean", "harmonic_mean")
def means_of_size(x: Floats) -> Values:
    logs = reciprocals = 0.0
    for value in x:
        logs += np.log(abs(value))
        reciprocals += 1 / abs(value)
    return np.exp(logs / len(x)), len(x) / reciprocals


@features("mean_abs_stepped", "mean_abs_tapered", "mean_abs_slope")
def weighted_magnitude(x: Floats) -> Values:
    count, half = len(x), len(x) // 2
    stepped = tapered = slope = 0.0
    for i in range(count):
        from_end = min(i + 0.5, count - i - 0.5) / count
        stepped += abs(x[i]) * (1.0 if from_end >= 0.25 else 0.5)
        tapered += abs(x[i]) * min(1.0, 4 * from_end)
        slope += -abs(x[i]) / half if i < half else abs(x[i]) / (count - half)
    return stepped / count, tapered / count, slope


@njit(cache=True, error_model="numpy")
def _histogram(x: Floats) -> tuple[NDArray[np.int64], float, float]:
    """The count of samples in each bin, the first bin's lower edge, and the bins' width."""
    low, high = extremes(x)
    width = (high - low) / HISTOGRAM_BINS
    counts = np.zeros(HISTOGRAM_BINS, np.int64)
    for value in x:
        counts[bin_at((value - low) / width, HISTOGRAM_BINS) if 0 < width < np.inf else 0] += 1
    return counts, low, width


@features("mode")
def mode(x: Floats) -> Values:
    counts, low, width = _histogram(x)
    return (low + (float(np.argmax(counts)) + 0.5) * width,)


@features("entropy", of=CENTRED)
def entropy(x: Floats) -> Values:
    total = 0.0
    for count in _histogram(x)[0]:
        if count:
            total -= count / len(x) * np.log(count / len(x))
    return (total,)


KERNELS = (moments, level, magnitude, means_of_size, weighted_magnitude, quartiles, mode, entropy)
