"""Readings at any rate become samples at exactly 100 Hz."""

import numpy as np

from firmware_bridge import timeline
from firmware_bridge.interpolate import MAX_STEP_S, REACH_S, interpolate
from protocols.samples import RATE_HZ, Readings, SampleBlock, samples_in

SPARE_ROWS = 512  # So that most packets find room.


class Resampler:
    """One stream. The samples are the same, bit for bit, however the readings are cut. No value makes it raise.

    The mean of 1 / `SPACING` over some samples is the number of readings a second behind them.
    """

    def __init__(self) -> None:
        self._state = timeline.new_state()
        self._rows = np.empty((0, 7))
        self._count = self._settled = 0
        self._next_index = 0
        self._steady_from = 0  # The first sample that is past every sign of a sensor's coming or going.
        self._zero_unix_s: float | None = None

    def push(self, readings: Readings, needed: int = 0) -> list[SampleBlock]:
        """Take the next readings, and return the samples that no later reading can change.

        Samples that only go on as before may be held back until the stream has `needed` of them, which saves work.
        """
        time_s = np.ascontiguousarray(readings.time_s, np.float64)
        values = np.ascontiguousarray(readings.values, np.float64)
        count = len(time_s)
        if values.shape != (count, 6):
            raise ValueError(f"{count} times need values of shape ({count}, 6), not {values.shape}")
        self._zero_unix_s = readings.zero_unix_s
        if self._count + count >= len(self._rows):
            kept, self._rows = self._rows[: self._count], np.empty((self._count + count + SPARE_ROWS, 7))
            self._rows[: self._count] = kept
        self._count, self._settled, settled_s, has_changed = timeline.extend(
            self._state, self._rows, self._count, self._settled, time_s, values
        )
        if has_changed:
            self._steady_from = samples_in(self._rows[self._count - 1, 0] + 2 * MAX_STEP_S)
        if settled_s - REACH_S < (needed - 1) / RATE_HZ and self._next_index >= self._steady_from:
            return []
        return self._blocks(final=False)

    def held_back(self) -> list[SampleBlock]:
        """The samples that `push` found no need for."""
        return self._blocks(final=False)

    def close(self) -> list[SampleBlock]:
        """Return the rest, because the stream has ended or paused. Readings may still follow."""
        self._settled = self._count
        return self._blocks(final=True)

    def _blocks(self, *, final: bool) -> list[SampleBlock]:
        if not self._settled:
            return []
        samples, runs, self._next_index, spent = interpolate(self._rows[: self._settled], self._next_index, final)
        self._rows = self._rows[spent:]
        self._count, self._settled = self._count - spent, self._settled - spent
        zero_unix_s = None if self._zero_unix_s is None else self._zero_unix_s + self._state.item(timeline.FIRST_S)
        return [SampleBlock(index, samples[start:stop], zero_unix_s) for index, start, stop in runs.tolist()]
