"""Time-domain features of roughness and predictability."""

import numpy as np
from numba import njit

from edge.features.kernel import Values, features
from edge.features.reductions import dot
from edge.features.views import CENTRED
from protocols.samples import Floats

HIGUCHI_MAX_LAG = 8
SMALLEST_BOX = 4  # Samples. A line through fewer leaves almost nothing to measure.
MATCH_TOLERANCE_SD = 0.2  # With templates of two samples, the choice of Richman and Moorman 2000.


@njit(cache=True, error_model="numpy")
def _slope(x: Floats, y: Floats) -> float:
    """The slope of the least-squares line."""
    sum_x = sum_y = sum_xx = sum_xy = 0.0
    for i in range(len(x)):
        sum_x, sum_y, sum_xx, sum_xy = sum_x + x[i], sum_y + y[i], sum_xx + x[i] ** 2, sum_xy + x[i] * y[i]
    return (len(x) * sum_xy - sum_x * sum_y) / (len(x) * sum_xx - sum_x**2)


@features("higuchi_dimension", of=CENTRED)
def higuchi(x: Floats) -> Values:
    log_lag, log_length = np.empty(HIGUCHI_MAX_LAG), np.empty(HIGUCHI_MAX_LAG)
    for lag in range(1, HIGUCHI_MAX_LAG + 1):
        length = 0.0
        for first in range(lag):
            path = 0.0
            for i in range(first + lag, len(x), lag):
                path += abs(x[i] - x[i - lag])
            length += path * (len(x) - 1) / ((len(x) - 1 - first) // lag * lag**2)
        log_lag[lag - 1], log_length[lag - 1] = np.log(lag), np.log(length / lag)
    return (-_slope(log_lag, log_length),)


@features("katz_dimension", "variation_dimension", of=CENTRED)
def path_dimensions(x: Floats) -> Values:
    steps = len(x) - 1
    path = double_path = reach = 0.0
    for i in range(1, len(x)):
        path += abs(x[i] - x[i - 1])
        reach = max(reach, abs(x[i] - x[0]))
    for i in range(2, len(x)):
        double_path += abs(x[i] - x[i - 2])
    return np.log(steps) / np.log(reach * steps / path), 2 - np.log2(double_path / (steps - 1) / (path / steps))


@features("fluctuation_exponent", of=CENTRED)
def detrended_fluctuation(x: Floats) -> Values:
    """The exponent of Peng et al. 1994, on boxes that double in size up to a quarter of the signal."""
    sizes = int(np.log2(len(x) // SMALLEST_BOX)) - 1
    log_size, log_fluctuation = np.empty(sizes), np.empty(sizes)
    for k in range(sizes):
        size = SMALLEST_BOX << k
        boxes = len(x) // size
        residual = 0.0
        for box in range(boxes):
            walk = total = squares = trend = 0.0
            for i in range(size):
                walk += x[box * size + i]
                total, squares, trend = total + walk, squares + walk**2, trend + walk * (i - (size - 1) / 2)
            residual += squares - total**2 / size - trend**2 * 12 / (size**3 - size)
        log_size[k], log_fluctuation[k] = np.log(size), np.log(residual / (boxes * size)) / 2
    return (_slope(log_size, log_fluctuation),)


@njit(cache=True, error_model="numpy")
def _sample_entropy(x: Floats, scale: int, tolerance: float) -> float:
    coarse = np.zeros(len(x) // scale)
    for i in range(len(coarse) * scale):
        coarse[i // scale] += x[i] / scale
    pairs, triples = template_matches(coarse, tolerance)
    return float(np.log(pairs / triples))


@njit(cache=True)
def template_matches(x: Floats, tolerance: float) -> tuple[int, int]:
    """How many pairs of places agree within the tolerance for two samples running, and how many for three."""
    pairs = triples = 0
    for lag in range(1, len(x) - 2):
        later = x[lag:]
        for i in range(len(later) - 2):
            pair = (abs(x[i] - later[i]) < tolerance) & (abs(x[i + 1] - later[i + 1]) < tolerance)
            pairs += pair
            triples += pair & (abs(x[i + 2] - later[i + 2]) < tolerance)
    return pairs, triples


@features("sample_entropy_scale_4", "sample_entropy_scale_5", of=CENTRED)
def multiscale_entropy(x: Floats) -> Values:
    """The multiscale entropy of Costa et al. 2002. The tolerance is set by the signal before it is coarsened."""
    tolerance = MATCH_TOLERANCE_SD * np.sqrt(dot(x, x) / (len(x) - 1))
    return _sample_entropy(x, 4, tolerance), _sample_entropy(x, 5, tolerance)


KERNELS = (higuchi, path_dimensions, detrended_fluctuation, multiscale_entropy)
