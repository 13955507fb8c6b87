"""Readings at any rate become samples at exactly 100 Hz."""

import numpy as np

from firmware_bridge import timeline
from firmware_bridge.interpolate import REACH_S, interpolate
from protocols.samples import RATE_HZ, Readings, SampleBlock, samples_in

SPARE_ROWS = 512  # So that most packets find room.


class Resampler:
    """Resamples one stream. The samples are the same, bit for bit, however the readings are cut into packets.

    Readings that cannot be used are dropped, and never raise. The mean of 1 / `SPACING` over some samples is the
    source's rate there.
    """

    def __init__(self) -> None:
        self._state = timeline.new_state()
        self._rows = np.empty((1, timeline.ROW_COLUMNS))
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
            self._rows = np.empty((len(kept) + count + SPARE_ROWS, timeline.ROW_COLUMNS))
            self._rows[: len(kept)] = kept
        self._count, self._settled, settled_s, sensors_changed = timeline.extend(
            self._state, self._rows, self._count, self._settled, time_s, values
        )
        if sensors_changed:
            self._steady_from = samples_in(self._rows[self._count - 1, timeline.TIME] + 2 * timeline.MAX_STEP_S)
        if settled_s - REACH_S < (needed - 1) / RATE_HZ and self._next_index >= self._steady_from:
            return []
        return self._blocks(final=False)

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
        runs, self._next_index, spent = interpolate(self._rows[: self._settled], self._next_index, final=final)
        self._rows = self._rows[spent:]
        self._count, self._settled = self._count - spent, self._settled - spent
        zero_unix_s = None if self._zero_unix_s is None else self._zero_unix_s + self._state.item(timeline.FIRST_S)
        return [SampleBlock(index, samples, zero_unix_s) for index, samples in runs]
