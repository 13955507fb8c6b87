"""The curves of a picture, read from the same ring that the detectors read, in fixed memory."""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge.detector import Detector, Finding, Run, StreamContext
from edge.pipeline.scheduler import Scheduler, resampled
from edge.signal.ring import CAPACITY, Ring
from edge.stamp import Stamp
from protocols.events import Event
from protocols.samples import Floats, Readings, SampleBlock, Stream, samples_in

MAX_POINTS = 90_000  # Fifteen minutes. Past that, every second sample is kept, then every fourth.
MAX_HOURS = 24
CHUNK = samples_in(60.0)  # Longer than the front end ever rewrites, and shorter than the ring.
MARGIN = samples_in(2.0)  # Filtered with a chunk, so that no seam shows.

Curves = Callable[[Ring, int, int], tuple[int, Floats]]
"""For the samples from a start to a stop: the index of its first row, which may be a margin earlier, and its rows."""


@dataclass(frozen=True)
class Panel:
    label: str
    curves: dict[str, Floats]
    least_range: float
    """The axis spans at least this, so that noise does not pass for movement."""
    shows_steps: bool = False
    tick_steps: tuple[float, ...] = (1, 2, 5, 10)
    line_pt: float = 1.0
    dots: Floats | None = None
    from_zero: bool = False


@dataclass(frozen=True)
class Traces:
    time_s: Floats
    """A NaN, here and in each curve, marks a gap."""
    panels: list[Panel]
    is_cut_short: bool = False


class Thinned(NamedTuple):
    """At most `MAX_POINTS` evenly spaced rows. A row of NaN between runs keeps a line from crossing a gap."""

    indices: Floats
    rows: Floats
    is_cut_short: bool


def span(event: Event) -> tuple[int, int]:
    return samples_in(event.start_s), samples_in(event.end_s)


def follow(
    parts: Iterable[Readings],
    curves: Curves,
    width: int,
    whole: Iterable[tuple[int, int]] = (),
    capacity: int = CAPACITY,
) -> Thinned:
    """`width` curves over up to `MAX_HOURS` of a recording, a chunk at a time. A span in `whole` is one chunk."""
    kept, spans, is_cut_short = _Kept(curves, width), deque(sorted(whole)), False
    context = StreamContext(Stamp(Stream("picture", "lower_back")))  # The ring is the same for every placement.
    scheduler = Scheduler(context, lambda run: [_Chunks(run, kept, spans)], capacity)
    for block in resampled(parts):
        room = max(samples_in(MAX_HOURS * 3600) - block.first_index, 0)
        list(scheduler.push(SampleBlock(block.first_index, block.rows[:room])))
        if is_cut_short := room < len(block.rows):
            break
    list(scheduler.close())
    rows = np.insert(kept.rows, np.flatnonzero(np.diff(kept.rows[:, 0])) + 1, np.nan, axis=0)
    return Thinned(rows[:, 1], rows[:, 2:], is_cut_short)


class _Kept:
    def __init__(self, curves: Curves, width: int) -> None:
        self.rows = np.empty((0, 2 + width))
        """The run, the index in the stream, then the curves."""
        self._curves, self._stride = curves, 1

    def add(self, ring: Ring, start: int, stop: int) -> None:
        first, rows = self._curves(ring, start, stop)
        index = np.arange(start + -start % self._stride, stop, self._stride)
        added = np.column_stack((np.full(len(index), ring.first_index), index, rows[index - first]))
        self.rows = np.vstack((self.rows, added))
        while len(self.rows) > MAX_POINTS:
            self._stride *= 2
            self.rows = self.rows[self.rows[:, 1] % self._stride == 0]


class _Chunks(Detector):
    """Finds nothing, but keeps each chunk of a run once its margin has come too."""

    wake_at = 0

    def __init__(self, run: Run, kept: _Kept, whole: deque[tuple[int, int]]) -> None:
        super().__init__(run)
        self._kept, self._whole, self._start = kept, whole, self.ring.start

    def scan(self, hops: range, *, final: bool) -> Collection[int]:
        return ()

    def update(self, earlier: Sequence[Finding], *, final: bool) -> list[Finding]:
        while self._start < self.ring.stop:
            stop = self._next_stop()
            self.wake_at = stop + MARGIN
            if not final and self.wake_at > self.ring.stop:
                break
            self._kept.add(self.ring, self._start, min(stop, self.ring.stop))
            self._start = stop
        return []

    def _next_stop(self) -> int:
        while self._whole and self._whole[0][1] <= self._start:
            self._whole.popleft()
        if not self._whole:
            return self._start + CHUNK
        begin, end = self._whole[0]
        return end if begin <= self._start else min(self._start + CHUNK, begin)
