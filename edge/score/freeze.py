"""Freezing of gait: windows, through a model, to events."""

from edge.assess.stamp import Stamp
from edge.score.episodes import Episodes
from edge.score.model import Model
from edge.score.windows import WINDOW, Windows
from edge.signal.hops import NEVER
from edge.signal.ring import Ring
from protocols.events import Freeze
from protocols.manifest import Domain
from protocols.samples import Placement


class FreezeWatcher:
    """Reports an episode 3.5 s after its end."""

    def __init__(self, ring: Ring, stamp: Stamp, model: Model) -> None:
        self._stamp = stamp
        self.model = model
        domain = model.freeze_manifest.domain
        self._outside = _unsuited(domain, stamp.stream.placement, ring)
        since = max(ring.start, ring.stop - WINDOW)  # A model that is swapped in joins a run that is under way.
        self._windows = None if self._outside else Windows(ring, model.plan, domain, since)
        self._episodes = Episodes(model.freeze_manifest.threshold)

    @property
    def due(self) -> int:
        return self._windows.due if self._windows else NEVER

    @property
    def abstention(self) -> str | None:
        """Why the model is not scoring now, or None if it is. The words stay the same while the cause does."""
        return self._outside and f"Model {self.model.manifest.name} is not looking for freezing: {self._outside}."

    @property
    def ongoing(self) -> tuple[int, int] | None:
        """The samples of an episode that has not yet ended."""
        return self._episodes.ongoing

    @property
    def is_busy(self) -> bool:
        return self._episodes.is_open

    def look(self, *, final: bool) -> list[Freeze]:
        if self._windows is None:
            return []
        ended = []
        for window in self._windows.look(final=final):
            self._outside = window.outside
            probability = 0.0 if window.features is None else self.model.probability(window.features)
            ended += self._episodes.push(window, probability)
        if final:
            ended += self._episodes.close()
        return [
            Freeze(**self._stamp(start, stop), probability=round(probability, 3), model=self.model.manifest.name)
            for start, stop, probability in ended
        ]


def _unsuited(domain: Domain, placement: Placement, ring: Ring) -> str | None:
    if placement != domain.placement:
        return f"it was trained for the placement {domain.placement}, not {placement}"
    present = {"accelerometer": ring.has_acc, "gyroscope": ring.has_gyr}
    return next((f"it needs the {sensor}" for sensor in domain.sensors if not present[sensor]), None)
