"""Joins scored windows into episodes of freezing."""

from typing import NamedTuple

from edge.mobility.freezing.windows import Window
from protocols.samples import samples_in

SURE = 0.6  # An episode counts once the model is this sure while the legs struggle,
SURE_WINDOWS = 2  # in this many windows running.
PART = samples_in(30.0)  # A longer episode is reported in consecutive parts, so that subscribers hear of it.
MAX_DOUBT = samples_in(90.0)  # Further than this from any struggle, the wearer is taken to be standing.


class Episode(NamedTuple):
    start: int
    stop: int
    probability: float


class Episodes:
    """An episode lasts while the mean probability of three neighbouring windows is above the threshold."""

    def __init__(self, threshold: float) -> None:
        self._threshold = threshold
        self._waiting: tuple[Window, float] | None = None  # For its later neighbour.
        self._earlier = 0.0
        self._open: list[Episode] = []  # One for each window of the episode that is not yet reported.
        self._sure_run = 0
        self._sure_at: int | None = None  # None until the episode counts.

    @property
    def ongoing(self) -> tuple[int, int] | None:
        """The unreported span of an episode that already counts."""
        return (self._open[0].start, self._open[-1].stop) if self._sure_at is not None and self._open else None

    @property
    def is_alert(self) -> bool:
        """Whether an episode counts, or the next window could make one count."""
        return self._sure_at is not None or self._sure_run > 0

    @property
    def is_open(self) -> bool:
        """Whether an episode has begun, even one that may yet not count."""
        return bool(self._open)

    def push(self, window: Window, probability: float) -> list[Episode]:
        """Take the next window. One that is outside the domain, or after a gap, ends an episode."""
        if window.outside:
            return self.close()
        if self._waiting and self._waiting[0].stop == window.start:
            ended = self._decide(*self._waiting, later=probability)
        else:
            ended = self.close()
            self._earlier = probability
        self._waiting = window, probability
        return ended

    def close(self) -> list[Episode]:
        waiting, self._waiting = self._waiting, None
        return self._decide(*waiting, later=waiting[1]) + self._end() if waiting else []

    def _decide(self, window: Window, probability: float, *, later: float) -> list[Episode]:
        smoothed = (self._earlier + probability + later) / 3
        self._earlier = probability
        if smoothed <= self._threshold or (self._sure_at is not None and window.start - self._sure_at > MAX_DOUBT):
            return self._end()
        self._sure_run = self._sure_run + 1 if window.struggling and smoothed > SURE else 0
        if self._sure_run >= SURE_WINDOWS:
            self._sure_at = window.start
        so_far = window.start - self._open[0].start if self._open else 0
        part = self._report() if self._sure_at is not None and so_far >= PART else []
        if self._sure_at is None and so_far >= MAX_DOUBT:
            del self._open[0]
        self._open.append(Episode(window.start, window.stop, smoothed))
        return part

    def _end(self) -> list[Episode]:
        ended = [] if self._sure_at is None else self._report()
        self._open, self._sure_run, self._sure_at = [], 0, None
        return ended

    def _report(self) -> list[Episode]:
        windows, self._open = self._open, []
        return [Episode(windows[0].start, windows[-1].stop, sum(each.probability for each in windows) / len(windows))]
