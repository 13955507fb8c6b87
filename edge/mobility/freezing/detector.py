"""Freezing of gait: windows, through a model, to events."""

from collections import deque
from typing import NamedTuple

from edge.detector import Stamp
from edge.mobility.freezing.backlog import Backlog
from edge.mobility.freezing.episodes import Episode, Episodes
from edge.mobility.freezing.windows import LAG, WINDOW, Glance, Windows
from edge.models.model import Model
from edge.signal.ring import NEVER, Ring
from protocols.events import Freeze
from protocols.manifest import Domain
from protocols.samples import Placement


class _Change(NamedTuple):
    """What holds from the sample `at`."""

    at: int
    ended: list[Episode]
    outside: str | None
    ongoing: tuple[int, int] | None = None


class FreezeWatcher:
    """Reports an episode 3.5 s after its end. It scores ahead, and shows each change only when its time has come."""

    def __init__(self, ring: Ring, stamp: Stamp, model: Model) -> None:
        self._ring, self._stamp = ring, stamp
        self.model = model
        domain = model.freeze_manifest.domain
        unsuited = _unsuited(domain, stamp.stream.placement, ring)
        since = max(ring.start, ring.stop - WINDOW)  # A model that is swapped in joins a run that is under way.
        self._is_suited = not unsuited
        self._windows = Windows(ring, model.plan, domain, since)
        self._episodes = Episodes(model.freeze_manifest.threshold)
        self._backlog = Backlog(self._windows, model.probability_of_each)
        self._now = _Change(since, [], unsuited)
        self._coming: deque[_Change] = deque()
        self.due = NEVER if unsuited else self._windows.due

    @property
    def abstention(self) -> str | None:
        """Why the model is not scoring now, or None if it is. The words stay the same while the cause does."""
        outside = self._now.outside
        return outside and f"Model {self.model.manifest.name} is not looking for freezing: {outside}."

    @property
    def ongoing(self) -> tuple[int, int] | None:
        """The samples of an episode that has not yet ended."""
        return self._now.ongoing

    @property
    def is_busy(self) -> bool:
        """Whether an episode has begun, even one that may yet not count. To know that, it scores the backlog."""
        for window, probability in self._backlog.take():
            self._episodes.push(window, probability)
        return self._episodes.is_open or bool(self._coming)

    def look(self, *, final: bool) -> list[Freeze]:
        if not self._is_suited or (self._ring.stop < self.due and not final):
            return []
        coming, ended = self._coming, []
        self._follow(self._windows.glance(final=final))
        if final:
            coming.append(_Change(self._ring.stop, self._episodes.close(), self._latest.outside))
        while coming and (final or coming[0].at <= self._ring.stop):
            self._now = coming.popleft()
            ended += self._now.ended
        self.due = coming[0].at if coming else self._windows.due
        return [
            Freeze(**self._stamp(start, stop), probability=round(probability, 3), model=self.model.manifest.name)
            for start, stop, probability in ended
        ]

    @property
    def _latest(self) -> _Change:
        return self._coming[-1] if self._coming else self._now

    def _follow(self, glances: list[Glance]) -> None:
        episodes, (_, _, outside, ongoing) = self._episodes, self._latest
        scored = self._backlog.add(glances, is_alert=episodes.is_alert)
        for window, probability in scored:
            ended = episodes.push(window, probability)
            if ended or (window.outside, episodes.ongoing) != (outside, ongoing):
                outside, ongoing = window.outside, episodes.ongoing
                self._coming.append(_Change(window.stop + LAG, ended, outside, ongoing))
        for glance in () if scored else glances:
            if glance.outside != outside:
                outside = glance.outside
                self._coming.append(_Change(glance.stop + LAG, [], outside))


def _unsuited(domain: Domain, placement: Placement, ring: Ring) -> str | None:
    if placement != domain.placement:
        return f"it was trained for the placement {domain.placement}, not {placement}"
    present = {"accelerometer": ring.has_acc, "gyroscope": ring.has_gyr}
    return next((f"it needs the {sensor}" for sensor in domain.sensors if not present[sensor]), None)
