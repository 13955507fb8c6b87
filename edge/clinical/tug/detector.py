"""Finds a `tug` event wherever a rise, a walk, two turns and a sit follow one another, named or not."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from edge.clinical.phases import PhaseSpan, join_turns, measure_features, measure_phase
from edge.clinical.pooling import pooled_walks
from edge.clinical.trials import TrialMismatch
from edge.clinical.tug.parameters import TugParameters
from edge.detector import Detector, Finding, Run
from edge.mobility.activity.log import activity_log
from edge.mobility.falls.overlap import overlaps_fall
from edge.mobility.gait.steps import Steps, steps_between
from edge.mobility.segments import TransitionSegment, TurnSegment
from edge.models.trial_features import WHOLE
from protocols.clinical import TUG_PHASES
from protocols.events import Tug, Walk
from protocols.samples import RATE_HZ, samples_in

MAX_TURN_DEG = 250.0
MAX_VEER_DEG = 70.0  # A larger turn on the way is a corner, and the walk is an errand.


@dataclass(frozen=True)
class NoTug:
    """What the latest movements lack to be a Timed Up and Go."""

    reason: str


class TugDetector(Detector):
    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._parameters = run.parameters(TugParameters)
        self._rise: TransitionSegment | None = None

    def scan(self, hops: range, *, final: bool) -> Collection[int]:
        return ()

    def update(self, earlier: Sequence[Finding], *, final: bool) -> list[Finding]:
        findings: list[Finding] = []
        for transition in earlier:
            if not isinstance(transition, TransitionSegment):
                continue
            if transition.is_rise:
                self._rise = transition
                findings.append(NoTug("no sitting down after the rise"))
            elif self._rise:
                rise, self._rise = self._rise, None
                try:
                    findings.append(self._measure(rise, transition))
                except TrialMismatch as mismatch:
                    findings.append(NoTug(str(mismatch)))
        return findings

    def _measure(self, rise: TransitionSegment, sit: TransitionSegment) -> Tug:
        run, limits, length = self.run, self._parameters, sit.stop - rise.start
        if length > samples_in(limits.max_duration_s):
            raise TrialMismatch(f"no sitting down within {limits.max_duration_s:g} s of the rise")
        if length < samples_in(limits.min_duration_s):
            raise TrialMismatch(f"the wearer sat down again after only {length / RATE_HZ:.1f} s")
        if activity_log(run).is_mostly(rise.stop, sit.start, "stairs"):
            raise TrialMismatch("the walk between the rise and the sit was on stairs")
        if overlaps_fall(run, rise.start, sit.stop):
            raise TrialMismatch("a fall was found between the rise and the sit")
        steps = steps_between(run, rise.stop, sit.start)
        if len(steps) < limits.min_steps:
            found = f"{len(steps)} steps were found, and {limits.min_steps} are needed"
            raise TrialMismatch(f"no walk between the rise and the sit: {found}")
        phases = self._phases(rise, steps, sit)
        walking = pooled_walks(run.recent(Walk), rise.start / RATE_HZ, sit.stop / RATE_HZ)
        return Tug(
            **run.stamp(rise.start, sit.stop),
            duration_s=length / RATE_HZ,
            phases=[measure_phase(run, phase, steps) for phase in phases],
            steps=len(steps),
            cadence_spm=walking.get("cadence_spm"),
            speed_mps=walking.get("speed_mps"),
            features=measure_features(run, WHOLE, rise.start, sit.stop, steps),
        )

    def _phases(self, rise: TransitionSegment, steps: Steps, sit: TransitionSegment) -> list[PhaseSpan]:
        """Find the six phases. With no gyroscope any walk passes, and the edges within it are unknown."""
        edges: list[tuple[int | None, int | None] | tuple[int, int, float]]
        if self.ring.has_gyr:
            pieces = [turn for turn in self.run.recent(TurnSegment) if rise.start < turn.middle < sit.stop]
            out, back = self._two_turns(join_turns(pieces, steps))
            if steps.start >= out.start:
                raise TrialMismatch("no walk before the first turn")
            returned = max(back.start, out.stop)
            edges = [
                (rise.stop, out.start),
                (out.start, out.stop, out.angle_deg),
                (out.stop, returned),
                (returned, min(back.stop, sit.stop), back.angle_deg),
            ]
        else:
            edges = [(rise.stop, None), (None, None), (None, None), (None, None)]
        edges = [(rise.start, rise.stop), *edges, (sit.start, sit.stop)]
        return [PhaseSpan(name, *each) for name, each in zip(TUG_PHASES, edges, strict=True)]

    def _two_turns(self, turns: list[TurnSegment]) -> tuple[TurnSegment, TurnSegment]:
        large = [turn for turn in turns if abs(turn.angle_deg) > MAX_VEER_DEG]
        if len(large) != 2 or not (
            self._parameters.min_first_turn_deg <= abs(large[0].angle_deg) <= MAX_TURN_DEG
            and self._parameters.min_last_turn_deg <= abs(large[1].angle_deg) <= MAX_TURN_DEG
        ):
            angles = ", ".join(f"{abs(turn.angle_deg):.0f}°" for turn in large) or "none"
            raise TrialMismatch(f"two turns of about 180° are needed between the rise and the sit; found {angles}")
        return large[0], large[1]
