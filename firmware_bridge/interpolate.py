"""Draws samples on the 100 Hz grid from readings whose times increase."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from firmware_bridge.timeline import TOLERANCE_S
from protocols.samples import BLOCK_COLUMNS, MAX_BRIDGED_GAP_S, RATE_HZ, SPACING, Floats

Indices = NDArray[np.int64]

MAX_STEP_S = MAX_BRIDGED_GAP_S + TOLERANCE_S
DENSE_STEP_S = 1 / 150  # A slower source holds nothing that could fold down into the band of movement, under 25 Hz.
REACH_S = 2 / RATE_HZ  # Half the width of the anti-aliasing kernel.
MAX_CUBIC_RATIO = 1.6  # Across a step this much longer than its neighbours, a cubic could overshoot.


@njit(cache=True, error_model="numpy")
def _keys_weight(samples_away: float) -> float:
    """The cubic convolution kernel of Keys 1981: flat to 20 Hz, and near zero around each multiple of 100 Hz."""
    x = abs(samples_away)
    return (1.5 * x - 2.5) * x * x + 1 if x < 1 else ((2.5 - 0.5 * x) * x - 4) * x + 2


@njit(cache=True, error_model="numpy")
def _average(track: Floats, before: int, time_s: float, out: Floats, row: int, column: int) -> None:
    """Replace what `_draw` wrote by the weighted mean of the readings around `time_s`, if they are dense throughout."""
    first = last = before
    while track[first, 0] > time_s - REACH_S:
        if first == 0 or track[first, 0] - track[first - 1, 0] > DENSE_STEP_S:
            return
        first -= 1
    while track[last, 0] < time_s + REACH_S:
        if last + 1 == len(track) or track[last + 1, 0] - track[last, 0] > DENSE_STEP_S:
            return
        last += 1
    for axis in range(3):
        total = weights = 0.0
        for i in range(first + 1, last):
            weight = _keys_weight((track[i, 0] - time_s) * RATE_HZ) * (track[i + 1, 0] - track[i - 1, 0])
            total += weight * (track[i, 1 + axis] - track[before, 1 + axis])  # A stuck value stays exactly stuck.
            weights += weight
        out[row, column + axis] = track[before, 1 + axis] + total / weights


@njit(cache=True, error_model="numpy", forceinline=True)
def _draw(track: Floats, before: int, time_s: float, out: Floats, row: int, column: int) -> float:
    """Write one sensor's value at `time_s` from `column` on. Returns the readings' spacing there, or 0 within a gap."""
    out[row, column] = out[row, column + 1] = out[row, column + 2] = np.nan
    if before < 0:
        return 0.0
    a, b, c, d = before - 1, before, before + 1, before + 2
    earlier_s: float = track[b, 0] - track[a, 0] if a >= 0 else np.inf
    step_s: float = track[c, 0] - track[b, 0] if c < len(track) else np.inf
    later_s = track[d, 0] - track[c, 0] if d < len(track) else np.inf
    x = time_s - track[b, 0]
    if x <= TOLERANCE_S and min(earlier_s, step_s) <= MAX_STEP_S:
        for axis in range(3):
            out[row, column + axis] = track[b, 1 + axis]
        return step_s if step_s <= MAX_STEP_S else earlier_s
    if step_s > MAX_STEP_S:
        return 0.0
    cubic = max(earlier_s, later_s) <= MAX_STEP_S and step_s <= MAX_CUBIC_RATIO * min(earlier_s, later_s)
    for axis in range(3):
        slope = (track[c, 1 + axis] - track[b, 1 + axis]) / step_s
        out[row, column + axis] = track[b, 1 + axis] + x * slope
        if cubic:  # Newton's divided differences, through all four readings.
            bend_in = (slope - (track[b, 1 + axis] - track[a, 1 + axis]) / earlier_s) / (earlier_s + step_s)
            bend_out = ((track[d, 1 + axis] - track[c, 1 + axis]) / later_s - slope) / (step_s + later_s)
            twist = (bend_out - bend_in) / (earlier_s + step_s + later_s)
            out[row, column + axis] += x * (x - step_s) * (bend_in + (x + earlier_s) * twist)
    return step_s


@njit(cache=True, error_model="numpy")
def _track(rows: Floats, column: int, final: bool) -> tuple[Floats, float]:
    """One sensor's readings, as a time and three values, and the time up to which no later reading can matter."""
    track = np.empty((len(rows), 4))
    count = 0
    for i in range(len(rows)):
        if not np.isnan(rows[i, column]):
            track[count, 0] = rows[i, 0]
            for axis in range(3):
                track[count, 1 + axis] = rows[i, column + axis]
            count += 1
    if final:
        return track[:count], rows[-1, 0] + TOLERANCE_S
    if count == 0 or rows[-1, 0] - track[count - 1, 0] > MAX_STEP_S:
        return track[:count], rows[-1, 0] - REACH_S
    return track[:count], track[max(count - 2, 0), 0] - REACH_S


@njit(cache=True, error_model="numpy")
def interpolate(rows: Floats, index: int, final: bool) -> tuple[Floats, Indices, int, int]:
    """The samples from `index` on that `rows` decide.

    Also returns each unbroken run as (first index, first row, row after the last), the next index, and how many of
    `rows` are no longer needed.
    """
    acc, acc_until_s = _track(rows, 1, final)
    gyr, gyr_until_s = _track(rows, 4, final)
    room = 2
    for i in range(1, len(rows)):
        if rows[i, 0] * RATE_HZ >= index - 1:
            room += 2 + int(min(rows[i, 0] - rows[i - 1, 0], MAX_STEP_S) * RATE_HZ)
    samples = np.empty((room, BLOCK_COLUMNS))
    runs = np.empty((2 * len(rows) + 1, 3), np.int64)
    count = run_count = sensors_before = ahead = 0
    at_acc = at_gyr = -1
    while index / RATE_HZ <= min(acc_until_s, gyr_until_s):
        time_s = index / RATE_HZ
        while at_acc + 1 < len(acc) and acc[at_acc + 1, 0] <= time_s + TOLERANCE_S:
            at_acc += 1
        while at_gyr + 1 < len(gyr) and gyr[at_gyr + 1, 0] <= time_s + TOLERANCE_S:
            at_gyr += 1
        acc_step_s = _draw(acc, at_acc, time_s, samples, count, 0)
        gyr_step_s = _draw(gyr, at_gyr, time_s, samples, count, 3)
        if 0 < acc_step_s <= DENSE_STEP_S:
            _average(acc, at_acc, time_s, samples, count, 0)
        if 0 < gyr_step_s <= DENSE_STEP_S:
            _average(gyr, at_gyr, time_s, samples, count, 3)
        sensors = (acc_step_s > 0) + 2 * (gyr_step_s > 0)
        if sensors:
            if sensors != sensors_before:
                runs[run_count, 0], runs[run_count, 1] = index, count
                run_count += 1
            samples[count, SPACING] = max(acc_step_s, gyr_step_s)
            runs[run_count - 1, 2] = count = count + 1
            index += 1
        else:  # Leap the gap, however long.
            while ahead + 1 < len(rows) and rows[ahead, 0] <= time_s:
                ahead += 1
            index = max(index + 1, int(rows[ahead, 0] * RATE_HZ))
        sensors_before = sensors
    return samples, runs[:run_count], index, _spent(rows, index / RATE_HZ)


@njit(cache=True)
def _spent(rows: Floats, time_s: float) -> int:
    """How many rows no sample from `time_s` on can need. It needs two readings of each sensor, if they are recent."""
    acc_readings = gyr_readings = 0
    for row in range(len(rows) - 1, 0, -1):
        if rows[row, 0] < time_s - REACH_S:
            acc_readings += not np.isnan(rows[row, 1])
            gyr_readings += not np.isnan(rows[row, 4])
        if min(acc_readings, gyr_readings) >= 2 or rows[row, 0] < time_s - 2 * MAX_STEP_S:
            return row
    return 0
