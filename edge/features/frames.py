"""The short-time Fourier transform."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from protocols.samples import Floats


def hann(count: int) -> Floats:
    """The periodic form, as scipy's."""
    return np.hanning(count + 1)[:-1]


def frame_spectra(signals: Floats, taper: Floats, step: int, points: int | None = None) -> NDArray[np.complex128]:
    """By signal, frame and frequency. Each frame loses its mean, is tapered, and is padded with zeros to `points`."""
    frames = sliding_window_view(signals, len(taper), axis=1)[:, ::step]
    return np.fft.rfft((frames - frames.mean(axis=2, keepdims=True)) * taper, points)
