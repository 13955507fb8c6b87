"""The paper's frequency-domain features. Every signal here has a mean of zero."""

import numpy as np

from edge.features import spectral
from edge.features.views import HZ, POWER, spectrum
from protocols.samples import RATE_HZ, Floats

WELCH_SEGMENT = 200  # Samples. Four of them, overlapping by half, cover a window, and each holds a stride.
BAND_HZ = (0.5, 3.0)
NAMES = (
    *("average_power", "peak_ratio_welch", "peak_ratio_fft", "peak_ratio_dct", "signal_to_noise_db", "band_energy"),
    *("peak_frequency_hz", "peak_power", "spectral_centroid_hz", "bandwidth_hz2"),
)


def spectral_features(x: Floats, noise: Floats) -> dict[str, float]:
    """`noise` is what smoothing took out of `x`."""
    bins = spectrum(x)
    peak = spectral.spectral_peak.named(bins)
    weighted = spectral.spectral_moments.named(np.array([bins[HZ], bins[POWER] ** 2]))  # The paper squares the power.
    untapered = 2 * np.abs(np.fft.rfft(x) / len(x)) ** 2
    starts = range(0, len(x) - WELCH_SEGMENT + 1, WELCH_SEGMENT // 2)
    welch = np.mean([spectrum(x[start : start + WELCH_SEGMENT])[POWER] for start in starts], axis=0)
    values = (
        bins[POWER].sum() / (RATE_HZ / 2),
        *(power.max() / power.mean() for power in (welch, untapered, _cosine_transform(x) ** 2)),
        10 * np.log10(x @ x / (noise @ noise)),
        _in_band(bins[HZ], untapered),
        *(peak["peak_frequency_hz"], peak["peak_power"]),
        *(weighted["mean_frequency_hz"], weighted["frequency_variance"]),
    )
    return dict(zip(NAMES, map(float, values), strict=True))


def windowed_energy(x: Floats) -> float:
    hz, power = spectrum(x)
    return _in_band(hz, power)


def _in_band(hz: Floats, power: Floats) -> float:
    return float(power[(hz >= BAND_HZ[0]) & (hz <= BAND_HZ[1])].sum())


def _cosine_transform(x: Floats) -> Floats:
    """The DCT-II, to within a factor, from a padded DFT."""
    count = len(x)
    turned: Floats = (np.fft.rfft(x, 2 * count)[:count] * np.exp(-0.5j * np.pi * np.arange(count) / count)).real
    return turned
