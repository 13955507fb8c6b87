"""Walks: runs of steps between rests, seats, freezes and U-turns."""

from collections import deque

from edge.mobility.gait.bouts import MAX_STEP, SURE_STEPS, Steps, walks_among
from edge.mobility.gait.forward import UNKNOWN
from edge.mobility.gait.heel_strikes import find_steps
from edge.mobility.gait.movement import MOVING_WINDOW, Activity
from edge.mobility.turns.detector import U_TURN_DEG, TurnSpan
from edge.signal.ring import HOP, Ring
from protocols.samples import samples_in

MAX_PART = samples_in(120.0)

PAUSE_SHOWS = MAX_STEP + samples_in(0.5)
CONTEXT = samples_in(2.0)  # On each side, so that a step at the edge is seen whole.
SAME_STEP = samples_in(0.15)
REMEMBERED = 128  # More turns or freezes than fit in one part.

_LONG_AGO = -MAX_PART


class WalkDetector:
    """Notes when the wearer moves, and looks for the steps once a walk must be over."""

    def __init__(self, ring: Ring) -> None:
        self._ring = ring
        self._moving_since: int | None = None
        self.activity = Activity(ring, PAUSE_SHOWS)
        self._reported = ring.start
        self._forward = UNKNOWN
        self._leg_due = ring.start
        self._turns: deque[TurnSpan] = deque(maxlen=REMEMBERED)
        self._freezes: deque[tuple[int, int]] = deque(maxlen=REMEMBERED)

    def note_turn(self, turn: TurnSpan) -> None:
        self._turns.append(turn)
        if abs(turn.angle_deg) >= U_TURN_DEG:
            self._leg_due = max(turn.stop + CONTEXT, self._ring.stop)

    def note_freeze(self, start: int, stop: int) -> None:
        """Trembling is not stepping. A freeze may be noted again as it grows."""
        if self._freezes and self._freezes[-1][0] == start:
            self._freezes.pop()
        else:
            self._leg_due = self._ring.stop
        self._freezes.append((start, stop))

    def steps(self, start: int, stop: int) -> Steps:
        """Every step in a stretch of the ring, whether or not it is part of a walk."""
        first, rows = self._ring.around(start - CONTEXT, stop + CONTEXT)
        strikes, strengths_mps2, forward = find_steps(rows, first, self._forward)
        turns = []
        for turn in reversed(self._turns):
            if turn.stop <= start:
                break
            turns.append(turn)
        steps = Steps(strikes.tolist(), strengths_mps2.tolist(), forward, turns)
        for freeze in self._freezes:
            if freeze[1] > start:
                steps.drop(*freeze)
        return steps.between(start, stop)

    @property
    def due(self) -> int:
        due, now = self.activity.due, self._ring.stop
        if self._moving_since is None or due <= now + HOP:
            return due
        legs = [leg for leg in (self._leg_due, self._leg_due + CONTEXT) if leg > now]
        return min(due, max(self._moving_since, self._reported) + MAX_PART, *legs)

    def look(self, *, final: bool) -> list[Steps]:
        now = self._ring.stop
        is_moving, has_paused = self.activity.look(final=final) or (self._moving_since is not None, False)
        if self._moving_since is None:
            if not is_moving:
                return []
            self._moving_since = max(now - 2 * MOVING_WINDOW, self._reported)
        if final or not is_moving:
            walks = self._report(self._unreported(now))
            self._moving_since = None
            return walks
        if now - max(self._moving_since, self._reported) >= MAX_PART:
            walks = self._report(self._unreported(now - CONTEXT))
            self._reported = max(self._reported, now - 2 * CONTEXT)
            return walks
        # A slow walker needs a second look before the next leg shows.
        if has_paused or 0 <= now - self._leg_due < HOP or 0 <= now - self._leg_due - CONTEXT < HOP:
            return self._report(self._finished())
        return []

    def interrupt(self, start: int, stop: int) -> list[Steps]:
        """Report the walking before a movement that has no steps in it."""
        walks = self._report(self._unreported(start))
        self._reported = max(self._reported, stop)
        if self._moving_since is not None:
            self._moving_since = self._reported
        return walks

    def _report(self, walks: list[Steps]) -> list[Steps]:
        for walk in walks:
            self._reported = walk.stop + SAME_STEP
            if walk.turning.count(False) >= SURE_STEPS:
                self._forward = walk.forward
        return walks

    def _finished(self) -> list[Steps]:
        """The unreported walks, less the last if it may go on."""
        now = self._ring.stop
        walks = self._unreported(now)
        if not walks or now - walks[-1].stop >= PAUSE_SHOWS:
            return walks
        if self._freezes and walks[-1].stop < self._freezes[-1][0]:
            return walks
        if self._leg_due <= now and self._is_in_full_swing(walks[-1]):
            self._leg_due = _LONG_AGO
        return walks[:-1]

    def _is_in_full_swing(self, leg: Steps) -> bool:
        """Whether it is clear of every U-turn and freeze, and stepped too lately for a second look to see it end."""
        return (
            leg.heel_strikes[-2] > self._ring.stop + CONTEXT - PAUSE_SHOWS  # The last is not yet seen whole.
            and not (self._freezes and self._freezes[-1][1] > leg.start)
            and not any(turn.middle > leg.start and abs(turn.angle_deg) >= U_TURN_DEG for turn in leg.turns)
        )

    def _unreported(self, stop: int) -> list[Steps]:
        if self._moving_since is None or stop <= max(self._moving_since, self._reported):
            return []
        # The steps just reported help to show that the next ones are a walk.
        steps = self.steps(max(self._moving_since, self._reported - CONTEXT), stop)
        return walks_among(steps, self._reported, self._ring, self._freezes)
