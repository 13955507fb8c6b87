"""Joins scored windows into episodes of freezing."""

from typing import NamedTuple

from edge.mobility.freezing.parameters import FreezingParameters
from edge.mobility.freezing.windows import Window
from protocols.samples import samples_in

MAX_PART = samples_in(30.0)  # A longer episode is reported in consecutive parts, so that subscribers hear of it.
MAX_WITHOUT_TREMBLING = samples_in(90.0)  # Further than this from any trembling, the wearer is taken to be standing.


class Episode(NamedTuple):
    start: int
    stop: int
    probability: float


class EpisodeTracker:
    """An episode lasts while the mean probability of three neighbouring windows is above the model's threshold.

    It is reported only if trembling confirms it somewhere, as the parameters define.
    """

    def __init__(self, threshold: float, parameters: FreezingParameters | None = None) -> None:
        self._threshold, self._parameters = threshold, parameters or FreezingParameters()
        self._undecided: tuple[Window, float] | None = None  # Waits for its later neighbour.
        self._earlier_probability = 0.0
        self._open: list[Episode] = []  # One for each window of the episode that is not yet reported.
        self._trembling_windows = 0
        self._confirmed_at: int | None = None

    @property
    def ongoing(self) -> tuple[int, int] | None:
        """The unreported samples of a confirmed episode that has not ended."""
        return (self._open[0].start, self._open[-1].stop) if self._confirmed_at is not None and self._open else None

    @property
    def is_open(self) -> bool:
        """Whether an episode has begun, confirmed or not."""
        return bool(self._open)

    def push(self, window: Window, probability: float) -> list[Episode]:
        """Take the next window, and return what has ended. One outside the domain, or after a gap, ends an episode."""
        if window.outside:
            return self.close()
        if self._undecided and self._undecided[0].stop == window.start:
            ended = self._decide(*self._undecided, probability)
        else:
            ended = self.close()
            self._earlier_probability = probability
        self._undecided = window, probability
        return ended

    def close(self) -> list[Episode]:
        """End the open episode, and return it if it is confirmed."""
        undecided, self._undecided = self._undecided, None
        return self._decide(*undecided, undecided[1]) + self._end() if undecided else []

    def _decide(self, window: Window, probability: float, later_probability: float) -> list[Episode]:
        smoothed = (self._earlier_probability + probability + later_probability) / 3
        self._earlier_probability = probability
        has_lapsed = self._confirmed_at is not None and window.start - self._confirmed_at > MAX_WITHOUT_TREMBLING
        if smoothed <= self._threshold or has_lapsed:
            return self._end()
        is_sure = window.is_trembling and smoothed > self._parameters.min_probability
        self._trembling_windows = self._trembling_windows + 1 if is_sure else 0
        if self._trembling_windows >= self._parameters.min_trembling_s:  # A window stands for one second.
            self._confirmed_at = window.start
        length = window.start - self._open[0].start if self._open else 0
        part = self._report() if self._confirmed_at is not None and length >= MAX_PART else []
        if self._confirmed_at is None and length >= MAX_WITHOUT_TREMBLING:
            del self._open[0]
        self._open.append(Episode(window.start, window.stop, smoothed))
        return part

    def _end(self) -> list[Episode]:
        ended = [] if self._confirmed_at is None else self._report()
        self._open, self._trembling_windows, self._confirmed_at = [], 0, None
        return ended

    def _report(self) -> list[Episode]:
        windows, self._open = self._open, []
        return [Episode(windows[0].start, windows[-1].stop, sum(each.probability for each in windows) / len(windows))]
