"""Sums, slopes and integrals of one signal, for kernels. numpy's own compile slowly there, and run slowly too."""

import numpy as np
from numba import njit

from protocols.samples import RATE_HZ, Floats


@njit(cache=True, fastmath={"reassoc"}, error_model="numpy")
def mean(signal: Floats) -> float:
    total = 0.0
    for i in range(len(signal)):
        total += signal[i]
    return total / len(signal)


@njit(cache=True, fastmath={"reassoc", "contract"})
def sum_of_products(a: Floats, b: Floats) -> float:
    """As far as the shorter goes."""
    total = 0.0
    for i in range(min(len(a), len(b))):
        total += a[i] * b[i]
    return total


@njit(cache=True)
def centred(signal: Floats) -> Floats:
    out, level = np.empty(len(signal)), mean(signal)
    for i in range(len(signal)):
        out[i] = signal[i] - level
    return out


@njit(cache=True)
def spread(signal: Floats) -> float:
    """The standard deviation."""
    about_mean = centred(signal)
    return float(np.sqrt(sum_of_products(about_mean, about_mean) / len(signal)))


@njit(cache=True)
def extremes(signal: Floats) -> tuple[float, float]:
    low, high = signal[0], signal[0]
    for value in signal:
        low, high = min(low, value), max(high, value)
    return low, high


@njit(cache=True)
def bin_at(place: float, bins: int) -> int:
    """The last takes whatever is outside. `int` of an infinity or a NaN would be an index outside any array."""
    return int(place) if 0 <= place < bins else bins - 1


@njit(cache=True)
def integral(signal: Floats) -> Floats:
    """Over time in seconds, up to and including each sample."""
    out, total = np.empty(len(signal)), 0.0
    for i in range(len(signal)):
        total += signal[i]
        out[i] = total * (1 / RATE_HZ)
    return out


@njit(cache=True)
def slope(signal: Floats) -> Floats:
    """Per second, as `np.gradient` takes it. A lone sample has none."""
    out = np.zeros(len(signal))
    for i in range(len(signal) - 2):
        out[i + 1] = (signal[i + 2] - signal[i]) * (RATE_HZ / 2)
    if len(signal) > 1:
        out[0], out[-1] = (signal[1] - signal[0]) * RATE_HZ, (signal[-1] - signal[-2]) * RATE_HZ
    return out
