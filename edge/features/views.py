"""Views are forms of a channel that several kernels share. Each is made once, and only if it is needed.

Samples lie along the last axis, so that many channels and windows take one call.
"""

from functools import lru_cache

import numpy as np
from numba import njit

from edge.features.frames import hann
from edge.features.kernel import ARITHMETIC, View
from edge.features.reductions import mean
from protocols.samples import RATE_HZ, Floats

PASSBAND_HZ = 20.0  # The measuring filter passes nothing above it.
FLAT = 1e-11  # Variation below this share of a signal's level is the filter's rounding, not movement.
OVERSAMPLING = 4  # Lomb–Scargle frequencies per DFT bin, as Press et al. advise, so that no peak falls between two.

HZ, POWER = 0, 1  # The rows of a spectrum.


def ordered(x: Floats) -> Floats:
    """Sort each signal."""
    out = x.copy()
    out.sort()
    return out


def centre(x: Floats) -> Floats:
    """Subtract each signal's mean. The result is exactly zero if it is flat, and NaN if any sample is not finite."""
    out = x.astype(np.float64, order="C")
    _centre(out.reshape(-1, x.shape[-1]))
    return out


def spectrum(x: Floats) -> Floats:
    """Return each signal's Hann-windowed periodogram as two rows: `HZ`, and the `POWER` in that bin."""
    taper, hz, scale = _periodogram_terms(x.shape[-1])
    bins = np.empty((*x.shape[:-1], 2, len(hz)))
    _write_bins(np.fft.rfft(x.reshape(-1, len(taper)) * taper), hz, scale, bins.reshape(-1, 2, len(hz)))
    return bins


def amplitudes(x: Floats) -> Floats:
    """Return the amplitude of the sinusoid at each DFT frequency above zero, lowest frequency first."""
    count = x.shape[-1]
    sizes: Floats = 2 / count * np.abs(np.fft.rfft(x)[..., 1:])
    if count % 2 == 0:
        sizes[..., -1] /= 2  # The Nyquist bin has no mirror image.
    return sizes


def passband_amplitudes(x: Floats) -> Floats:
    """Return the DFT amplitudes above zero and below `PASSBAND_HZ`."""
    count = x.shape[-1]
    sizes: Floats = 2 / count * np.abs(np.fft.rfft(x)[..., 1 : int(np.ceil(PASSBAND_HZ * count / RATE_HZ))])
    return sizes


def lomb_scargle(x: Floats) -> Floats:
    """The Lomb–Scargle periodogram, as squared amplitudes.

    On even samples timed from their middle, Lomb's offset is zero and his sums are those of a padded DFT.
    """
    count = x.shape[-1]
    turn_back, cosine_energy = _lomb_terms(count)
    sums = np.fft.rfft(x, OVERSAMPLING * count)[..., 1:-1] * turn_back
    squares: Floats = 2 / count * (sums.real**2 / cosine_energy + sums.imag**2 / (count - cosine_energy))
    return squares


def autocorrelation(x: Floats) -> Floats:
    """Return the sum of x[i]·x[i + lag], for lags up to half the length."""
    count = x.shape[-1]
    transform = np.fft.rfft(x, 2 * count)
    return np.ascontiguousarray(np.fft.irfft(transform.real**2 + transform.imag**2)[..., : count // 2 + 1])


ORDERED: View = (ordered,)
CENTRED: View = (centre,)
SPECTRUM: View = (centre, spectrum)
AMPLITUDES: View = (centre, amplitudes)
PASSBAND_AMPLITUDES: View = (centre, passband_amplitudes)
LOMB_SCARGLE: View = (centre, lomb_scargle)
AUTOCORRELATION: View = (centre, autocorrelation)


@njit(cache=True, **ARITHMETIC)
def _centre(signals: Floats) -> None:
    for signal in signals:
        level, varying = mean(signal), 0
        for i in range(len(signal)):
            signal[i] -= level
            varying += abs(signal[i]) > FLAT * abs(level)
        if not varying:
            for i in range(len(signal)):
                signal[i] = 0.0 if np.isfinite(level) else np.nan


@njit(cache=True)
def _write_bins(transforms: np.ndarray, hz: Floats, scale: Floats, bins: Floats) -> None:
    for row in range(len(bins)):
        for k in range(len(hz)):
            value = transforms[row, k]
            bins[row, HZ, k] = hz[k]
            bins[row, POWER, k] = (value.real * value.real + value.imag * value.imag) * scale[k]


@lru_cache(maxsize=8)
def _periodogram_terms(count: int) -> tuple[Floats, Floats, Floats]:
    """The taper, each bin's frequency, and the factor from its squared magnitude to one-sided power."""
    bins = np.arange(count // 2 + 1.0)
    sides = np.where((bins == 0) | (2 * bins == count), 1, 2)  # Zero and the Nyquist bin have no mirror image.
    hann_energy = 3 * count / 8
    return hann(count), bins * RATE_HZ / count, sides / (count * hann_energy)


@lru_cache(maxsize=8)
def _lomb_terms(count: int) -> tuple[np.ndarray, Floats]:
    step_rad = 2 * np.pi * np.arange(1, OVERSAMPLING * count // 2) / (OVERSAMPLING * count)
    return np.exp(0.5j * step_rad * (count - 1)), (count + np.sin(count * step_rad) / np.sin(step_rad)) / 2
