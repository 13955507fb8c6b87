"""Fits a run of samples to a named test of mobility, and measures it."""

from collections.abc import Callable, Collection, Sequence

from edge.clinical.laps import MIN_MOVING_DPS, MovingPeriods, match_laps
from edge.clinical.phases import PhaseSpan, join_turns, measure_features, measure_phase
from edge.clinical.pooling import pooled, pooled_walks
from edge.clinical.trials import MAX_TRIAL_S, TrialEnded, TrialMismatch, TrialResult, fit_run
from edge.clinical.tug.detector import NoTug
from edge.detector import Detector, Finding, Run
from edge.mobility.gait.movement import MovementTracker
from edge.mobility.gait.parameters import GaitParameters
from edge.mobility.gait.steps import steps_between
from edge.mobility.kinematics import turn_axis
from edge.mobility.segments import TransitionSegment, TurnSegment
from edge.mobility.sway.parameters import SwayParameters
from edge.models.trial_features import WHOLE
from edge.stamp import significant
from protocols.clinical import ClinicalTest, clinical_test
from protocols.events import Phase, Stance, Tug, Turn, Walk
from protocols.events.base import BaseEvent
from protocols.events.trials import Measures
from protocols.samples import GYR, RATE_HZ, samples_in

MIN_SHARE_OF_DURATION = 0.85  # Settling in, and an examiner's early "stop", take the rest.

# In a live stream, which nobody starts or stops:
STILL = samples_in(4.0)  # Longer than a pause within a walk.
LONG_WAIT = samples_in(300.0)  # Half of what a trial's ring holds, so that a trial that begins now still fits.
# By kind of test, the event that shows a try at it. Without one, the wearer was only waiting or getting ready.
TRIED_BY = {"tug": "sit_to_stand", "laps": "walk", "timed_walk": "walk", "stand": "stance"}
# Stillness is no end to these: a stance is nothing else, and a wearer may stand for a while after rising.
ENDED_BY = {"tug": "stand_to_sit", "stand": "stance"}


class MobilityTrialDetector(Detector):
    """Finds the `RunResults` of a run that ends. If the stream repeats its test, it also finds each `TrialEnded`."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._test = clinical_test(run.stream.test or "")
        self._movement = MovementTracker(self.ring, run.parameters(GaitParameters).max_break_s)
        self._event_types: set[str] = set()

    def scan(self, hops: range, *, final: bool) -> Collection[int]:
        if not self.run.stream.repeats:
            return ()
        self._movement.follow(hops)  # Such a stream is pushed a hop at a time, so this reads nothing ahead.
        return hops

    def update(self, earlier: Sequence[Finding], *, final: bool) -> list[Finding]:
        run, ring, kind = self.run, self.ring, self._test.kind
        if ring.start == ring.first_index:  # A longer run is no trial.
            self._event_types.update(each.type for each in earlier if isinstance(each, BaseEvent))
        if not final:
            return [TrialEnded()] if run.stream.repeats and self._has_ended() else []
        # A gyroscope alone finds nothing but turns.
        if run.stream.repeats and (TRIED_BY[kind] if ring.has_acc else "turn") not in self._event_types:
            return []
        return [fit_run(run, lambda: _FITS[kind](run, self._test))]

    def _has_ended(self) -> bool:
        ring = self.ring
        if ring.has_acc:
            has_moved = self._movement.last_moved > ring.first_index
            is_still = ring.stop - self._movement.last_moved >= STILL
        else:
            has_moved = "turn" in self._event_types
            is_still = bool(ring.last(STILL)[:, GYR].var(axis=0).sum() < MIN_MOVING_DPS**2)
        if is_still and ring.stop - ring.first_index >= LONG_WAIT:
            return True
        ended_by = ENDED_BY.get(self._test.kind)
        return ended_by in self._event_types if ended_by else is_still and has_moved


def tug_result(run: Run, tug: Tug) -> TrialResult:
    """Return a `tug` event as a trial."""
    return _result(run, samples_in(tug.start_s), samples_in(tug.end_s), tug.phases, {"steps": tug.steps}, tug.features)


def _fit_tugs(run: Run, test: ClinicalTest) -> list[TrialResult]:
    if not run.ring.has_acc:
        raise TrialMismatch("no accelerometer, which is needed to find the rise and the sit")
    if not run.recent(Tug):
        no_tug = run.latest(NoTug)
        raise TrialMismatch(no_tug.reason if no_tug else "no rise from a seat")
    return [tug_result(run, tug) for tug in run.recent(Tug)]


def _fit_laps(run: Run, test: ClinicalTest) -> list[TrialResult]:
    ring = run.ring
    steps = steps_between(run, ring.start, ring.stop) if ring.has_acc else None
    return [_walk_result(run, match_laps(test.segments, ring, join_turns(run.recent(TurnSegment), steps)))]


def _fit_timed_walk(run: Run, test: ClinicalTest) -> list[TrialResult]:
    moving = MovingPeriods(run.ring)
    start, stop = moving.trimmed(run.ring.start, run.ring.stop)
    stop = min(stop, start + samples_in(test.duration_s or MAX_TRIAL_S))  # So that counts of steps compare.
    _check_duration(test, "walked", moving.within(start, stop) / RATE_HZ)
    return [_walk_result(run, [PhaseSpan(test.segments[0], start, stop)])]


def _fit_stance(run: Run, test: ClinicalTest) -> list[TrialResult]:
    if not run.ring.has_acc:
        raise TrialMismatch("no accelerometer, which is needed to measure sway")
    stance = max(run.recent(Stance), key=lambda each: each.duration_s, default=None)
    if stance is None:
        needed_s = run.parameters(SwayParameters).min_duration_s
        raise TrialMismatch(f"no quiet standing: the wearer was never upright and still for {needed_s:g} s")
    _check_duration(test, "stood still", stance.duration_s)
    start, stop = samples_in(stance.start_s), samples_in(stance.end_s)
    phase = measure_phase(run, PhaseSpan(test.segments[0], start, stop), None)
    return [TrialResult(start, stop, [phase], pooled([stance]), phase.features)]


_FITS: dict[str, Callable[[Run, ClinicalTest], list[TrialResult]]] = {
    "tug": _fit_tugs,
    "laps": _fit_laps,
    "timed_walk": _fit_timed_walk,
    "stand": _fit_stance,
}


def _walk_result(run: Run, spans: list[PhaseSpan]) -> TrialResult:
    ring, start, stop = run.ring, spans[0].start or 0, spans[-1].stop or 0
    if ring.has_acc and not run.recent(Walk):
        raise TrialMismatch("no walking: the wearer moved, but no steps were found")
    if any(start < transition.stop and transition.start < stop for transition in run.recent(TransitionSegment)):
        raise TrialMismatch("the wearer rose or sat down during the walk, which must begin and end standing")
    steps = steps_between(run, start, stop) if ring.has_acc else None
    inside = [turn for turn in run.recent(TurnSegment) if start < turn.middle < stop]
    largest = max(inside, key=lambda turn: turn.angle_deg, default=None)
    axis = turn_axis(ring, largest.start, largest.stop) if largest else None
    phases = [measure_phase(run, span, steps, axis) for span in spans]
    turns = [turn for turn in run.recent(Turn) if start <= turn.start_s * RATE_HZ < stop]
    turning = pooled([turn.model_copy(update={"angle_deg": abs(turn.angle_deg)}) for turn in turns])
    extra = {"steps": len(steps) if steps else None} | {f"turn_{name}": value for name, value in turning.items()}
    return _result(run, start, stop, phases, extra, measure_features(run, WHOLE, start, stop, steps, axis))


def _check_duration(test: ClinicalTest, did: str, duration_s: float) -> None:
    if test.duration_s and duration_s < MIN_SHARE_OF_DURATION * test.duration_s:
        raise TrialMismatch(f"the wearer {did} for {duration_s:.1f} s, and the test takes {test.duration_s:g} s")


def _result(
    run: Run, start: int, stop: int, phases: list[Phase], extra: Measures, features: Measures | None
) -> TrialResult:
    start_s, end_s = start / RATE_HZ, stop / RATE_HZ
    measures = {"duration_s": significant(end_s - start_s), **pooled_walks(run.recent(Walk), start_s, end_s), **extra}
    for phase in phases:
        for name, value in phase.model_dump(exclude={"name", "start_s", "end_s", "features"}).items():
            if name != "angle_deg" or phase.name.startswith("turn"):
                measures[f"{phase.name}_{name}"] = None if value is None else abs(value)
    return TrialResult(start, stop, phases, measures, features)
