"""Readings at any rate become samples at exactly 100 Hz."""

import math

import numpy as np
from numba import njit
from numba.extending import register_jitable
from numpy.typing import NDArray

from firmware_bridge.timeline import (
    ACC_X,
    FIRST_S,
    GYR_X,
    MAX_STEP_S,
    ROW_COLUMNS,
    TIME,
    TOLERANCE_S,
    extend,
    new_state,
)
from protocols.samples import BLOCK_COLUMNS, RATE_HZ, SPACING, Floats, Readings, SampleBlock, samples_in

SPARE_ROWS = 512  # So that most packets find room.

DENSE_STEP_S = 1 / 150  # A slower source holds nothing that could fold down into the band of movement, under 25 Hz.
REACH_S = 2 / RATE_HZ  # Half the width of the anti-aliasing kernel.
MAX_CUBIC_RATIO = 1.6  # Across a step this much longer than its neighbours, a cubic could overshoot.
LONG_SPAN_S = 600.0  # No room is allocated for the gaps in a longer one, since they may last years.

# A track is one sensor's readings, each as three axes and a time. Rows at infinite times pad both its ends, so that
# every reading has neighbours.
TRACK_TIME, TRACK_COLUMNS = 3, 4
PADDING = 2

# The columns that describe an unbroken run of samples: its first index on the grid, and the rows that it fills.
FIRST_INDEX, START, STOP = range(3)


class Resampler:
    """Resamples one stream. The samples are the same, bit for bit, however the readings are cut into packets.

    Readings that cannot be used are dropped, and never raise. The mean of 1 / `SPACING` over some samples is the
    source's rate there.
    """

    def __init__(self) -> None:
        self._state = new_state()
        self._rows = np.empty((1, ROW_COLUMNS))
        self._count = self._settled = 0
        self._next_index = 0
        self._steady_from = 0  # The first sample that a sensor's coming or going no longer affects.
        self._zero_unix_s: float | None = None

    def push(self, readings: Readings, needed: int = 0) -> list[SampleBlock]:
        """Take the next readings, and return the samples that no later reading can change.

        To save work, samples may be held back until the stream is `needed` samples long, unless a sensor came or went.
        """
        time_s = np.ascontiguousarray(readings.time_s, np.float64)
        values = np.ascontiguousarray(readings.values, np.float64)
        count = len(time_s)
        if values.shape != (count, 6):
            raise ValueError(f"{count} times need values of shape ({count}, 6), not {values.shape}")
        self._zero_unix_s = readings.zero_unix_s
        if self._count + count >= len(self._rows):
            kept = self._rows[: self._count + 1]  # With the row that may hold a reading whose time jumped.
            self._rows = np.empty((len(kept) + count + SPARE_ROWS, ROW_COLUMNS))
            self._rows[: len(kept)] = kept
        self._count, self._settled, settled_s, sensors_changed = extend(
            self._state, self._rows, self._count, self._settled, time_s, values
        )
        if sensors_changed:
            self._steady_from = samples_in(self._rows[self._count - 1, TIME] + 2 * MAX_STEP_S)
        if settled_s - REACH_S < (needed - 1) / RATE_HZ and self._next_index >= self._steady_from:
            return []
        return self._blocks(final=False)

    @property
    def latest_s(self) -> float:
        """The time of the latest usable reading, counted from the stream's first sample."""
        return self._rows.item(self._count - 1, TIME) if self._count else 0.0

    def held_back(self) -> list[SampleBlock]:
        """Return the samples that `push` has held back."""
        return self._blocks(final=False)

    def close(self) -> list[SampleBlock]:
        """Return the rest, because the stream has ended or paused. Readings may still follow."""
        self._settled = self._count
        return self._blocks(final=True)

    def _blocks(self, *, final: bool) -> list[SampleBlock]:
        if not self._settled:
            return []
        runs, self._next_index, spent = _interpolate(self._rows[: self._settled], self._next_index, final=final)
        self._rows = self._rows[spent:]
        self._count, self._settled = self._count - spent, self._settled - spent
        zero_unix_s = None if self._zero_unix_s is None else self._zero_unix_s + self._state.item(FIRST_S)
        return [SampleBlock(index, samples, zero_unix_s) for index, samples in runs]


def _interpolate(rows: Floats, index: int, *, final: bool) -> tuple[list[tuple[int, Floats]], int, int]:
    """Compute the samples from `index` on that no later reading can change, or all of them if `final`.

    `rows` are those of the time line. Returns each unbroken run of samples with its first index, then the next index,
    and how many of `rows` are no longer needed.
    """
    count = len(rows)
    span_s = rows.item(-1, TIME) - index / RATE_HZ
    if span_s > LONG_SPAN_S:
        span_s = np.minimum(np.diff(rows[:, TIME]), MAX_STEP_S).sum() + 2 * count / RATE_HZ
    samples = np.empty((max(0, int(span_s * RATE_HZ)) + 3, BLOCK_COLUMNS))
    runs = np.empty((2 * count + 1, 3), np.int64)
    tracks = np.empty((2, count + 2 * PADDING, TRACK_COLUMNS))
    run_count, index, spent = _fill_samples(rows, index, final, tracks, samples, runs)
    return [(first, samples[start:stop]) for first, start, stop in runs[:run_count].tolist()], index, spent


@njit(cache=True, error_model="numpy")
def _fill_samples(
    rows: Floats, index: int, final: bool, tracks: Floats, samples: Floats, runs: NDArray[np.int64]
) -> tuple[int, int, int]:
    """Fill `samples` and `runs`, with `tracks` as scratch. Returns the count of runs, next index and spent rows."""
    count = run_count = sensors_before = ahead = 0
    at_acc = at_gyr = PADDING - 1
    acc, gyr = tracks[0], tracks[1]
    until_s = min(_fill_track(rows, ACC_X, acc), _fill_track(rows, GYR_X, gyr))
    if final:
        until_s = rows[-1, TIME] + TOLERANCE_S
    while index / RATE_HZ <= until_s:
        time_s = index / RATE_HZ
        while acc[at_acc + 1, TRACK_TIME] <= time_s + TOLERANCE_S:
            at_acc += 1
        while gyr[at_gyr + 1, TRACK_TIME] <= time_s + TOLERANCE_S:
            at_gyr += 1
        acc_step_s = _sample(acc, at_acc, time_s, samples, count, ACC_X)
        gyr_step_s = _sample(gyr, at_gyr, time_s, samples, count, GYR_X)
        if 0 < acc_step_s <= DENSE_STEP_S:
            _anti_alias(acc, at_acc, time_s, samples, count, ACC_X)
        if 0 < gyr_step_s <= DENSE_STEP_S:
            _anti_alias(gyr, at_gyr, time_s, samples, count, GYR_X)
        sensors = (acc_step_s > 0) + 2 * (gyr_step_s > 0)
        if sensors:
            if sensors != sensors_before:
                runs[run_count, FIRST_INDEX], runs[run_count, START] = index, count
                run_count += 1
            samples[count, SPACING] = max(acc_step_s, gyr_step_s)
            runs[run_count - 1, STOP] = count = count + 1
            index += 1
        else:  # Skip the gap in one step, however long it is.
            while ahead + 1 < len(rows) and rows[ahead, TIME] <= time_s:
                ahead += 1
            index = max(index + 1, int(rows[ahead, TIME] * RATE_HZ))
        sensors_before = sensors
    return run_count, index, _spent_rows(rows, index / RATE_HZ)


@register_jitable(error_model="numpy")
def _fill_track(rows: Floats, column: int, track: Floats) -> float:
    """Copy the sensor at `column` into `track`. Returns the time up to which its samples are decided."""
    end = PADDING
    latest_s = previous_s = -np.inf
    for i in range(len(rows)):
        if not math.isnan(rows[i, column]):
            for axis in range(3):
                track[end, axis] = rows[i, column + axis]
            previous_s = latest_s if end > PADDING else rows[i, TIME]
            latest_s = track[end, TRACK_TIME] = rows[i, TIME]
            end += 1
    for i in range(PADDING):
        track[i, TRACK_TIME], track[end + i, TRACK_TIME] = -np.inf, np.inf
    now_s: float = rows[-1, TIME]
    return (now_s if now_s - latest_s > MAX_STEP_S else previous_s) - REACH_S


@register_jitable(error_model="numpy")
def _sample(track: Floats, before: int, time_s: float, out: Floats, row: int, column: int) -> float:
    """Write one sensor's value at `time_s`, which follows reading `before`, to `out[row]` from `column` on.

    Returns the spacing of the readings there. Within a gap it writes NaN and returns 0.
    """
    a, b, c, d = before - 1, before, before + 1, before + 2
    earlier_s: float = track[b, TRACK_TIME] - track[a, TRACK_TIME]
    step_s: float = track[c, TRACK_TIME] - track[b, TRACK_TIME]
    later_s = track[d, TRACK_TIME] - track[c, TRACK_TIME]
    x = time_s - track[b, TRACK_TIME]
    if x <= TOLERANCE_S and (earlier_s <= MAX_STEP_S or step_s <= MAX_STEP_S):
        for axis in range(3):
            out[row, column + axis] = track[b, axis]
        return step_s if step_s <= MAX_STEP_S else earlier_s
    if step_s > MAX_STEP_S:
        for axis in range(3):
            out[row, column + axis] = np.nan
        return 0.0
    shorter_s, longer_s = (earlier_s, later_s) if earlier_s < later_s else (later_s, earlier_s)
    is_cubic = longer_s <= MAX_STEP_S and step_s <= MAX_CUBIC_RATIO * shorter_s
    for axis in range(3):
        at_b, at_c = track[b, axis], track[c, axis]
        slope = (at_c - at_b) / step_s
        value = at_b + x * slope
        if is_cubic:  # Newton's divided differences, through all four readings.
            bend_in = (slope - (at_b - track[a, axis]) / earlier_s) / (earlier_s + step_s)
            bend_out = ((track[d, axis] - at_c) / later_s - slope) / (step_s + later_s)
            twist = (bend_out - bend_in) / (earlier_s + step_s + later_s)
            value += x * (x - step_s) * (bend_in + (x + earlier_s) * twist)
        out[row, column + axis] = value
    return step_s


@register_jitable(error_model="numpy")
def _anti_alias(track: Floats, before: int, time_s: float, out: Floats, row: int, column: int) -> None:
    """Replace what `_sample` wrote by a weighted mean of the readings around it, if they are dense throughout.

    The weights are the cubic convolution kernel of Keys 1981: flat to 20 Hz, and near zero at each multiple of 100 Hz.
    """
    first = last = before
    while track[first, TRACK_TIME] > time_s - REACH_S:
        if track[first, TRACK_TIME] - track[first - 1, TRACK_TIME] > DENSE_STEP_S:
            return
        first -= 1
    while track[last, TRACK_TIME] < time_s + REACH_S:
        if track[last + 1, TRACK_TIME] - track[last, TRACK_TIME] > DENSE_STEP_S:
            return
        last += 1
    for axis in range(3):
        level = track[before, axis]  # Summing differences from it keeps a stuck value exactly stuck.
        total = weights = 0.0
        for i in range(first + 1, last):
            x = abs((track[i, TRACK_TIME] - time_s) * RATE_HZ)
            weight = (1.5 * x - 2.5) * x * x + 1 if x < 1 else ((2.5 - 0.5 * x) * x - 4) * x + 2
            weight *= track[i + 1, TRACK_TIME] - track[i - 1, TRACK_TIME]
            total += weight * (track[i, axis] - level)
            weights += weight
        out[row, column + axis] = level + total / weights


@register_jitable(error_model="numpy")
def _spent_rows(rows: Floats, time_s: float) -> int:
    """How many rows no sample from `time_s` on can need. It needs two readings of each sensor, if they are recent."""
    acc_readings = gyr_readings = 0
    for row in range(len(rows) - 1, 0, -1):
        if rows[row, TIME] < time_s - REACH_S:
            acc_readings += not math.isnan(rows[row, ACC_X])
            gyr_readings += not math.isnan(rows[row, GYR_X])
        if (acc_readings >= 2) & (gyr_readings >= 2) | (rows[row, TIME] < time_s - 2 * MAX_STEP_S):
            return row
    return 0
