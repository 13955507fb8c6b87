"""A cheap test of each window by its vertical acceleration alone. What it rules out, `struggle.py` would too."""

from functools import cache

import numpy as np
from numba import njit
from numpy.typing import NDArray

from edge.features.dynamics import ENVELOPE_PARTS
from edge.features.spectral import BAND_EDGES_HZ, BANDS
from edge.mobility.freezing.struggle import MIN_FREEZE_INDEX, MIN_STEPPING_MPS2, MIN_VERTICAL_MPS2, WALKING_MPS2
from edge.signal.butterworth import MEASURING_CUTOFF_HZ, both_ways, butterworth, zero_phase
from edge.signal.series import mean, sum_of_products
from protocols.samples import ACC, RATE_HZ, Floats

SLACK = 1 - 1e-6  # The catalogue reaches the same figures by other sums, so its last digits differ.

_LIMITS = SLACK * np.array([MIN_VERTICAL_MPS2, MIN_STEPPING_MPS2, MIN_FREEZE_INDEX, WALKING_MPS2])
_SECTIONS = butterworth(MEASURING_CUTOFF_HZ)
_X, _Y, _Z = range(ACC.start, ACC.stop)


def screen(rows: Floats, is_moving: NDArray[np.bool_], window: int, step: int) -> NDArray[np.bool_]:
    """For the window at each `step` of these rows: whether it may show a struggle, and whether it may show walking."""
    return _screen(rows, is_moving, step, *_terms(window), ENVELOPE_PARTS, _LIMITS)


@cache
def _terms(window: int) -> tuple[Floats, Floats, Floats]:
    """Each sample's weight in the filtered mean, then the waves of the stepping band and of the trembling band."""
    from_middle = np.arange(1, window // 2)
    hann = (1 + np.cos(2 * np.pi * from_middle / window)) / 2

    def waves(first_band: str, next_band: str) -> Floats:
        """By bin, cosine or sine, and distance from the window's middle. Tapered, and scaled to give power."""
        edges = (int(np.ceil(BAND_EDGES_HZ[BANDS.index(band)] * window / RATE_HZ)) for band in (first_band, next_band))
        phases = 2 * np.pi * np.outer(np.arange(*edges), from_middle) / window
        tapered = np.stack((np.cos(phases), np.sin(phases)), axis=1) * hann
        at_middle = np.broadcast_to([[0.5], [0.0]], (len(phases), 2, 1))  # The fold counts that sample twice.
        scaled: Floats = np.concatenate((at_middle, tapered), axis=2) * 4 / (window * np.sqrt(3))
        return np.ascontiguousarray(scaled)

    return zero_phase(np.eye(window)).mean(axis=0), waves("stride", "shuffle"), waves("shuffle", "fast")


@njit(cache=True, error_model="numpy")
def _screen(
    rows: Floats,
    is_moving: NDArray[np.bool_],
    step: int,
    weights: Floats,
    stepping_waves: Floats,
    trembling_waves: Floats,
    parts: int,
    limits: Floats,
) -> NDArray[np.bool_]:
    min_vertical_mps2, min_stepping_mps2, min_freeze_index, walking_mps2 = limits
    hints = np.zeros((len(is_moving), 2), np.bool_)
    for k in range(len(is_moving)):
        if is_moving[k]:
            vertical_mps2 = _vertical_mps2(rows[k * step :], weights)
            quietest_mps2 = _quietest_sd(vertical_mps2, parts)
            if quietest_mps2 > min(min_vertical_mps2, walking_mps2):
                even, odd = _folded(vertical_mps2)
                stepping, trembling = _power(even, odd, stepping_waves), _power(even, odd, trembling_waves)
                hints[k, 0] = stepping > min_stepping_mps2**2 and trembling > min_freeze_index * stepping
                hints[k, 1] = stepping > walking_mps2**2 and quietest_mps2 > walking_mps2
    return hints


@njit(cache=True, error_model="numpy")
def _vertical_mps2(rows: Floats, weights: Floats) -> Floats:
    """Filtering is linear, so it can come after the three axes are made one."""
    x = y = z = 0.0
    for i in range(len(weights)):
        x, y, z = x + weights[i] * rows[i, _X], y + weights[i] * rows[i, _Y], z + weights[i] * rows[i, _Z]
    length = np.sqrt(x**2 + y**2 + z**2)
    x, y, z = x / length, y / length, z / length
    along = np.empty(len(weights))
    for i in range(len(weights)):
        along[i] = rows[i, _X] * x + rows[i, _Y] * y + rows[i, _Z] * z
    return both_ways(_SECTIONS, along)


@njit(cache=True)
def _quietest_sd(signal: Floats, parts: int) -> float:
    size, least = len(signal) // parts, np.inf
    for k in range(parts):
        part = signal[k * size : (k + 1) * size]
        least = min(least, sum_of_products(part, part) - size * mean(part) ** 2)
    return float(np.sqrt(max(least, 0.0) / (size - 1)))


@njit(cache=True)
def _folded(signal: Floats) -> tuple[Floats, Floats]:
    """Sums and differences about the middle. Cosines see only the first and sines the second, which halves the work."""
    middle = len(signal) // 2
    even, odd = np.empty(middle), np.empty(middle)
    for i in range(middle):
        even[i], odd[i] = signal[middle + i] + signal[middle - i], signal[middle + i] - signal[middle - i]
    return even, odd


@njit(cache=True)
def _power(even: Floats, odd: Floats, waves: Floats) -> float:
    total = 0.0
    for k in range(len(waves)):
        total += sum_of_products(even, waves[k, 0]) ** 2 + sum_of_products(odd, waves[k, 1]) ** 2
    return total
