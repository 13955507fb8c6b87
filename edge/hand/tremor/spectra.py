"""Spectra of overlapping frames, axis by axis. A vector's length would double every frequency."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from protocols.samples import RATE_HZ, Floats, samples_in

FRAME = samples_in(2.0)  # Six cycles of the slowest tremor, and short enough to follow one that comes and goes.
FRAME_HOP = samples_in(0.25)
HZ = np.arange(151) / 10

Phasors = NDArray[np.complex128]


def phasors(signal: Floats) -> Phasors:
    """Shape (frames, 3, len(`HZ`)). A sine of amplitude 1 gives a phasor of length 1."""
    frames = sliding_window_view(signal, FRAME, axis=0)[::FRAME_HOP]
    return (frames.reshape(-1, FRAME) @ _transform()).view(np.complex128).reshape(len(frames), 3, -1)


def power(spectra: Phasors) -> Floats:
    """The squared amplitude, summed over the axes, so the same however the sensor is worn."""
    summed: Floats = (spectra.real**2 + spectra.imag**2).sum(axis=1)
    return summed


def peak_to_peak(spectra: Phasors, frames: NDArray[np.intp], bins: NDArray[np.intp]) -> Floats:
    """The long axis of the ellipse that the three axes trace together, at one frequency of each of these frames."""
    axes = spectra[frames, :, bins]
    length: Floats = np.sqrt(2 * ((np.abs(axes) ** 2).sum(axis=1) + np.abs((axes**2).sum(axis=1))))
    return length


@cache
def _transform() -> Floats:
    """A Hann window and a Fourier transform in one matrix, real and imaginary parts side by side."""
    window = np.hanning(FRAME)[:, None]
    waves = np.exp(-2j * np.pi * np.outer(np.arange(FRAME) / RATE_HZ, HZ))
    return np.ascontiguousarray(2 * window / window.sum() * waves).view(np.float64)
