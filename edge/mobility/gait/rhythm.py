"""How evenly the trunk moves in steady walking, along each of the wearer's axes."""

from itertools import groupby
from math import ceil, cos, nan, pi, sqrt

import numpy as np
from numba import njit
from numba.extending import register_jitable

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
    swings, edges = np.array(body_mps2[edges[0] : edges[-1]].T, order="C"), edges - edges[0]
    swings -= swings.sum(axis=1, keepdims=True) / swings.shape[1]
    table = np.zeros((len(_MEASURES), len(AXES)))
    _write_regularities(swings, swings.shape[1] / (len(edges) - 1) / 2, table[:2])
    _add_harmonic_ratios(swings, edges, table[2])
    _add_band_powers(swings, table[3:])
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


@njit(cache=True, error_model="numpy")
def _add_harmonic_ratios(swings: Floats, edges: Indices, ratios: Floats) -> None:
    """For each axis, the mean over the strides of the harmonics that are in step, over those that are not."""
    strides = len(edges) - 1
    for stride in range(strides):
        powers = _harmonic_powers(swings, edges[stride], edges[stride + 1], HARMONICS)
        for axis in range(len(swings)):
            odd = even = 0.0
            for k in range(0, HARMONICS, 2):
                odd, even = odd + sqrt(powers[axis, k]), even + sqrt(powers[axis, k + 1])
            # The trunk sways once a stride, and bounces twice.
            in_step, out_of_step = (odd, even) if axis == LEFT else (even, odd)
            ratios[axis] += in_step / out_of_step / strides if out_of_step > 0 else nan


@njit(cache=True, error_model="numpy")
def _add_band_powers(swings: Floats, band_powers: Floats) -> None:
    """The integral of the periodogram, by band and axis. Whole strides repeat, so they need no taper."""
    count = swings.shape[1]
    powers = _harmonic_powers(swings, 0, count, _harmonics_below(BANDS_HZ[-1][1], count))
    for band, (low_hz, high_hz) in enumerate(BANDS_HZ):
        for axis in range(len(swings)):
            for k in range(_harmonics_below(low_hz, count), _harmonics_below(high_hz, count)):
                band_powers[band, axis] += powers[axis, k] * (2 / count**2)


@register_jitable
def _harmonics_below(limit_hz: float, samples: int) -> int:
    return ceil(limit_hz * samples / RATE_HZ) - 1


@register_jitable(error_model="numpy", fastmath={"contract"})
def _harmonic_powers(signals: Floats, start: int, stop: int, count: int) -> Floats:
    """`abs(fft(signals[:, start:stop]))[:, 1 : count + 1] ** 2`, with zero above the Nyquist rate.

    Goertzel's recurrence, which for so few harmonics beats an FFT of odd length.
    """
    powers, resonators = np.zeros((len(signals), count)), np.zeros((3, count))
    gains, lasts, befores = resonators[0], resonators[1], resonators[2]
    for k in range(count):
        gains[k] = 2 * cos(2 * pi / (stop - start) * (k + 1))
    for row in range(len(signals)):
        for k in range(count):
            lasts[k] = befores[k] = 0.0
        for i in range(start, stop, 2):  # Two samples while a resonator is in registers. A last zero does no harm.
            one, other = signals[row, i], signals[row, i + 1] if i + 1 < stop else 0.0
            for k in range(count):
                befores[k] = one - befores[k] + gains[k] * lasts[k]
                lasts[k] = other - lasts[k] + gains[k] * befores[k]
        for k in range(min(count, (stop - start) // 2)):
            powers[row, k] = abs(lasts[k] ** 2 + befores[k] ** 2 - gains[k] * lasts[k] * befores[k])
    return powers
