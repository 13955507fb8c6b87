"""Walks: runs of steps between rests, seats, freezes and U-turns."""

from collections.abc import Collection, Sequence

from edge.detector import NEVER, Detector, Finding, Run
from edge.mobility.gait import movement
from edge.mobility.gait.bouts import SURE_STEPS, split_into_walks
from edge.mobility.gait.measures import measure_walk
from edge.mobility.gait.parameters import GaitParameters
from edge.mobility.gait.steps import CONTEXT, Steps, steps_between
from edge.mobility.segments import FreezeSegment, KnownForward, TransitionSegment, TurnSegment, WalkSegment
from edge.signal.ring import HOP
from protocols.samples import samples_in

MAX_PART = samples_in(120.0)  # A longer walk is published in consecutive parts.
SAME_STEP = samples_in(0.15)  # A strike that is found again may move this far.


class WalkDetector(Detector):
    """Notes when the wearer moves. Once a walk must be over, it finds a `WalkSegment` and a `walk` event."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._parameters = run.parameters(GaitParameters)
        self._movement = movement.MovementTracker(self.ring, self._parameters.max_break_s)
        self._changes: dict[int, movement.MovementChange] = {}
        self._moving_since: int | None = None
        self._reported_to = self.ring.first_index
        self._leg_checks: tuple[int, ...] = ()  # When to look for a leg that a U-turn or a freeze has ended.
        self._freeze: FreezeSegment | None = None

    def scan(self, hops: range, *, final: bool) -> Collection[int]:
        self._changes = self._movement.follow(hops)
        return self._changes

    def update(self, earlier: Sequence[Finding], *, final: bool) -> list[Finding]:
        now, findings = self.ring.stop, []
        for each in earlier:
            if isinstance(each, FreezeSegment):
                if not self._freeze or each.start != self._freeze.start:
                    self._check_leg_at(now)
                self._freeze = each
            elif isinstance(each, TurnSegment) and self._divides(each):
                self._check_leg_at(max(each.stop + CONTEXT, now))
            elif isinstance(each, TransitionSegment):
                findings += self._end_before(each)
        findings += self._follow_movement(final=final)
        self.wake_at = NEVER
        if self._moving_since is not None:
            part_ends = max(self._moving_since, self._reported_to) + MAX_PART
            self.wake_at = min([part_ends, *(check for check in self._leg_checks if check > now)])
        return findings

    def _check_leg_at(self, sample: int) -> None:
        self._leg_checks = sample, sample + CONTEXT  # A slow walker needs a second look before the next leg shows.

    def _divides(self, turn: TurnSegment) -> bool:
        return turn.is_turn and abs(turn.angle_deg) >= self._parameters.min_dividing_turn_deg

    def _end_before(self, transition: TransitionSegment) -> list[Finding]:
        """Report the walking before a rise or a sit, whose jolts are no steps."""
        findings = self._report(self._unreported(transition.start))
        self._reported_to = max(self._reported_to, transition.stop)
        if self._moving_since is not None:
            self._moving_since = self._reported_to
        return findings

    def _follow_movement(self, *, final: bool) -> list[Finding]:
        now = self.ring.stop
        is_moving, has_paused = self._changes.get(now) or (self._moving_since is not None, False)
        if self._moving_since is None:
            if not is_moving:
                return []
            self._moving_since = max(now - 2 * movement.WINDOW, self._reported_to)
        if final or not is_moving:
            findings = self._report(self._unreported(now))
            self._moving_since = None
            return findings
        if now - max(self._moving_since, self._reported_to) >= MAX_PART:
            findings = self._report(self._unreported(now - CONTEXT))
            self._reported_to = max(self._reported_to, now - 2 * CONTEXT)
            return findings
        if has_paused or any(0 <= now - check < HOP for check in self._leg_checks):
            return self._report(self._finished())
        return []

    def _report(self, walks: list[Steps]) -> list[Finding]:
        findings: list[Finding] = []
        for walk in walks:
            self._reported_to = walk.stop + SAME_STEP
            event = measure_walk(self.run, walk)
            if event.speed_mps is not None and event.speed_mps < self._parameters.min_speed_mps:
                continue
            findings += WalkSegment(walk.start, walk.stop, walk.forward), event
            if walk.turning.count(False) >= SURE_STEPS:
                findings.append(KnownForward(walk.forward))
        return findings

    def _finished(self) -> list[Steps]:
        """The unreported walks, less the last if it may go on."""
        now = self.ring.stop
        walks = self._unreported(now)
        if not walks or now - walks[-1].stop >= self._movement.pause_length:
            return walks
        if self._freeze and walks[-1].stop < self._freeze.start:
            return walks
        if self._leg_checks and self._leg_checks[0] <= now and self._is_under_way(walks[-1]):
            self._leg_checks = ()
        return walks[:-1]

    def _is_under_way(self, leg: Steps) -> bool:
        """Whether a leg is clear of every U-turn and freeze, and stepped too lately for a second look to see it end."""
        return (
            leg.heel_strikes[-2] > self.ring.stop + CONTEXT - self._movement.pause_length  # The last is not yet whole.
            and not (self._freeze and self._freeze.stop > leg.start)
            and not any(turn.middle > leg.start and self._divides(turn) for turn in leg.turns)
        )

    def _unreported(self, stop: int) -> list[Steps]:
        if self._moving_since is None or stop <= max(self._moving_since, self._reported_to):
            return []
        # The steps just reported help to show that the next ones are a walk.
        steps = steps_between(self.run, max(self._moving_since, self._reported_to - CONTEXT), stop)
        return split_into_walks(self.run, steps, self._reported_to)
