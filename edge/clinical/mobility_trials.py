"""Fits a run of samples to a test of mobility, and measures it."""

from collections.abc import Callable, Iterable, Sequence
from typing import cast

from edge.clinical.laps import Spells, match_laps
from edge.clinical.pooling import pooled, pooled_walks, significant
from edge.clinical.trials import MAX_TRIAL_S, Attempt, Result
from edge.clinical.tug import Segment, Unfit, join_pieces
from edge.mobility.sway.detector import MIN_LENGTH
from edge.models.trial_features import WHOLE
from edge.pipeline.mobility import MobilityWatcher
from edge.quality.detector import Fault
from protocols.clinical import ClinicalTest
from protocols.events import Event, Header, Phase, Stance, Transition, Tug, Turn
from protocols.events.trials import Measures
from protocols.samples import RATE_HZ, samples_in

MIN_SHARE_OF_DURATION = 0.85  # Settling in, and an examiner's early "stop", take the rest.


def fit(test: ClinicalTest, watcher: MobilityWatcher, events: list[Event]) -> list[Result]:
    """The trials in a run that has ended, given its events. Raises `Unfit` if it has none."""
    return _JUDGES[test.kind](test, watcher, events)


def unprompted(tug: Tug, watcher: MobilityWatcher, faults: Iterable[Fault]) -> Attempt:
    """A Timed Up and Go that nobody announced, as a trial with that event's id."""
    header = cast(Header, tug.model_dump(include=set(Header.__annotations__)))
    return _tug(tug, list(watcher.recent_walks)).surveyed(watcher.mover.ring, faults).attempt(header, tug.type)


def _tugs(test: ClinicalTest, watcher: MobilityWatcher, events: list[Event]) -> list[Result]:
    if not watcher.mover.ring.has_acc:
        raise Unfit("no accelerometer, which is needed to find the rise and the sit")
    results = [_tug(tug, events) for tug in events if isinstance(tug, Tug)]
    if not results:
        raise Unfit(watcher.no_tug)
    return results


def _tug(tug: Tug, events: Sequence[Event]) -> Result:
    start, stop = samples_in(tug.start_s), samples_in(tug.end_s)
    return _result(start, stop, tug.phases, events, {"steps": tug.steps}, tug.features)


def _laps(test: ClinicalTest, watcher: MobilityWatcher, events: list[Event]) -> list[Result]:
    ring = watcher.mover.ring
    steps = watcher.walks.steps(ring.start, ring.stop) if ring.has_acc else None
    return _walked(match_laps(test.segments, ring, join_pieces(watcher.pieces, steps)), watcher, events)


def _timed_walk(test: ClinicalTest, watcher: MobilityWatcher, events: list[Event]) -> list[Result]:
    ring = watcher.mover.ring
    moving = Spells(ring)
    start, stop = moving.trimmed(ring.start, ring.stop)
    stop = min(stop, start + samples_in(test.duration_s or MAX_TRIAL_S))  # So that counts of steps compare.
    _check_duration(test, "walked", moving.within(start, stop) / RATE_HZ)
    return _walked([Segment(test.segments[0], start, stop)], watcher, events)


def _walked(segments: list[Segment], watcher: MobilityWatcher, events: list[Event]) -> list[Result]:
    mover = watcher.mover
    start, stop = segments[0].start or 0, segments[-1].stop or 0
    if mover.ring.has_acc and not any(event.type == "walk" for event in events):
        raise Unfit("no walking: the wearer moved, but no steps were found")
    if any(
        isinstance(event, Transition) and start < event.end_s * RATE_HZ and event.start_s * RATE_HZ < stop
        for event in events
    ):
        raise Unfit("the wearer rose or sat down during the walk, which must begin and end standing")
    steps = watcher.walks.steps(start, stop) if mover.ring.has_acc else None
    inside = [piece for piece in watcher.pieces if start < piece.middle < stop]
    axis = mover.turn_axis(max(inside, key=lambda piece: piece.angle_deg)) if inside else None
    phases = [mover.phase(segment, steps, axis) for segment in segments]
    turns = [turn for turn in events if isinstance(turn, Turn) and start <= turn.start_s * RATE_HZ < stop]
    turning = pooled([turn.model_copy(update={"angle_deg": abs(turn.angle_deg)}) for turn in turns])
    extra = {"steps": len(steps) if steps else None} | {f"turn_{name}": value for name, value in turning.items()}
    return [_result(start, stop, phases, events, extra, mover.features(WHOLE, start, stop, steps, axis))]


def _stand(test: ClinicalTest, watcher: MobilityWatcher, events: list[Event]) -> list[Result]:
    if not watcher.mover.ring.has_acc:
        raise Unfit("no accelerometer, which is needed to measure sway")
    stance = max((each for each in events if isinstance(each, Stance)), key=lambda each: each.duration_s, default=None)
    if stance is None:
        raise Unfit(f"no quiet standing: the wearer was never upright and still for {MIN_LENGTH // RATE_HZ} s")
    _check_duration(test, "stood still", stance.duration_s)
    start, stop = samples_in(stance.start_s), samples_in(stance.end_s)
    phase = watcher.mover.phase(Segment(test.segments[0], start, stop), None)
    return [Result(start, stop, [phase], pooled([stance]), phase.features)]


def _check_duration(test: ClinicalTest, did: str, duration_s: float) -> None:
    if test.duration_s and duration_s < MIN_SHARE_OF_DURATION * test.duration_s:
        raise Unfit(f"the wearer {did} for {duration_s:.1f} s, and the test takes {test.duration_s:g} s")


def _result(
    start: int, stop: int, phases: list[Phase], events: Sequence[Event], extra: Measures, features: Measures | None
) -> Result:
    start_s, end_s = start / RATE_HZ, stop / RATE_HZ
    measures = {"duration_s": None, **pooled_walks(events, start_s, end_s), **extra}
    measures["duration_s"] = significant(end_s - start_s)
    for phase in phases:
        for name, value in phase.model_dump(exclude={"name", "start_s", "end_s", "features"}).items():
            if name != "angle_deg" or phase.name.startswith("turn"):
                measures[f"{phase.name}_{name}"] = None if value is None else abs(value)
    return Result(start, stop, phases, measures, features)


_JUDGES: dict[str, Callable[[ClinicalTest, MobilityWatcher, list[Event]], list[Result]]] = {
    "tug": _tugs,
    "laps": _laps,
    "timed_walk": _timed_walk,
    "stand": _stand,
}
