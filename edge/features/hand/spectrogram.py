"""How one sensor's power is spread over frequency and time. Power is summed over the axes, so mounting drops out."""

from itertools import pairwise

import numpy as np

from edge.features.frames import frame_spectra, hann
from protocols.samples import RATE_HZ, Floats, samples_in

FRAME = samples_in(2.0)  # Bins 0.5 Hz apart, which tell a 5 Hz tremor from a 6 Hz one.
HOP = samples_in(0.25)
TOP_HZ = 20.0
# Voluntary movement lies below 3 Hz, Parkinson's tremor at 4–7 Hz, and physiological tremor at 8–12 Hz.
BAND_EDGES_HZ = (0.5, 1.5, 3.0, 4.5, 6.0, 7.5, 9.0, 12.0, 16.0)
TREMOR_HZ = (3.0, 12.0)
SLOW_TREMOR_HZ, FAST_TREMOR_HZ = (3.5, 7.0), (7.5, 12.0)
FLANK_BINS = 3  # The nearest bins that a steady tone does not leak into, wherever it falls between two.

_HZ = np.arange(round(TOP_HZ * FRAME / RATE_HZ) + 1) * RATE_HZ / FRAME
_WINDOW = hann(FRAME)
_IN_BAND = np.array([(low <= _HZ) & (high > _HZ) for low, high in pairwise(BAND_EDGES_HZ)], float).T
_BANDS = [f"{low:g}_to_{high:g}_hz".replace(".", "p") for low, high in pairwise(BAND_EDGES_HZ)]

NAMES = (
    *(f"{kind}_{band}" for kind in ("power", "unrest", "linearity") for band in _BANDS),
    *(f"rise_{band}" for band in _BANDS[1:]),
    *("peak_hz", "peak_power", "peak_prominence", "peak_harmonic", "peak_wander_hz"),
    *("slow_tremor_sharpness", "fast_tremor_sharpness", "tremor_centre_hz", "tremor_entropy", "tremor_tonality"),
)


def spectrogram_features(vectors: Floats, noise_density: float) -> Floats:
    """Return the features in `NAMES` of at least a `FRAME` of (n, 3) vectors. `noise_density` is per axis and √Hz."""
    spectra = frame_spectra(vectors.T, _WINDOW, HOP).swapaxes(0, 1)[..., : len(_HZ)]
    spectra *= np.sqrt(2 / RATE_HZ / (_WINDOW @ _WINDOW))
    # Frame, axis, axis, frequency.
    cross = (spectra[:, :, None] * spectra[:, None].conj()).real + np.eye(3)[..., None] * noise_density**2
    return np.concatenate((_of_bands(cross @ _IN_BAND * _HZ[1]), _of_tremor(np.einsum("tiif->tf", cross))))


def _of_bands(covariance: Floats) -> Floats:
    """Return the bands' features. Frames are averaged as logarithms or shares, so that one fidget cannot dominate."""
    power = np.einsum("tiib->tb", covariance)
    decades = np.log10(power)
    level = decades.mean(axis=0)
    along_main_axis = np.linalg.eigvalsh((covariance / power[:, None, None]).mean(axis=0).T)[:, -1]
    linearity = np.log10(along_main_axis / (1 - along_main_axis))
    return np.concatenate((level, decades.std(axis=0), linearity, np.diff(level)))


def _of_tremor(density: Floats) -> Floats:
    decades = np.log10(density)
    level = decades.mean(axis=0)
    bins = _bins(*TREMOR_HZ)
    peak = bins[level[bins].argmax()]
    harmonic = level[2 * peak - 1 : 2 * peak + 2].max() if 2 * peak < len(level) else level[-1]
    wander_hz = np.abs(_HZ[bins[density[:, bins].argmax(axis=1)]] - _HZ[peak]).mean()
    sharpness = [
        np.max(level[each] - (level[each - FLANK_BINS] + level[each + FLANK_BINS]) / 2)
        for each in (_bins(*SLOW_TREMOR_HZ), _bins(*FAST_TREMOR_HZ))
    ]
    shares = density[:, bins].sum(axis=0) / density[:, bins].sum()
    tonality = np.log10(density[:, bins].mean(axis=1)).mean() - level[bins].mean()
    of_peak = _HZ[peak], level[peak], level[peak] - np.median(level[bins]), harmonic - level[peak], wander_hz
    return np.array([*of_peak, *sharpness, shares @ _HZ[bins], -shares @ np.log(shares), tonality])


def _bins(low_hz: float, high_hz: float) -> np.ndarray:
    return np.flatnonzero((low_hz <= _HZ) & (high_hz >= _HZ))
