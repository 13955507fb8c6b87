"""Windows that wait to be scored. Most never are, since no episode counts without a sustained and likely struggle."""

from collections.abc import Callable, Sequence
from itertools import pairwise

from edge.score.episodes import MAX_DOUBT, SURE
from edge.score.windows import STEP, Window
from protocols.samples import Floats

REACH = MAX_DOUBT // STEP + 4  # Windows that an episode can reach back to, with those that its two ends are judged by.
MIN_PAIR_SUM = 3 * SURE - 1  # A mean of three is above `SURE` only if two add up to this, as the third is at most 1.


class Backlog:
    def __init__(self, score: Callable[[Sequence[Floats]], list[float]]) -> None:
        """`score` gives the probability of each row of features."""
        self._score = score
        self._waiting: list[Window] = []
        self._newest = Window(0, 0)

    def add(self, windows: list[Window]) -> bool:
        """Returns whether these may make an episode count."""
        self._waiting = self._waiting[-REACH:] + windows
        recent = [self._newest, *windows]
        self._newest = recent[-1]
        struggling = [window for window in recent if window.struggling]
        is_pair = [one.stop == other.start for one, other in pairwise(struggling)]
        return any(is_pair) and any(
            is_next and one + other >= MIN_PAIR_SUM
            for is_next, (one, other) in zip(is_pair, pairwise(self._probabilities(struggling)), strict=True)
        )

    def take(self) -> list[tuple[Window, float]]:
        """All that wait, each with its probability."""
        windows, self._waiting = self._waiting, []
        return list(zip(windows, self._probabilities(windows), strict=True))

    def _probabilities(self, windows: list[Window]) -> list[float]:
        rows = [window.features for window in windows if window.features is not None]
        scored = iter(self._score(rows) if rows else ())
        return [0.0 if window.features is None else next(scored) for window in windows]
