"""Walks: runs of steps between rests, seats, freezes and U-turns."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from edge.detect.activity import MOVING_WINDOW, Activity
from edge.detect.forward import UNKNOWN, walking_forward
from edge.detect.steps import Indices, find_heel_strikes
from edge.detect.turns import U_TURN_DEG, TurnSpan
from edge.signal.body import acc_and_up, angle_deg, in_body_axes, unit, widest_angle_deg
from edge.signal.hops import HOP
from edge.signal.ring import UP, Ring
from protocols.samples import Floats, samples_in

MIN_STEPS = 3  # One stride.
FIRM_STEP_MPS2 = 0.7  # A bout needs `MIN_STEPS` of these, since fidgeting can make a few weak peaks in a row.
MAX_STEP = samples_in(3.0)  # The longest pause within a bout, as Mobilise-D defines one.
MIN_LEG_STEPS = 2  # On each side of a U-turn, for it to divide a walk.
HALF_STRIDE, MAX_TILTING_DEG = samples_in(0.55), 35.0  # Jolts amid more tilt than this are not a walk,
SURE_STEPS, MAX_BOUT_TILT_DEG = 10, 40.0  # and nor are a few on the way to or from lying down.
MAX_PART = samples_in(120.0)

PAUSE_SHOWS = MAX_STEP + samples_in(0.5)
CONTEXT = samples_in(2.0)  # On each side, so that a step at the edge is seen whole.
SAME_STEP = samples_in(0.15)
REMEMBERED = 128  # More turns or freezes than fit in one part.


@dataclass(frozen=True)
class Steps:
    heel_strikes: Indices
    strengths_mps2: Floats
    """Zero for the step that closes a walk."""
    turning: NDArray[np.bool_]
    forward: Floats
    """The way the wearer faces, in the sensor's axes."""

    def __len__(self) -> int:
        return len(self.heel_strikes)

    def __getitem__(self, which: slice | NDArray[np.bool_]) -> "Steps":
        return Steps(self.heel_strikes[which], self.strengths_mps2[which], self.turning[which], self.forward)

    @property
    def start(self) -> int:
        return int(self.heel_strikes[0])

    @property
    def stop(self) -> int:
        return int(self.heel_strikes[-1])

    def between(self, start: int, stop: int) -> "Steps":
        return self[(self.heel_strikes >= start) & (self.heel_strikes < stop)]

    def divided(self, at: list[int]) -> list["Steps"]:
        """The steps before, between and after these samples."""
        edges = [0, *np.searchsorted(self.heel_strikes, sorted(at)), len(self)]
        return [self[begin:end] for begin, end in pairwise(edges) if begin < end]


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
        acc_mps2, up = acc_and_up(rows)
        forward = walking_forward(acc_mps2, up, self._forward)
        strikes, strengths_mps2 = find_heel_strikes(in_body_axes(acc_mps2, up, forward))
        strikes += first
        turning = _within(strikes, [(turn.start, turn.stop) for turn in self._turns if turn.stop > start])
        steps = Steps(strikes, strengths_mps2, turning, forward)
        return steps[~_within(strikes, [each for each in self._freezes if each[1] > start])].between(start, stop)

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
            if np.count_nonzero(~walk.turning) >= SURE_STEPS:
                self._forward = walk.forward
        return walks

    def _finished(self) -> list[Steps]:
        """The unreported walks, less the last if it may go on."""
        walks = self._unreported(self._ring.stop)
        if not walks or self._ring.stop - walks[-1].stop >= PAUSE_SHOWS:
            return walks
        return walks if self._freezes and walks[-1].stop < self._freezes[-1][0] else walks[:-1]

    def _unreported(self, stop: int) -> list[Steps]:
        if self._moving_since is None or stop <= max(self._moving_since, self._reported):
            return []
        # The steps just reported help to show that the next ones are a walk.
        steps = self.steps(max(self._moving_since, self._reported - CONTEXT), stop)
        pauses = steps.heel_strikes[1:][np.diff(steps.heel_strikes) > MAX_STEP].tolist()
        legs = [
            leg.between(self._reported, stop)
            for bout in steps.divided(pauses + [start for start, _ in self._freezes])
            if self._is_walk(bout)
            for leg in bout.divided(list(self._leg_ends(bout)))
        ]
        return [leg for leg in legs if len(leg) >= MIN_STEPS]

    def _is_walk(self, bout: Steps) -> bool:
        first, rows = self._ring.around(bout.start - HALF_STRIDE, bout.stop + HALF_STRIDE)
        firm = bout.heel_strikes[bout.strengths_mps2 >= FIRM_STEP_MPS2] - first
        before, after = ((firm + way * HALF_STRIDE).clip(0, len(rows) - 1) for way in (-1, 1))
        up = rows[:, UP]
        if np.count_nonzero(angle_deg(up[before], up[after]) < MAX_TILTING_DEG) < MIN_STEPS:
            return False
        summed = np.cumsum(up, axis=0)  # Gives the posture over each stride, through which a thigh swings.
        return len(firm) >= SURE_STEPS or widest_angle_deg(unit(summed[after] - summed[before])) < MAX_BOUT_TILT_DEG

    def _leg_ends(self, bout: Steps) -> Iterator[int]:
        firm = bout.heel_strikes[bout.strengths_mps2 >= FIRM_STEP_MPS2]
        for turn in self._turns:
            if (
                abs(turn.angle_deg) >= U_TURN_DEG
                and firm[MIN_LEG_STEPS - 1] < turn.start < turn.stop < firm[-MIN_LEG_STEPS]
            ):
                yield turn.middle


def _within(samples: Indices, spans: list[tuple[int, int]]) -> NDArray[np.bool_]:
    inside = np.zeros(len(samples), np.bool_)
    for start, stop in spans:
        inside |= (samples >= start) & (samples < stop)
    return inside
