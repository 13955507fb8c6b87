"""Butterworth filters as second-order sections. They equal scipy's, which is too large to load on a gateway."""

from functools import cache

import numpy as np
from numba import njit
from numba.extending import register_jitable

from protocols.samples import RATE_HZ, Floats

MEASURING_CUTOFF_HZ = 20.0  # With the fourth order, the filter of Khalil et al. 2024: body movement lies below it.
LANES = 3

_Section = tuple[float, float, float, float, float]  # b1, a1, a2 and the last two inner values, kept in registers.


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

    A segment too short for scipy's padding gets as much padding as it allows. The result is stored column by column.
    """
    filtered = np.array(signal.T, np.float64, order="C")
    if count := len(signal):
        filter_rows(filtered.reshape(-1, count), _same_for_all(cutoff_hz, order, high_pass))
    return filtered.T


def filter_bank(*filters: Floats) -> Floats:
    """Join one to three filters of the same order, for `filter_rows`. The last serves the remaining rows too."""
    return np.array([*filters, filters[-1], filters[-1]][:LANES])


def filter_rows(signals: Floats, bank: Floats) -> None:
    """As `zero_phase`, but in place, and each row through its own filter of the bank. Three rows cost as one does."""
    count = signals.shape[1]
    padding = min(3 * (2 * bank.shape[1] + 1), count - 1)
    _filter_forward_and_back(bank, signals, np.empty((LANES, count + 2 * padding)))


@cache
def _same_for_all(cutoff_hz: float, order: int, high_pass: bool) -> Floats:
    return filter_bank(butterworth(cutoff_hz, order, high_pass=high_pass))


@njit(cache=True, error_model="numpy", fastmath={"contract"})
def _filter_forward_and_back(bank: Floats, signals: Floats, padded: Floats) -> None:
    """Filter three rows at a time, since each mostly waits for its own last result. `padded` is room to work."""
    count, length = signals.shape[1], padded.shape[1]
    padding = (length - count) // 2
    for first_row in range(0, len(signals), LANES):
        for lane in range(LANES):
            row, gain = min(first_row + lane, len(signals) - 1), 1.0
            for section in range(bank.shape[1]):
                gain *= bank[lane, section, 0] * bank[lane, section, 0]  # This leaves each numerator as (1, ±2, 1).
            for i in range(count):
                padded[lane, np.uintp(padding + i)] = gain * signals[row, i]
            for i in range(1, padding + 1):  # Mirrored through each end.
                padded[lane, padding - i] = gain * (2 * signals[row, 0] - signals[row, i])
                padded[lane, length - padding - 1 + i] = gain * (2 * signals[row, -1] - signals[row, -1 - i])
        for sweep in range(2 * bank.shape[1]):
            section = sweep % bank.shape[1]
            first, step = (0, 1) if sweep == section else (length - 1, -1)
            x, y, z = (
                _settled(bank, 0, section, padded[0, first]),
                _settled(bank, 1, section, padded[1, first]),
                _settled(bank, 2, section, padded[2, first]),
            )
            for k in range(length):
                at = np.uintp(first + step * k)  # Spares the test for a negative index.
                padded[0, at], x = _advanced(x, padded[0, at])
                padded[1, at], y = _advanced(y, padded[1, at])
                padded[2, at], z = _advanced(z, padded[2, at])
        for lane in range(min(LANES, len(signals) - first_row)):
            for i in range(count):
                signals[first_row + lane, i] = padded[lane, np.uintp(padding + i)]


@register_jitable(error_model="numpy")
def _settled(bank: Floats, lane: int, section: int, value: float) -> _Section:
    """A section as if `value` had always been its input, so that gravity causes no start-up swing."""
    a1, a2 = bank[lane, section, 4], bank[lane, section, 5]
    return bank[lane, section, 1] / bank[lane, section, 0], a1, a2, value / (1 + a1 + a2), value / (1 + a1 + a2)


@register_jitable(fastmath={"contract"})
def _advanced(section: _Section, value: float) -> tuple[float, _Section]:
    """Take one sample through a section in direct form II, and return the output and the section."""
    b1, a1, a2, last, before = section
    now = value - a2 * before - a1 * last
    return now + (before + b1 * last), (b1, a1, a2, now, last)
