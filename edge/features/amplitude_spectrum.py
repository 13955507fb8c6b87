"""A channel's largest DFT amplitudes, and the distribution of them all (Dimitrov 2022, table 4.5)."""

import numpy as np
from numba import njit

from edge.features.kernel import Values, features
from edge.features.ranks import dft_ranks
from edge.features.views import AMPLITUDES, LOMB_SCARGLE, PASSBAND_AMPLITUDES
from protocols.samples import Floats


@features(
    *("dft_mean", "dft_sd", "dft_mean_abs_deviation", "dft_skewness", "dft_kurtosis", "dft_energy"),
    *("dft_above_mean_share", "dft_local_peak_share"),
    of=PASSBAND_AMPLITUDES,
)
def moments(amplitudes: Floats) -> Values:
    count, total = len(amplitudes), 0.0
    for amplitude in amplitudes:
        total += amplitude
    mean = total / count
    first = second = third = fourth = above = peaks = 0.0
    for k in range(count):
        excess = amplitudes[k] - mean
        first, second, third, fourth = first + abs(excess), second + excess**2, third + excess**3, fourth + excess**4
        above += excess > 0
        if 0 < k < count - 1:
            peaks += amplitudes[k - 1] < amplitudes[k] > amplitudes[k + 1]
    sd, energy = np.sqrt(second / (count - 1)), second + count * mean**2
    skewness, kurtosis = third / count / (second / count) ** 1.5, fourth * count / second**2 - 3
    return mean, sd, first / count, skewness, kurtosis, energy, above / count, peaks / count


@njit(cache=True, inline="always")
def _enter(top: Floats, value: float) -> None:
    """Insert `value` into `top`, the largest values so far in falling order, if it is large enough."""
    rank = len(top) - 1
    if value > top[rank]:
        while rank and value > top[rank - 1]:
            top[rank] = top[rank - 1]
            rank -= 1
        top[rank] = value


@features(*(f"dft_{rank}" for rank in range(1, 11)), of=AMPLITUDES)
def largest(amplitudes: Floats) -> Values:
    top = np.full(10, -np.inf)
    for amplitude in amplitudes:
        _enter(top, amplitude)
    return top[0], top[1], top[2], top[3], top[4], top[5], top[6], top[7], top[8], top[9]


@features(*(f"lomb_scargle_{rank}" for rank in range(1, 11)), of=LOMB_SCARGLE)
def largest_peaks(squares: Floats) -> Values:
    top = np.full(10, -np.inf)
    for k in range(1, len(squares) - 1):
        if squares[k - 1] < squares[k] >= squares[k + 1]:
            _enter(top, np.sqrt(squares[k]))
    return top[0], top[1], top[2], top[3], top[4], top[5], top[6], top[7], top[8], top[9]


LARGEST = (largest, largest_peaks)
KERNELS = (moments, dft_ranks)
