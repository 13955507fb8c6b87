"""Butterworth filters as second-order sections. They equal scipy's, which is too large to load on a gateway."""

from functools import cache

import numpy as np
from numba import njit

from protocols.samples import RATE_HZ, Floats

MEASURING_CUTOFF_HZ = 20.0  # With the fourth order, the filter of Khalil et al. 2024: body movement lies below it.


@cache
def butterworth(cutoff_hz: float, order: int = 4, *, high_pass: bool = False) -> Floats:
    """Design a filter of even order by the bilinear transform. Each row is a section: (b0, b1, b2, 1, a1, a2)."""
    if order % 2 or not 0 < cutoff_hz < RATE_HZ / 2:
        raise ValueError(f"need an even order and a cutoff below {RATE_HZ / 2} Hz, not {order} and {cutoff_hz}")
    warped = np.tan(np.pi * cutoff_hz / RATE_HZ)
    numerator = np.array([1.0, -2.0, 1.0]) if high_pass else warped**2 * np.array([1.0, 2.0, 1.0])
    sections = []
    for pair in reversed(range(order // 2)):
        damping = 2 * np.sin(np.pi * (2 * pair + 1) / (2 * order)) * warped
        denominator = np.array([1 + damping + warped**2, 2 * (warped**2 - 1), 1 - damping + warped**2])
        sections.append(np.concatenate((numerator, denominator)) / denominator[0])
    shared = np.array(sections)
    shared.flags.writeable = False
    return shared


def zero_phase(
    signal: Floats, cutoff_hz: float = MEASURING_CUTOFF_HZ, order: int = 4, *, high_pass: bool = False
) -> Floats:
    """Filter along the first axis, forward and back, as `scipy.signal.sosfiltfilt` does.

    A segment too short for scipy's padding gets as much padding as it allows. The result is stored column by column,
    and a signal that is stored so is filtered fastest.
    """
    filtered = np.array(signal.T, np.float64, order="C")
    if count := len(signal):
        padding = min(3 * (order + 1), count - 1)
        sections = butterworth(cutoff_hz, order, high_pass=high_pass)
        _filter_forward_and_back(sections, filtered.reshape(-1, count), np.empty(count + 2 * padding))
    return filtered.T


@njit(cache=True, error_model="numpy", fastmath={"contract"})
def _filter_forward_and_back(sections: Floats, signals: Floats, padded: Floats) -> None:
    """Filter each row of `signals` in place, in direct form II. `padded` is room for one row and its mirrored ends."""
    count = signals.shape[1]
    padding = (len(padded) - count) // 2
    gain = 1.0
    for section in range(len(sections)):
        gain *= sections[section, 0] ** 2  # Applied once here, which leaves each numerator as (1, ±2, 1).
    for row in range(len(signals)):
        for i in range(count):
            padded[np.uintp(padding + i)] = gain * signals[row, i]
        for i in range(1, padding + 1):
            padded[padding - i] = gain * (2 * signals[row, 0] - signals[row, i])
            padded[padding + count - 1 + i] = gain * (2 * signals[row, count - 1] - signals[row, count - 1 - i])
        for sweep in range(2):
            first, step = (len(padded) - 1, -1) if sweep else (0, 1)
            # Two sections share a sweep, because each mostly waits for its own last result.
            for p in range(0, len(sections), 2):
                is_pair = p + 1 < len(sections)
                q = p + is_pair
                p_b1, p_a1, p_a2 = sections[p, 1] / sections[p, 0], -sections[p, 4], -sections[p, 5]
                q_b1, q_a1, q_a2 = sections[q, 1] / sections[q, 0], -sections[q, 4], -sections[q, 5]
                # Start as if the first value had always been the input, so that gravity causes no swing.
                p_last = p_before = padded[first] / (1 - p_a1 - p_a2)
                q_last = q_before = (2 + p_b1) * p_last / (1 - q_a1 - q_a2)
                for k in range(len(padded)):
                    at = np.uintp(first + step * k)  # Spares the test for a negative index.
                    p_now = padded[at] + p_a2 * p_before + p_a1 * p_last
                    p_out = p_now + (p_before + p_b1 * p_last)
                    q_now = p_out + q_a2 * q_before + q_a1 * q_last
                    padded[at] = q_now + (q_before + q_b1 * q_last) if is_pair else p_out
                    p_last, p_before, q_last, q_before = p_now, p_last, q_now, q_last
        for i in range(count):
            signals[row, i] = padded[np.uintp(padding + i)]
