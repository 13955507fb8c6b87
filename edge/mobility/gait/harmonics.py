"""The first few Fourier amplitudes of a signal, by Goertzel's recurrence. For so few it beats an FFT of odd length."""

import math

import numpy as np
from numba import njit

from protocols.samples import Floats

_AT_ONCE = 4  # Samples that each resonator takes while it is in registers.
_LANES = 4  # Resonators that a processor runs side by side. A few idle ones cost less than a remainder.


@njit(cache=True, fastmath={"contract"})
def harmonic_powers(signal: Floats, count: int) -> Floats:
    """`abs(np.fft.fft(signal)[1 : count + 1]) ** 2`."""
    work = np.zeros((3, -(-count // _LANES) * _LANES))
    gains, lasts, befores = work[0], work[1], work[2]
    turn = phasor = complex(math.cos(2 * math.pi / len(signal)), math.sin(2 * math.pi / len(signal)))
    for k in range(count):
        gains[k] = 2 * phasor.real
        phasor *= turn
    for i in range(0, len(signal), _AT_ONCE):
        a, b, c, d = _at(signal, i), _at(signal, i + 1), _at(signal, i + 2), _at(signal, i + 3)
        for k in range(len(gains)):
            last, before = lasts[k], befores[k]
            before = a - before + gains[k] * last
            last = b - last + gains[k] * before
            before = c - before + gains[k] * last
            last = d - last + gains[k] * before
            lasts[k], befores[k] = last, before
    powers = np.empty(count)
    for k in range(count):
        powers[k] = max(lasts[k] ** 2 + befores[k] ** 2 - gains[k] * lasts[k] * befores[k], 0.0)
    return powers


@njit(cache=True)
def _at(signal: Floats, i: int) -> float:
    """Zeros after the end change no amplitude."""
    return signal[i] if i < len(signal) else 0.0
