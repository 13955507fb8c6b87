"""Activity: a model tells how the wearer moves, and physical rules tell the posture when they do not."""

from collections import deque
from collections.abc import Callable, Collection, Sequence
from functools import cache
from itertools import groupby

import numpy as np

from edge.detector import Detector, Finding, Run
from edge.mobility.activity.log import LoggedActivity, activity_log, published_name
from edge.mobility.activity.machines import RideTracker
from edge.mobility.activity.movement import MovementDecoder
from edge.mobility.activity.parameters import ActivityParameters
from edge.mobility.activity.posture import PostureTracker
from edge.mobility.activity.windows import LAG, STEP, Vector, Window, WindowMeasurer
from edge.mobility.segments import FallSegment, KnownForward, TransitionSegment, WalkSegment
from edge.models.model import Model, load_model
from edge.quality.faults import Fault
from protocols.events import Activity
from protocols.events.activity import ActivityName
from protocols.manifest import Movement
from protocols.samples import ACC, RATE_HZ, samples_in

MAX_REMEMBERED_GAP = samples_in(60.0)  # A ride goes on across a shorter one.
STANDING_BESIDE_SEAT = samples_in(1.0)  # Just before a sit, and just after a rise.
MAX_SEATED_BEFORE = samples_in(120.0)  # A rise shows that the stillness before it was sitting.
REMOUNTED = "The sensor now sits another way on the body. Upright and forward are learned again as the wearer walks."


class _StreamState:
    """What outlasts a gap."""

    posture: PostureTracker | None = None
    decoder: MovementDecoder | None = None
    follow_walks: Callable[[], None] | None = None
    published: ActivityName | None = None
    stop = 0


class ActivityDetector(Detector):
    """Keeps the stream's `ActivityLog`, and finds `activity` events that cover the whole run."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        first, self._parameters = self.ring.first_index, run.parameters(ActivityParameters)
        self._log = activity_log(run)
        self._state = state = run.context.across_gaps(_StreamState)
        self._is_on_thigh = run.stream.placement == "pocket"
        self._posture = state.posture = state.posture or PostureTracker(self._parameters, is_on_thigh=self._is_on_thigh)
        is_recent = first - state.stop < MAX_REMEMBERED_GAP
        self._decoder = state.decoder = (is_recent and state.decoder) or MovementDecoder()
        if state.follow_walks:
            state.follow_walks()  # The run before reported its last walk after this detector had closed.
        state.follow_walks = self._follow_walks
        self._walk: WalkSegment | None = None
        if first > state.stop:
            self._posture.note_gap()
        self._log.add(first, "unknown")
        self._model = (
            next((each for each in run.context.models if each.manifest.task == "activity"), None) or _shipped()
        )
        manifest = self._model.activity_manifest
        self._measurer = WindowMeasurer(self.ring, manifest.features, manifest.domain)
        self._ride = RideTracker(self.ring)
        self._windows: deque[tuple[Window, list[float] | None]] = deque()
        self._transitions: deque[TransitionSegment] = deque()  # That no window has reached yet.
        self._movement: Movement | None = None
        self._movement_since = self._seat_changed_to = self._fallen_to = self._published_to = first
        self.wake_at = first + LAG + STEP + LAG

    def scan(self, hops: range, *, final: bool) -> Collection[int]:
        windows = self._measurer.measure(hops[-1]) if self.ring.has_acc else []
        rows = [window.features for window in windows if window.features is not None]
        probabilities = iter(self._model.probabilities_of_each(rows) if rows else ())
        self._windows += [(window, None if window.features is None else next(probabilities)) for window in windows]
        return ()

    def update(self, earlier: Sequence[Finding], *, final: bool) -> list[Finding]:
        now, remounts = self.ring.stop, self._posture.remounts
        for each in earlier:
            if isinstance(each, TransitionSegment):
                self._note_transition(each)
            elif isinstance(each, FallSegment):
                self._note_fall(each)
        if now < self.wake_at and not final:
            return []
        self.wake_at += STEP
        self._follow_walks()
        while self._windows and self._windows[0][0].stop + LAG <= now:
            self._classify(*self._windows.popleft())
        if final:
            self._follow_transitions(now)
            self._state.stop = now
        # The newest window is held back, since the next may show it to have been a passing doubt.
        findings: list[Finding] = [*self._publish(now if final else now - LAG - STEP, final=final)]
        if self._posture.remounts > remounts:
            findings.append(Fault(now, now, "remounted", REMOUNTED))
            findings.append(KnownForward(np.zeros(3)))  # The old one is in axes that no longer hold.
        return findings

    def _classify(self, window: Window, probabilities: list[float] | None) -> None:
        if window.start < self._fallen_to:
            return
        if not (window.is_in_domain and self.run.is_usable):
            self._movement = None
            self._posture.note_gap()
            self._log.add(window.start, "unknown")
            return
        self._follow_transitions((window.start + window.stop) // 2)
        was_riding = self._ride.since is not None
        self._ride.push(window, is_on_foot=self._log.latest in ("standing", "walking"))
        if self._movement == "cycling":
            self._ride.end()  # The road shakes a bicycle too.
        if self._ride.since is not None or (self._ride.is_shaken and self._movement in (None, "idle")):
            probabilities = None
        if probabilities and window.start < self._seat_changed_to:
            probabilities = _without_steps(probabilities)
        if probabilities and self._is_on_thigh:
            probabilities = _for_thigh(probabilities)
        elif probabilities and window.is_vaulting and self._movement != "cycling":
            probabilities = _out_of_saddle(probabilities)
        movement, since = self._decoder.push(window.start, probabilities)
        activity: LoggedActivity
        is_on_foot = movement in ("walking", "stairs", "running")
        if movement != "idle" and self._posture.note_movement(window, is_walking=is_on_foot):
            activity, start = movement, window.start
        else:
            since = since if movement == "idle" else window.start
            movement, (activity, start) = "idle", self._posture.classify(window, self._ride)
            if self._ride.since is not None and not was_riding:
                start = min(start, self._ride.since)
        if movement != self._movement:
            self._movement, self._movement_since = movement, max(since, self._movement_since)
            start = min(start, self._movement_since)
        self._log.add(start, activity)

    def _note_transition(self, transition: TransitionSegment) -> None:
        edge = transition.stop if transition.is_rise else transition.start - STANDING_BESIDE_SEAT
        if self.run.is_usable and not (self._is_on_thigh and not transition.is_rise):
            self._posture.note_upright(self._gravity_mps2(edge, edge + STANDING_BESIDE_SEAT))
        self._transitions.append(transition)

    def _follow_walks(self) -> None:
        """A few steps are too short for the model, but they show which way is up."""
        if (walk := self.run.latest(WalkSegment)) and walk is not self._walk:
            self._walk = walk
            if self._posture.upright is None:
                self._posture.note_upright(self._gravity_mps2(walk.start, walk.stop))
                self._posture.note_seat(is_seated=False)

    def _note_fall(self, fall: FallSegment) -> None:
        self._posture.note_fall(self._gravity_mps2(fall.start - STANDING_BESIDE_SEAT, fall.start))
        self._log.add(fall.impact, "lying")
        self._movement, self._movement_since, self._seat_changed_to = "idle", fall.impact, fall.stop
        self._fallen_to = fall.stop

    def _follow_transitions(self, until: int) -> None:
        while self._transitions and (middle := (self._transitions[0].start + self._transitions[0].stop) // 2) <= until:
            transition = self._transitions.popleft()
            self._posture.note_seat(is_seated=not transition.is_rise)
            self._ride.end()
            if transition.is_rise and self._log.at(transition.start) in ("unknown", "standing"):
                self._log.add(max(transition.start - MAX_SEATED_BEFORE, self._movement_since), "sitting")
            self._log.add(middle, "standing" if transition.is_rise else "sitting")
            self._movement, self._movement_since = "idle", middle
            self._seat_changed_to = middle if transition.is_rise else transition.stop

    def _gravity_mps2(self, start: int, stop: int) -> Vector:
        _, rows = self.ring.around(max(start, self.ring.start), max(stop, self.ring.start + 1))
        gravity_mps2: list[float] = (rows if len(rows) else self.ring.last(1))[:, ACC].mean(axis=0).tolist()
        return gravity_mps2

    def _publish(self, until: int, *, final: bool) -> list[Activity]:
        """Publish the spans that have ended, the beginning of a new one, and a part of a long one."""
        events, spans = [], reversed(list(self._log.spans(self._published_to, until)))
        for activity, parts in groupby(spans, key=lambda span: published_name(span[2])):
            start, stop, is_new = self._published_to, max(end for _, end, _ in parts), activity != self._state.published
            if stop < until or final or is_new or stop - start >= samples_in(self._parameters.max_span_s):
                header, duration_s = self.run.stamp(start, stop), (stop - start) / RATE_HZ
                events.append(Activity(**header, activity=activity, duration_s=duration_s, is_new=is_new))
                self._published_to, self._state.published = stop, activity
        return events


def _without_steps(probabilities: list[float]) -> list[float]:
    """The model sees a rise or a sit as a step."""
    idle, walking, stairs, running, cycling, other = probabilities
    return [idle + walking + stairs + running, 0.0, 0.0, 0.0, cycling, other]


def _out_of_saddle(probabilities: list[float]) -> list[float]:
    """Someone who is not riding already, and so cannot be standing on the pedals, vaults only by walking."""
    idle, walking, stairs, running, cycling, other = probabilities
    return [idle, walking + cycling, stairs, running, 0.0, other]


def _for_thigh(probabilities: list[float]) -> list[float]:
    """The model knows cycling and other exercise only from the trunk, and a thigh's swing can pass for either."""
    idle, walking, stairs, running, cycling, other = probabilities
    return [idle + other, walking + cycling, stairs, running, 0.0, 0.0]


@cache
def _shipped() -> Model:
    return load_model("activity")
