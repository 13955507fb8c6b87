"""Windows that wait to be measured and scored. Most never are: no episode counts without a likely, lasting struggle."""

from collections.abc import Callable, Sequence
from itertools import chain, pairwise

from edge.mobility.freezing.episodes import MAX_DOUBT, SURE
from edge.mobility.freezing.windows import STEP, WINDOW, Glance, Window, Windows
from edge.signal.ring import CAPACITY
from protocols.samples import Floats

REACH = MAX_DOUBT // STEP + 4  # Windows that an episode can reach back to, with those that its two ends are judged by.
MAX_WAITING = (CAPACITY - 2 * WINDOW) // STEP  # The ring still holds these when the next one comes.
MIN_PAIR_SUM = 3 * SURE - 1  # A mean of three is above `SURE` only if two add up to this, as the third is at most 1.


class Backlog:
    def __init__(self, windows: Windows, score: Callable[[Floats | Sequence[Floats]], list[float]]) -> None:
        """`score` gives the probability of each row of features."""
        self._windows, self._score = windows, score
        self._waiting: list[Glance] = []
        self._newest: list[Glance] = []
        self._known: dict[int, float] = {}  # Probabilities by first row, of the latest pairs.

    def add(self, glances: list[Glance], *, is_alert: bool) -> list[tuple[Window, float]]:
        """Returns all that wait if the episodes are alert, or if these could make one count. Otherwise none."""
        self._waiting += glances
        recent = self._newest + glances
        self._newest = recent[-1:]
        if is_alert or self._has_likely_pair(recent):
            return self.take()
        if len(self._waiting) > MAX_WAITING:
            self._windows.skip(self._waiting[:-REACH])
            del self._waiting[:-REACH]
        return []

    def take(self) -> list[tuple[Window, float]]:
        """All that wait, each with its probability."""
        windows, self._waiting = self._windows.measure(self._waiting), []
        rows = [window.features for window in windows if window.features is not None]
        scored = iter(self._score(rows) if rows else ())
        return [(window, 0.0 if window.features is None else next(scored)) for window in windows]

    def _has_likely_pair(self, glances: list[Glance]) -> bool:
        pairs = [(one, other) for one, other in pairwise(glances) if one.may_struggle and other.may_struggle]
        if not pairs:
            return False
        known = self._known
        new = {each.first_row: each for each in chain(*pairs) if each.first_row not in known}
        known |= zip(new, self._score(self._windows.features(list(new.values()))), strict=True)
        newest = pairs[-1][1].first_row
        self._known = {newest: known[newest]}
        return any(known[one.first_row] + known[other.first_row] >= MIN_PAIR_SUM for one, other in pairs)
