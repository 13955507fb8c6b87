"""How evenly the trunk moves in steady walking, along each of the wearer's axes."""

import math

import numpy as np
from numba import njit

from edge.mobility.gait.feet import Axes, Mask
from edge.mobility.gait.harmonics import harmonic_powers
from edge.mobility.gait.heel_strikes import Indices
from edge.signal.body import LEFT
from edge.signal.series import centred, sum_of_products
from protocols.samples import RATE_HZ, Floats

AXES = ("forward", "sideways", "vertical")  # The columns of `in_body_axes`.
MIN_RUN_STEPS = 6  # Three strides, so that two of them overlap at a lag of one.
LAG_REACH = 0.25  # Of a step, on each side of the expected lag.
HARMONICS = 20  # As in Menz et al. 2003.
BANDS_HZ = ((0.3, 5.0), (5.0, 8.0))  # Dimitrov 2022, table 4.3.

_MEASURES = (
    "step_regularity",
    "stride_regularity",
    "symmetry",
    "harmonic_ratio",
    "low_band_power_m2ps4",
    "high_band_power_m2ps4",
)
_STEP, _STRIDE, _SYMMETRY, _RATIO, _BANDS = range(5)
_SHAPE = len(AXES), len(_MEASURES)
RHYTHM_FIELDS = tuple(f"{axis}_{measure}" for axis in AXES for measure in _MEASURES)


@njit(cache=True, error_model="numpy")
def rhythm_measures(acc_mps2: Axes, strikes: Indices, steady: Mask) -> Floats:
    """`RHYTHM_FIELDS`: the mean over the runs of steady steps that are long enough, weighted by their steps."""
    table, steps, begin = np.zeros(_SHAPE), 0, 0
    for end in range(len(strikes)):
        if end == len(steady) or not steady[end]:
            if end - begin >= MIN_RUN_STEPS:
                _add_run(table, acc_mps2, strikes[begin : end + 1])
                steps += end - begin
            begin = end + 1
    for row in table:
        for column in range(len(row)):
            row[column] /= steps
        row[_SYMMETRY] = row[_STEP] / row[_STRIDE] if row[_STRIDE] > 0 else np.nan
    return table.reshape(table.size)


@njit(cache=True)
def _add_run(table: Floats, acc_mps2: Axes, run: Indices) -> None:
    """`table` has a row for each axis and a column for each of `_MEASURES`. Only whole strides count."""
    weight = len(run) - 1
    strides = (len(run) - 1) // 2
    count = run[2 * strides] - run[0]
    step, harmonics = count / strides / 2, int(BANDS_HZ[-1][1] * count / RATE_HZ)
    for axis in range(len(acc_mps2)):
        swing_mps2 = centred(acc_mps2[axis][run[0] : run[0] + count])
        sign = -1.0 if axis == LEFT else 1.0  # The next step sways the other way.
        table[axis, _STEP] += weight * _regularity(swing_mps2, step, 1.0, sign)
        table[axis, _STRIDE] += weight * _regularity(swing_mps2, step, 2.0, 1.0)
        for k in range(strides):
            stride_mps2 = swing_mps2[run[2 * k] - run[0] : run[2 * k + 2] - run[0]]
            table[axis, _RATIO] += weight * _harmonic_ratio(stride_mps2, axis == LEFT) / strides
        # The integral of the periodogram over each band. Whole strides repeat, so they need no taper.
        for k, power in enumerate(harmonic_powers(swing_mps2, harmonics)):
            for band, (low_hz, high_hz) in enumerate(BANDS_HZ):
                if low_hz <= (k + 1) * RATE_HZ / count < high_hz:
                    table[axis, _BANDS + band] += weight * 2 * power / count**2


@njit(cache=True)
def _regularity(swing: Floats, step: float, steps: float, sign: float) -> float:
    """The peak of the unbiased autocorrelation at so many steps (Moe-Nilssen and Helbostad 2004)."""
    highest = -np.inf
    for lag in range(int((steps - LAG_REACH) * step), int((steps + LAG_REACH) * step) + 1):
        highest = max(highest, sign * sum_of_products(swing, swing[lag:]) / (len(swing) - lag))
    variance = sum_of_products(swing, swing) / len(swing)
    return highest / variance if variance > 0 else np.nan


@njit(cache=True)
def _harmonic_ratio(stride: Floats, is_sideways: bool) -> float:
    """Its even harmonics over its odd ones, in amplitude; sideways, the inverse."""
    even = odd = 0.0
    for k, power in enumerate(harmonic_powers(stride, min(HARMONICS, len(stride) // 2))):
        if k % 2:
            even += math.sqrt(power)
        else:
            odd += math.sqrt(power)
    in_step, out_of_step = (odd, even) if is_sideways else (even, odd)
    return in_step / out_of_step if out_of_step > 0 else np.nan
