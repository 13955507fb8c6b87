"""Runs the detectors for a sensor on the lower back or in a pocket, and lets each tell the others what it found."""

from collections import deque

from edge.clinical.phases import Mover
from edge.clinical.pooling import pooled_walks
from edge.clinical.tug import MAX_LENGTH, MIN_LAST_TURN_DEG, Unfit, match_tug
from edge.mobility.gait.bout import assess_walk
from edge.mobility.gait.bouts import Steps
from edge.mobility.gait.detector import WalkDetector
from edge.mobility.sway.detector import StanceDetector
from edge.mobility.sway.event import assess_stance
from edge.mobility.transitions.detector import TransitionDetector, TransitionSpan
from edge.mobility.turns.detector import TurnDetector, TurnSpan
from edge.models.trial_features import WHOLE
from edge.signal.ring import NEVER
from protocols.events import Event, Tug, Walk
from protocols.samples import RATE_HZ, Floats

MAX_PIECES = 1024  # More than fit in the longest trial.
MAX_WALKS = 32  # More than fit in the longest Timed Up and Go.


class MobilityWatcher:
    def __init__(self, mover: Mover) -> None:
        self.mover = mover
        self._ring = ring = mover.ring
        self._turns = TurnDetector(ring)
        self._transitions = TransitionDetector(ring, mover.stamp.stream.placement)
        self._stances = StanceDetector(ring)
        self.walks = WalkDetector(ring)
        self.pieces: deque[TurnSpan] = deque(maxlen=MAX_PIECES)
        self.no_tug = "no rise from a seat"
        """What the latest movements lack to be a Timed Up and Go."""
        self._rise: TransitionSpan | None = None
        self.recent_walks: deque[Walk] = deque(maxlen=MAX_WALKS)
        self._forward: Floats | None = None
        self.due = 0

    def look(self, *, final: bool) -> list[Event]:
        ring = self._ring
        events: list[Event] = []
        due = NEVER
        if ring.has_gyr:
            if piece := self._turns.look(final=final):
                events += self._on_turn(piece)
            due = self._turns.due
        if ring.has_acc:
            for move in self._transitions.look(final=final):
                events += self._on_transition(move)
            for steps in self.walks.look(final=final):
                events.append(self._on_walk(steps))
            for span in self._stances.look(final=final):
                events.append(assess_stance(ring, self.mover.stamp, span, self._forward))
            due = min(due, self._transitions.due, self.walks.due, self._stances.due)
        self.due = due
        return events

    def _on_turn(self, piece: TurnSpan) -> list[Event]:
        self.pieces.append(piece)
        if not piece.is_turn:
            return []
        self.walks.note_turn(piece)
        if abs(piece.angle_deg) >= MIN_LAST_TURN_DEG:
            self._transitions.note_turn(piece.stop)
        return [self.mover.turn(piece, self.walks.steps(piece.start, piece.stop) if self._ring.has_acc else None)]

    def _on_walk(self, steps: Steps) -> Walk:
        self._stances.note_walk(steps.start, steps.stop)
        self._forward = steps.forward
        self.recent_walks.append(assess_walk(self._ring, self.mover.stamp, steps))
        return self.recent_walks[-1]

    def _on_transition(self, move: TransitionSpan) -> list[Event]:
        events: list[Event] = [*map(self._on_walk, self.walks.interrupt(move.start, move.stop))]
        self._stances.note_transition(is_rise=move.is_rise)
        events.append(self.mover.transition(move))
        if move.is_rise:
            self._rise, self.no_tug = move, "no sitting down after the rise"
        elif self._rise:
            rise, self._rise = self._rise, None
            try:
                events.append(self._tug(rise, move))
            except Unfit as unfit:
                self.no_tug = str(unfit)
        return events

    def _tug(self, rise: TransitionSpan, sit: TransitionSpan) -> Tug:
        if sit.stop - rise.start > MAX_LENGTH:
            raise Unfit(f"no sitting down within {MAX_LENGTH // RATE_HZ} s of the rise")
        pieces = [piece for piece in self.pieces if rise.start < piece.middle < sit.stop]
        steps = self.walks.steps(rise.stop, sit.start)
        span = match_tug(rise, pieces if self._ring.has_gyr else None, steps, sit)
        walking = pooled_walks(self.recent_walks, span.start / RATE_HZ, span.stop / RATE_HZ)
        return Tug(
            **self.mover.stamp(span.start, span.stop),
            duration_s=(span.stop - span.start) / RATE_HZ,
            phases=[self.mover.phase(segment, steps) for segment in span.phases],
            steps=len(steps),
            cadence_spm=walking.get("cadence_spm"),
            speed_mps=walking.get("speed_mps"),
            features=self.mover.features(WHOLE, span.start, span.stop, steps),
        )
