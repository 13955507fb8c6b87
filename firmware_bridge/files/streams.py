"""Steps from a table's rows to `Readings`, in flat memory. A stream is blocks of rows whose first column is time."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from protocols.errors import KinegateError
from protocols.samples import MAX_BRIDGED_GAP_S, RATE_HZ, Floats, Readings

Rows = Iterable[Floats]

FASTER = 1.5  # Above the difference between two sensors that were set to the same rate.
MAX_UNPAIRED_S = 2.0  # An app starts and stops its sensors within this of each other.

log = logging.getLogger(__name__)


def scaled(rows: Rows, factors: Sequence[float]) -> Iterator[Floats]:
    """Multiply each column by its factor."""
    if all(factor == 1 for factor in factors):
        return iter(rows)
    return (block * np.asarray(factors) for block in rows)


def unwrapped(rows: Rows, period: float) -> Iterator[Floats]:
    """Make the first column go on rising where it wraps to zero after `period`."""
    previous = None
    for block in _timed(rows):
        rising = np.unwrap(np.r_[block[0, 0] if previous is None else previous, block[:, 0]], period=period)[1:]
        previous = rising[-1]
        yield np.column_stack((rising, block[:, 1:]))


def counted(rows: Rows, rate_hz: float) -> Iterator[Floats]:
    """Add a first column of time to rows that have none, by counting them at `rate_hz`."""
    count = 0
    for block in rows:
        yield np.column_stack(((count + np.arange(len(block))) / rate_hz, block))
        count += len(block)


def as_readings(
    where: object, rows: Rows, *, acc: bool = True, gyr: bool = True, unix: bool = False
) -> Iterator[Readings]:
    """Make readings from rows of seconds, then m/s² if `acc`, then °/s if `gyr`.

    With `unix`, the seconds are since 1970 in UTC. `where` names the source in errors.
    """
    zero_unix_s = None
    any_row = any_value = False
    for block in _timed(rows):
        values = np.empty((len(block), 6)) if acc and gyr else np.full((len(block), 6), np.nan)
        values[:, 0 if acc else 3 : 6 if gyr else 3] = block[:, 1:]
        if unix and zero_unix_s is None:
            zero_unix_s = float(block[0, 0])
        any_row = True
        any_value = any_value or bool(np.isfinite(values).reshape(-1, 3).all(axis=1).any())
        yield Readings(block[:, 0] - (zero_unix_s or 0.0), values, zero_unix_s)
    if any_row and not any_value:
        raise KinegateError(f"{where}: no row has all three axes of a sensor; fill in x, y and z")


def join(where: object, acc: Rows | None, gyr: Rows | None, *, unix: bool = False) -> Iterator[Readings]:
    """Make readings from two streams of (seconds, x, y, z), either of which may be absent or empty.

    They take the accelerometer's times, unless that would thin out a faster gyroscope.
    """
    (acc_step_s, acc), (gyr_step_s, gyr) = _peek(acc), _peek(gyr)
    if acc is None or gyr is None:
        return as_readings(where, acc or gyr or (), acc=acc is not None, gyr=acc is None, unix=unix)
    if acc_step_s > FASTER * max(gyr_step_s, 1 / RATE_HZ):
        return as_readings(where, (block[:, [0, 4, 5, 6, 1, 2, 3]] for block in paired(where, gyr, acc)), unix=unix)
    return as_readings(where, paired(where, acc, gyr), unix=unix)


def paired(where: object, lead: Rows, other: Rows) -> Iterator[Floats]:
    """Append to each row of `lead` the x, y and z of `other` at its time, or NaN in long gaps and past the ends."""
    others = _in_order(where, (block[np.isfinite(block).all(axis=1)] for block in other))
    known = next(others, np.full((1, 4), np.nan))
    first_s, start_s, end_s, any_pair = known[0, 0], None, 0.0, False
    for block in _in_order(where, lead):
        time_s, values, done = block[:, 0], np.empty((len(block), 3)), 0
        while known[-1, 0] < time_s[-1] and (more := next(others, None)) is not None:
            reached = int(np.searchsorted(time_s, known[-1, 0], side="right"))
            values[done:reached] = _interpolate(known, time_s[done:reached])
            known, done = np.vstack((known[-1:], more)), reached
        values[done:] = _interpolate(known, time_s[done:])
        any_pair = any_pair or bool(np.isfinite(values).any())
        start_s, end_s = time_s[0] if start_s is None else start_s, time_s[-1]
        yield np.column_stack((block, values))
    if start_s is None or np.isnan(first_s):
        return
    if not any_pair:
        raise KinegateError(f"{where}: the sensors' files share no stretch of time; give the files of one recording")
    last_s = max((block[-1, 0] for block in chain([known], others)), default=end_s)
    if (unpaired_s := max(start_s - first_s, 0) + max(last_s - end_s, 0)) > MAX_UNPAIRED_S:
        log.warning("%s: one sensor's file is %.0f s longer than the other's; that part is not read", where, unpaired_s)


def _interpolate(known: Floats, time_s: Floats) -> Floats:
    known_s = known[:, 0]
    values = np.column_stack([np.interp(time_s, known_s, column) for column in known[:, 1:].T])
    before_s = known_s[np.maximum(np.searchsorted(known_s, time_s, side="right") - 1, 0)]
    after_s = known_s[np.minimum(np.searchsorted(known_s, time_s), len(known) - 1)]
    values[np.maximum(after_s, time_s) - np.minimum(before_s, time_s) > MAX_BRIDGED_GAP_S] = np.nan
    return values


def _timed(rows: Rows) -> Iterator[Floats]:
    """Drop the rows that have no time, and the blocks that have no rows."""
    for block in rows:
        if (timed := np.isfinite(block[:, 0])).any():
            yield block if timed.all() else block[timed]


def _peek(rows: Rows | None) -> tuple[float, Rows | None]:
    """Return the mean step at a stream's start, and the whole stream, or None if it is empty."""
    blocks = _timed(rows or ())
    if (first := next(blocks, None)) is None:
        return 0.0, None
    steps_s = np.clip(np.diff(first[:, 0]), 0, MAX_BRIDGED_GAP_S)
    return float(steps_s.mean()) if len(steps_s) else 0.0, chain([first], blocks)


def _in_order(where: object, rows: Rows) -> Iterator[Floats]:
    """Level out small steps back in time, which pairing cannot take. Raises `KinegateError` for a large one."""
    latest_s = -np.inf
    for block in _timed(_without_time_outliers(rows)):
        rising_s = np.maximum.accumulate(np.maximum(block[:, 0], latest_s))
        if (back_s := float((rising_s - block[:, 0]).max())) > MAX_BRIDGED_GAP_S:
            raise KinegateError(
                f"{where}: time steps back by {back_s:.4g} s, so the sensors cannot be paired; "
                "split the files there, or give one sensor's file alone"
            )
        latest_s = rising_s[-1]
        yield np.column_stack((rising_s, block[:, 1:]))


def _without_time_outliers(rows: Rows) -> Iterator[Floats]:
    """Drop single rows whose time is far outside those of the rows on either side."""
    held = None  # The last row that was judged, and the one that waits for its successor.
    for block in _timed(rows):
        held = np.vstack((block[:1] if held is None else held, block))
        before_s, time_s, after_s = held[:-2, 0], held[1:-1, 0], held[2:, 0]
        stray = (time_s > after_s + MAX_BRIDGED_GAP_S) | (time_s < before_s - MAX_BRIDGED_GAP_S)
        yield held[1:-1][~(stray & (before_s <= after_s))]
        held = held[-2:]
    if held is not None and held[-1, 0] >= held[0, 0] - MAX_BRIDGED_GAP_S:
        yield held[-1:]
