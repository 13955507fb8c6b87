"""Frequency-domain features."""

import numpy as np
from numba import njit

from edge.features.kernel import Values, features
from edge.features.views import HZ, PASSBAND_HZ, POWER, SPECTRUM
from protocols.samples import Floats

# The measuring filter passes nothing above 20 Hz. The two middle pairs of bands are the locomotor (0.5–3 Hz) and
# freeze (3–8 Hz) bands of Moore et al. 2008, split between stride and step, and between shuffling and trembling.
BAND_EDGES_HZ = (0.0, 0.5, 1.5, 3.0, 5.0, 8.0, 12.0, 20.0)
BANDS = ("posture", "stride", "step", "shuffle", "tremble", "fast", "impact")
NOISE_FROM_HZ = 16.0  # The top fifth of the passband.
NEAR_PEAK_HZ = 0.5
HARMONICS = 20  # As in Menz et al. 2003.


@njit(cache=True)
def _power(bins: Floats, low_hz: float, high_hz: float) -> float:
    """The power in the bins from `low_hz` up to, but not including, `high_hz`."""
    total = 0.0
    for k in range(max(0, int(low_hz / bins[HZ, 1])), bins.shape[1]):
        if bins[HZ, k] >= high_hz:
            break
        if bins[HZ, k] >= low_hz:
            total += bins[POWER, k]
    return total


@features(*(f"{band}_power" for band in BANDS), "freeze_index", "low_high_ratio", "noise_share", of=SPECTRUM)
def band_powers(bins: Floats) -> Values:
    hz = BAND_EDGES_HZ
    posture, stride, step = _power(bins, hz[0], hz[1]), _power(bins, hz[1], hz[2]), _power(bins, hz[2], hz[3])
    shuffle, tremble = _power(bins, hz[3], hz[4]), _power(bins, hz[4], hz[5])
    fast, impact = _power(bins, hz[5], hz[6]), _power(bins, hz[6], hz[7])
    low, high = posture + stride + step, shuffle + tremble + fast + impact
    freeze_index = (shuffle + tremble) / (stride + step)
    noise_share = _power(bins, NOISE_FROM_HZ, PASSBAND_HZ) / (low + high)
    return posture, stride, step, shuffle, tremble, fast, impact, freeze_index, low / high, noise_share


@features(
    *("total_power", "spectral_moment_1", "spectral_moment_2", "spectral_moment_3"),
    *("mean_frequency_hz", "frequency_variance", "bandwidth_hz", "spectral_deformation"),
    of=SPECTRUM,
)
def spectral_moments(bins: Floats) -> Values:
    total = first = second = third = 0.0
    for k in range(bins.shape[1]):
        hz, power = bins[HZ, k], bins[POWER, k]
        total, first, second, third = total + power, first + hz * power, second + hz**2 * power, third + hz**3 * power
    mean_hz = first / total
    variance = second / total - mean_hz**2
    return total, first, second, third, mean_hz, variance, np.sqrt(variance), np.sqrt(second / total) / mean_hz


@njit(cache=True)
def _frequency_below(bins: Floats, power: float) -> float:
    """The frequency at which the cumulative power first exceeds `power`."""
    for k in range(bins.shape[1]):
        power -= bins[POWER, k]
        if power < 0:
            return float(bins[HZ, k])
    return np.nan


@features("median_frequency_hz", "roll_off_hz", of=SPECTRUM)
def spectral_edges(bins: Floats) -> Values:
    total = _power(bins, 0.0, np.inf)
    return _frequency_below(bins, 0.5 * total), _frequency_below(bins, 0.95 * total)


@features("peak_frequency_hz", "peak_power", "peak_share", "harmonic_ratio", of=SPECTRUM)
def spectral_peak(bins: Floats) -> Values:
    peak = 1
    for k in range(2, bins.shape[1]):
        if bins[POWER, k] > bins[POWER, peak]:
            peak = k
    hz, power = bins[HZ, peak], bins[POWER, peak]
    if power == 0:
        return np.nan, 0.0, np.nan, np.nan
    amplitudes = np.zeros(2)  # Of the even harmonics, then of the odd.
    for harmonic in range(1, min(HARMONICS, (bins.shape[1] - 1) // peak) + 1):
        amplitudes[harmonic % 2] += np.sqrt(bins[POWER, harmonic * peak])
    near = _power(bins, hz - NEAR_PEAK_HZ - 1e-9, hz + NEAR_PEAK_HZ + 1e-9)  # Both ends, whatever the rounding.
    return hz, power, near / _power(bins, 0.0, np.inf), amplitudes[0] / amplitudes[1]


@features("spectral_entropy", of=SPECTRUM)
def spectral_entropy(bins: Floats) -> Values:
    total = weighted = 0.0
    count = 0
    while bins[HZ, count] < PASSBAND_HZ:
        power = bins[POWER, count]
        total, weighted, count = total + power, weighted + (power * np.log(power) if power else 0.0), count + 1
    return ((np.log(total) - weighted / total) / np.log(count),)


@features("power_mean", "power_sd", "power_skewness", "power_kurtosis", "power_energy", "power_drop_db", of=SPECTRUM)
def power_distribution(bins: Floats) -> Values:
    count = 0
    while bins[HZ, count] < PASSBAND_HZ:
        count += 1
    mean = _power(bins, 0.0, PASSBAND_HZ) / count
    second = third = fourth = high = 0.0
    low = np.inf
    for power in bins[POWER, :count]:
        second, third, fourth = second + (power - mean) ** 2, third + (power - mean) ** 3, fourth + (power - mean) ** 4
        low, high = min(low, power), max(high, power)
    skewness, kurtosis = third / count / (second / count) ** 1.5, fourth * count / second**2 - 3
    return mean, np.sqrt(second / (count - 1)), skewness, kurtosis, second / count + mean**2, 10 * np.log10(high / low)


KERNELS = (band_powers, spectral_moments, spectral_edges, spectral_peak, spectral_entropy, power_distribution)
