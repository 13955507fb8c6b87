"""Makes `Readings` of a phone's separate sensors, each of which has its own timestamps."""

from math import inf
from typing import Literal

import numpy as np

from firmware_bridge.files.vendors.sensorlogger import acceleration_terms
from firmware_bridge.phone.batch import GRAVITY, GYROSCOPE, LINEAR, NS_PER_S, TOTAL, Batch
from firmware_bridge.timeline import RESTART_GAP_S, TOLERANCE_S
from protocols.samples import MAX_BRIDGED_GAP_S, Floats, Readings

Signs = Literal["android", "ios"]

MAX_LAG_S = 1.0  # How long one sensor's readings wait for another's. Any further behind, it is absent.
MAX_HELD = 10_000  # Readings of one sensor: ten times what `MAX_LAG_S` holds, unless the clock has stopped.
_NO_ROWS = np.empty((0, 4))


class SensorMerger:
    """Merges a phone's sensors from batches in order. Time only goes forward, whatever the phone's clock does."""

    def __init__(self, signs: Signs) -> None:
        self._signs = signs
        self._held: dict[str, Floats] = {}
        self._zero_ns: int | None = None
        self._last_ns = 0
        self._done_s = -inf

    def push(self, batch: Batch) -> list[Readings]:
        if not batch.series:
            return []
        ended = []
        if self._zero_ns is None or batch.unix_ns < self._last_ns - MAX_LAG_S * NS_PER_S:  # The clock was set back.
            ended = self.flush()
            first_s = min(rows[:, 0].min() for rows in batch.series.values())
            resume_s = 0.0 if self._zero_ns is None else self._done_s + RESTART_GAP_S
            self._zero_ns = batch.unix_ns + round(float(first_s - resume_s) * NS_PER_S)
        self._last_ns = batch.unix_ns
        shift = np.array([(batch.unix_ns - self._zero_ns) / NS_PER_S, 0, 0, 0])
        for name, rows in batch.series.items():
            rows = np.vstack((self._rows(name), rows + shift))
            rows[:, 0] = rows[:, 0].round(9)  # Equal times stay equal, whichever batches they came in.
            self._held[name] = rows[np.argsort(rows[:, 0], kind="stable")]
        slowest_s = min(self._end_s(name) for name in (*self._acceleration(), GYROSCOPE))
        ready = self._release(max(slowest_s, max(map(self._end_s, self._held)) - MAX_LAG_S))
        return ended + ready

    def flush(self) -> list[Readings]:
        """Return the readings still held, because the phone has paused or stopped."""
        rest = self._release(max(map(self._end_s, self._held)) + TOLERANCE_S) if self._held else []
        self._held = {}
        return rest

    def _rows(self, name: str) -> Floats:
        return self._held.get(name, _NO_ROWS)

    def _end_s(self, name: str) -> float:
        return float(self._rows(name)[:, 0].max(initial=-inf))

    def _acceleration(self) -> dict[str, float]:
        """The sensors whose sum is acceleration, each with its factor."""
        ios = self._signs == "ios" and TOTAL not in self._held  # Only Android has that.
        # With Gravity switched off, a wrist is still measured, and elsewhere the pipeline says what is lacking.
        return acceleration_terms(self._held, ios=ios) or acceleration_terms((LINEAR, GRAVITY), ios=ios)

    def _release(self, until_s: float) -> list[Readings]:
        """Return the merged readings before `until_s`, and drop the rows that are no longer needed."""
        terms = self._acceleration()
        lead = next(iter(terms))
        acc, gyr = (self._between(name, until_s) for name in (lead, GYROSCOPE))
        alone_s = gyr[np.isnan(_at(gyr, self._rows(lead))[:, 0])]
        time_s = np.sort(np.concatenate((acc, alone_s)))
        used = [name for name in terms if name == lead or name in self._held]
        acc_mps2 = np.sum([terms[name] * _at(time_s, self._rows(name)) for name in used], axis=0)
        values = np.hstack((acc_mps2, np.degrees(_at(time_s, self._rows(GYROSCOPE)))))
        self._done_s = max(self._done_s, until_s)
        for name, rows in self._held.items():  # The last one before is kept, to interpolate from.
            self._held[name] = rows[max(int(np.searchsorted(rows[:, 0], self._done_s)) - 1, 0) :][-MAX_HELD:]
        return [Readings(time_s, values, (self._zero_ns or 0) / NS_PER_S)] if len(time_s) else []

    def _between(self, name: str, until_s: float) -> Floats:
        time_s = self._rows(name)[:, 0]
        return time_s[(self._done_s <= time_s) & (time_s < until_s)]


def _at(time_s: Floats, rows: Floats) -> Floats:
    """Interpolate a sensor's values at these times. They are NaN where it has no reading near."""
    if not len(rows):
        return np.full((len(time_s), 3), np.nan)
    own_s, wanted_s = _without_ties(rows[:, 0]), _without_ties(time_s)
    values = np.column_stack([np.interp(wanted_s, own_s, axis) for axis in rows[:, 1:].T])
    reach_s = MAX_BRIDGED_GAP_S / 2
    values[np.searchsorted(own_s, time_s - reach_s) == np.searchsorted(own_s, time_s + reach_s)] = np.nan
    return values


def _without_ties(time_s: Floats) -> Floats:
    """Nudge equal times apart, so that the nth reading of one sensor at a time pairs with the nth of another."""
    return time_s + TOLERANCE_S * (np.arange(len(time_s)) - np.searchsorted(time_s, time_s))
