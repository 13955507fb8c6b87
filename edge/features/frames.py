"""The short-time Fourier transform."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from protocols.samples import Floats


def hann(count: int) -> Floats:
    """The periodic Hann window, as scipy gives it."""
    return np.hanning(count + 1)[:-1]


def frame_spectra(signals: Floats, taper: Floats, step: int, points: int | None = None) -> NDArray[np.complex128]:
    """Return spectra by signal, frame and frequency. Each frame is centred, tapered and zero-padded to `points`."""
    frames = sliding_window_view(signals, len(taper), axis=1)[:, ::step]
    return np.fft.rfft((frames - frames.mean(axis=2, keepdims=True)) * taper, points)
