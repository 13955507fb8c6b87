"""Zero-phase bands of a short recording, through the Fourier transform."""

import numpy as np

from protocols.samples import RATE_HZ, Floats


def band(signal: Floats, low_hz: float, high_hz: float = np.inf) -> Floats:
    """The columns between these frequencies, with the gain of a fourth-order Butterworth run forward and back.

    The ends are mirrored. A recursive filter would start from the first sample, and at a low cutoff a recording that
    begins in mid-swing would ring for seconds.
    """
    count = len(signal)
    if count < 2:
        return np.zeros_like(signal)
    padded = np.pad(signal, ((0, _fast_length(count) - count), (0, 0)), "symmetric")
    spectrum = np.fft.rfft(np.vstack((padded, padded[::-1])), axis=0)
    hz = np.fft.rfftfreq(2 * len(padded), 1 / RATE_HZ)[1:, None]
    spectrum[0] = 0.0
    spectrum[1:] /= (1 + (low_hz / hz) ** 8) * (1 + (hz / high_hz) ** 8)
    return np.fft.irfft(spectrum, axis=0)[:count]


def less_line(signal: Floats) -> Floats:
    """Each column less its least-squares line."""
    time = np.arange(len(signal)) - (len(signal) - 1) / 2
    level: Floats = signal - signal.mean(axis=0)
    return level - np.outer(time, time @ level / max(time @ time, 1.0))


def _fast_length(count: int) -> int:
    """At most an eighth longer, with small factors only."""
    step = 1 << max(count.bit_length() - 4, 0)
    return -(-count // step) * step
