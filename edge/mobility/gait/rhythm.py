"""How evenly the trunk moves in steady walking, along each of the wearer's axes."""

from itertools import groupby
from math import ceil, nan

import numpy as np
from numba import njit

from edge.mobility.gait.cycle import Indices, Mask
from edge.signal.body import LEFT
from protocols.samples import RATE_HZ, Floats

AXES = ("forward", "sideways", "vertical")  # The columns of `in_body_axes`.
MIN_RUN_STEPS = 6  # Three strides, so that two of them overlap at a lag of one.
LAG_REACH = 0.25  # Of a step, on each side of the expected lag.
HARMONICS = 20  # As in Menz et al. 2003.
BANDS_HZ = ((0.3, 5.0), (5.0, 8.0))  # Dimitrov 2022, table 4.3.

_MEASURES = ("step_regularity", "stride_regularity", "harmonic_ratio", "low_band_power_m2ps4", "high_band_power_m2ps4")
_FIELDS = [f"{axis}_{measure}" for measure in _MEASURES for axis in AXES]


def rhythm_measures(body_mps2: Floats, strikes: Indices, is_steady: Mask) -> dict[str, float]:
    """The mean of each measure over the runs of steady steps that are long enough, weighted by their steps."""
    total, steps, begin = np.zeros((len(_MEASURES), len(AXES))), 0, 0
    for steady, group in groupby(is_steady.tolist()):
        count = len(list(group))
        if steady and count >= MIN_RUN_STEPS:
            total += count * _measure_strides(body_mps2, strikes[begin : begin + count + 1 : 2])
            steps += count
        begin += count
    if not steps:
        return {}
    measures = dict(zip(_FIELDS, (total / steps).ravel().tolist(), strict=True))
    for axis in AXES:
        of_step, of_stride = measures[f"{axis}_step_regularity"], measures[f"{axis}_stride_regularity"]
        measures[f"{axis}_symmetry"] = of_step / of_stride if of_stride > 0 else nan
    return measures


def _measure_strides(body_mps2: Floats, edges: Indices) -> Floats:
    """A row for each of `_MEASURES` and a column for each axis, over the whole strides between these samples."""
    count = int(edges[-1] - edges[0])
    swings = np.array(body_mps2[edges[0] : edges[-1]].T, order="C")
    swings -= swings.sum(axis=1, keepdims=True) / count
    step, table = count / (len(edges) - 1) / 2, np.empty((len(_MEASURES), len(AXES)))
    _write_regularities(swings, step, table[:2])

    of_strides = np.sqrt(_harmonic_powers(swings, edges - edges[0], HARMONICS))
    odd, even = of_strides.reshape(len(of_strides), len(AXES), -1, 2).sum(axis=2).T
    odd[LEFT], even[LEFT] = even[LEFT], odd[LEFT].copy()  # The trunk sways once a stride, and bounces twice.
    table[2] = (even / np.where(odd > 0, odd, nan)).sum(axis=1) / len(of_strides)

    # The integral of the periodogram over each band. Whole strides repeat, so they need no taper.
    firsts = [[ceil(edge_hz * count / RATE_HZ) - 1 for edge_hz in band] for band in BANDS_HZ]
    powers = _harmonic_powers(swings, np.array((0, count)), firsts[-1][1])[0]
    table[3:] = [powers[:, low:high].sum(axis=1) * (2 / count**2) for low, high in firsts]
    return table


@njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract"})
def _write_regularities(swings: Floats, step: float, regularities: Floats) -> None:
    """The peaks of each axis's unbiased autocorrelation at one step and at two (Moe-Nilssen and Helbostad 2004)."""
    count = swings.shape[1]
    for axis in range(len(swings)):
        squares = 0.0
        for i in range(count):
            squares += swings[axis, i] * swings[axis, i]
        for steps in range(1, 3):
            sign, highest = -1.0 if axis == LEFT and steps == 1 else 1.0, -np.inf  # The next step sways the other way.
            for lag in range(int((steps - LAG_REACH) * step), int((steps + LAG_REACH) * step) + 1):
                total = 0.0
                for i in range(count - lag):
                    total += swings[axis, i] * swings[axis, np.uintp(i + lag)]
                highest = max(highest, sign * total / (count - lag))
            regularities[steps - 1, axis] = highest / (squares / count)


def _harmonic_powers(signals: Floats, edges: Indices, count: int) -> Floats:
    """`abs(fft(part))[1 : count + 1] ** 2` by part, signal and harmonic. Those above a part's Nyquist rate are zero."""
    gains = 2 * np.cos(2 * np.pi / (edges[1:, np.newaxis] - edges[:-1, np.newaxis]) * np.arange(1, count + 1))
    powers = np.zeros((len(gains), len(signals), count))
    _run_resonators(signals, edges, gains, np.empty(count), np.empty(count), powers)
    return powers


@njit(cache=True, fastmath={"contract"})
def _run_resonators(
    signals: Floats, edges: Indices, gains: Floats, lasts: Floats, befores: Floats, powers: Floats
) -> None:
    """Goertzel's recurrence, which for so few harmonics beats an FFT of odd length."""
    for part in range(len(gains)):
        start, stop = edges[part], edges[part + 1]
        for row in range(len(signals)):
            for k in range(len(lasts)):
                lasts[k] = befores[k] = 0.0
            for i in range(start, stop, 2):  # Two samples while a resonator is in registers. A last zero does no harm.
                one, other = signals[row, i], signals[row, i + 1] if i + 1 < stop else 0.0
                for k in range(len(lasts)):
                    befores[k] = one - befores[k] + gains[part, k] * lasts[k]
                    lasts[k] = other - lasts[k] + gains[part, k] * befores[k]
            for k in range(min(len(lasts), (stop - start) // 2)):
                powers[part, row, k] = abs(lasts[k] ** 2 + befores[k] ** 2 - gains[part, k] * lasts[k] * befores[k])
