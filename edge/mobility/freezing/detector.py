"""Freezing of gait: windows, through a model, to events. An episode is reported 3.5 s after its end."""

from collections import deque
from collections.abc import Collection, Sequence
from typing import NamedTuple

from edge.detector import NEVER, Detector, Finding, Run
from edge.features.gravity_axes import WINDOW
from edge.mobility.activity.log import DOWN, activity_log
from edge.mobility.falls.overlap import stop_before_fall
from edge.mobility.freezing.episodes import Episode, EpisodeTracker
from edge.mobility.freezing.parameters import FreezingParameters
from edge.mobility.freezing.windows import LAG, WindowMeasurer
from edge.mobility.segments import FreezeSegment
from edge.models.model import Model
from edge.quality.faults import FaultThrottle, abstention
from protocols.events import Freeze
from protocols.samples import ON_ARM


class FreezeDetector(Detector):
    """For each model of freezing, finds a `FreezeSegment` as an episode grows and a `freeze` event when it ends."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._throttle = run.context.across_gaps(FaultThrottle)
        self._models: Sequence[Model] | None = None
        self._trackers: list[_ModelTracker] = []

    def scan(self, hops: range, *, final: bool) -> Collection[int]:
        wanted = set()
        if self._models is not self.run.context.models and not any(each.episodes.is_open for each in self._trackers):
            self._follow_models(hops.start)
            wanted.add(hops.start)
        for tracker in self._trackers:
            tracker.score(hops[-1], final=final)
            wanted.update(change.at for change in tracker.changes)
        return wanted

    def update(self, earlier: Sequence[Finding], *, final: bool) -> list[Finding]:
        findings: list[Finding] = []
        now, self.wake_at = self.ring.stop, NEVER
        for tracker in self._trackers:
            name = tracker.model.manifest.name
            while tracker.changes and (final or tracker.changes[0].at <= now):
                _, ended, ongoing, tracker.outside = tracker.changes.popleft()
                for start, end, probability in ended:
                    if (stop := stop_before_fall(self.run, start, end)) is None or not self._may_freeze(start, stop):
                        continue
                    event = Freeze(**self.run.stamp(start, stop), probability=round(probability, 3), model=name)
                    findings += FreezeSegment(start, stop), event
                findings += [FreezeSegment(*ongoing)] if ongoing and self._may_freeze(*ongoing) else []
            if tracker.outside:
                fault = abstention(now, f"Model {name} is not looking for freezing: {tracker.outside}.")
                findings.append(fault)
                self.wake_at = min(self.wake_at, self._throttle.quiet_until(fault))  # To say it again.
        return findings

    def _may_freeze(self, start: int, stop: int) -> bool:
        """A long freeze can itself pass for cycling, so a ride rules one out only if it was under way before."""
        log = activity_log(self.run)
        was_on_foot = log.at(max(start - WINDOW, self.ring.first_index)) in ("standing", "walking")
        ruling_out = [each for each in DOWN if each != "cycling" or not was_on_foot]
        return not log.is_mostly(start, stop, "running", *ruling_out)

    def _follow_models(self, now: int) -> None:
        """A new model joins the run where it is. An arm ignores those that are there for other sensors."""
        run, kept = self.run, {tracker.model: tracker for tracker in self._trackers}
        self._models = run.context.models
        is_concerned = run.stream.placement not in ON_ARM or run.stream.has_own_models
        self._trackers = [
            kept.get(model) or _ModelTracker(run, model, max(self.ring.start, now - WINDOW))
            for model in self._models
            if model.manifest.task == "freeze" and is_concerned
        ]


class _Change(NamedTuple):
    """What is known from the sample `at` on."""

    at: int
    ended: list[Episode]
    ongoing: tuple[int, int] | None
    outside: str | None


class _ModelTracker:
    """Scores one model's windows as soon as their samples are in the ring, and queues what they show."""

    def __init__(self, run: Run, model: Model, since: int) -> None:
        manifest = model.freeze_manifest
        self.model = model
        self.episodes = EpisodeTracker(manifest.threshold, run.parameters(FreezingParameters))
        self.changes: deque[_Change] = deque()
        self.outside = _unsuited(run, model)
        """Why the model is not scoring at present. The words stay the same while the cause does."""
        self._windows = None if self.outside else WindowMeasurer(run.ring, manifest.features, manifest.domain, since)
        self._newest = _Change(since, [], None, None)

    def score(self, until: int, *, final: bool) -> None:
        if not self._windows:
            return
        windows = self._windows.measure(until, final=final)
        rows = [window.features for window in windows if window.features is not None]
        probabilities = iter(self.model.probability_of_each(rows) if rows else ())
        for window in windows:
            ended = self.episodes.push(window, 0.0 if window.features is None else next(probabilities))
            if ended or self.episodes.ongoing != self._newest.ongoing or window.outside != self._newest.outside:
                self._newest = _Change(window.stop + LAG, ended, self.episodes.ongoing, window.outside)
                self.changes.append(self._newest)
        if final:
            self.changes.append(_Change(until, self.episodes.close(), None, self._newest.outside))


def _unsuited(run: Run, model: Model) -> str | None:
    """Why the model can score none of this run, if so."""
    domain, placement = model.freeze_manifest.domain, run.stream.placement
    if placement != domain.placement:
        return f"it was trained for the placement {domain.placement}, not {placement}"
    present = {"accelerometer": run.ring.has_acc, "gyroscope": run.ring.has_gyr}
    return next((f"it needs the {sensor}" for sensor in domain.sensors if not present[sensor]), None)
