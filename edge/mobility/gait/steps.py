"""The steps in any stretch of a run, whether or not they make a walk. Turns and tests count them too."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from itertools import chain, takewhile

import numpy as np

from edge.detector import Run
from edge.mobility.activity.log import OFF_FEET, activity_log
from edge.mobility.gait.forward import walking_forward
from edge.mobility.gait.heel_strikes import find_heel_strikes
from edge.mobility.gait.parameters import GaitParameters
from edge.mobility.segments import FallSegment, FreezeSegment, KnownForward, TurnSegment
from edge.signal.body import in_body_axes
from edge.signal.ring import UP
from protocols.samples import ACC, Floats, samples_in

CONTEXT = samples_in(2.0)  # On each side, so that a step at the edge is seen whole.


@dataclass(slots=True)
class Steps:
    """Heel strikes in order, as sample indices. There are few, so lists are quicker than arrays."""

    heel_strikes: list[int]
    strengths_mps2: list[float]
    """Zero for the step that closes a walk."""
    forward: Floats
    """The way the wearer faces, in the sensor's axes."""
    turns: list[TurnSegment]
    """The turns made meanwhile, and maybe later ones."""

    def __len__(self) -> int:
        return len(self.heel_strikes)

    def __getitem__(self, which: slice) -> "Steps":
        return Steps(self.heel_strikes[which], self.strengths_mps2[which], self.forward, self.turns)

    @property
    def turning(self) -> list[bool]:
        """For each strike, whether it falls within a turn."""
        turning = [False] * len(self.heel_strikes)
        for turn in self.turns:
            inside = self._within(turn.start, turn.stop)
            turning[inside] = [True] * (inside.stop - inside.start)
        return turning

    @property
    def start(self) -> int:
        return self.heel_strikes[0]

    @property
    def stop(self) -> int:
        return self.heel_strikes[-1]

    @property
    def full_strength_mps2(self) -> float:
        """The strength of the wearer's firmer steps: the upper quartile."""
        ordered = sorted(self.strengths_mps2)
        rank = 0.75 * (len(ordered) - 1)
        below, above = ordered[math.floor(rank)], ordered[math.ceil(rank)]
        return below + rank % 1 * (above - below)

    def between(self, start: int, stop: int) -> "Steps":
        return self[self._within(start, stop)]

    def drop(self, start: int, stop: int) -> None:
        inside = self._within(start, stop)
        del self.heel_strikes[inside], self.strengths_mps2[inside]

    def _within(self, start: int, stop: int) -> slice:
        return slice(bisect_left(self.heel_strikes, start), bisect_left(self.heel_strikes, stop))


def steps_between(run: Run, start: int, stop: int) -> Steps:
    """Find the steps between two samples. The jolts of a freeze, a fall or being off one's feet are left out."""
    first, rows = run.ring.around(start - CONTEXT, stop + CONTEXT)
    acc_mps2, up, known = np.asfortranarray(rows[:, ACC]), np.asfortranarray(rows[:, UP]), run.latest(KnownForward)
    forward = walking_forward(acc_mps2, up, known.forward if known else None)
    min_prominence_mps2 = run.parameters(GaitParameters).min_step_prominence_mps2
    strikes, strengths_mps2 = find_heel_strikes(in_body_axes(acc_mps2, up, forward), min_prominence_mps2)
    turns = takewhile(
        lambda turn: turn.stop > start, (each for each in reversed(run.recent(TurnSegment)) if each.is_turn)
    )
    steps = Steps([first + strike for strike in strikes], strengths_mps2, forward, list(turns))
    for segment in chain[FreezeSegment | FallSegment](run.recent(FreezeSegment), run.recent(FallSegment)):
        if segment.stop > start:
            steps.drop(segment.start, segment.stop)
    for begin, end, activity in activity_log(run).spans(start, stop):
        if activity in OFF_FEET:
            steps.drop(begin, end)
    return steps.between(start, stop)
