"""A run of steps, and its division into walks at pauses, freezes and U-turns."""

import math
from bisect import bisect_left, insort
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from edge.mobility.gait.heel_strikes import Indices
from edge.mobility.turns.detector import U_TURN_DEG, TurnSpan
from edge.signal.body import unit, widest_angle_deg
from edge.signal.ring import UP, Ring
from protocols.samples import Floats, samples_in

MIN_STEPS = 3  # One stride.
FIRM_STEP_MPS2 = 0.7  # A bout needs `MIN_STEPS` of these, since fidgeting can make a few weak peaks in a row.
MAX_STEP = samples_in(3.0)  # The longest pause within a bout, as Mobilise-D defines one.
MIN_LEG_STEPS = 2  # On each side of a U-turn, for it to divide a walk.
HALF_STRIDE, MAX_TILTING_DEG = samples_in(0.55), 35.0  # Jolts amid more tilt than this are not a walk,
SURE_STEPS, MAX_BOUT_TILT_DEG = 10, 40.0  # and nor are a few on the way to or from lying down.

_MAX_CHORD = 2 * math.sin(math.radians(MAX_TILTING_DEG) / 2)  # Between unit vectors at that angle.


@dataclass(slots=True)
class Steps:
    """In order. There are few, so lists are quicker than arrays."""

    heel_strikes: list[int]
    strengths_mps2: list[float]
    """Zero for the step that closes a walk."""
    forward: Floats
    """The way the wearer faces, in the sensor's axes."""
    turns: list[TurnSpan]
    """Those made meanwhile, and maybe others."""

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
        """That of the wearer's firmer steps: the upper quartile."""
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


def walks_among(steps: Steps, since: int, ring: Ring, freezes: Iterable[tuple[int, int]]) -> list[Steps]:
    """Of each bout that is a walk, the legs between its U-turns, less the steps before sample `since`."""
    strikes, strengths_mps2 = steps.heel_strikes, steps.strengths_mps2
    earliest = bisect_left(strikes, since)
    breaks = [k for k in range(1, len(strikes)) if strikes[k] - strikes[k - 1] > MAX_STEP]
    for start, _ in freezes:
        insort(breaks, bisect_left(strikes, start))
    walks = []
    for begin, end in pairwise((0, *breaks, len(strikes))):
        if end - max(begin, earliest) < MIN_STEPS:
            continue
        firm = [strikes[k] for k in range(begin, end) if strengths_mps2[k] >= FIRM_STEP_MPS2]
        if len(firm) < MIN_STEPS or not _is_upright(ring, strikes[begin], strikes[end - 1], firm):
            continue
        edges = [begin, end]
        for turn in steps.turns:
            is_inside = firm[MIN_LEG_STEPS - 1] < turn.start < turn.stop < firm[-MIN_LEG_STEPS]
            if is_inside and abs(turn.angle_deg) >= U_TURN_DEG:
                insort(edges, bisect_left(strikes, turn.middle))
        for leg_begin, leg_end in pairwise(edges):
            if leg_end - (first := max(leg_begin, earliest)) >= MIN_STEPS:
                walks.append(steps[first:leg_end])
    return walks


def _is_upright(ring: Ring, start: int, stop: int, firm: list[int]) -> bool:
    """Whether the body keeps its posture over a bout with these firm strikes."""
    first, rows = ring.around(start - HALF_STRIDE, stop + HALF_STRIDE)
    up = rows[:, UP]
    if len(firm) < SURE_STEPS and _change_of_posture_deg(up, np.array(firm) - first) >= MAX_BOUT_TILT_DEG:
        return False
    level = 0
    for strike in firm:
        before, after = max(strike - first - HALF_STRIDE, 0), min(strike - first + HALF_STRIDE, len(up) - 1)
        level += math.dist(up[before].tolist(), up[after].tolist()) < _MAX_CHORD
        if level == MIN_STEPS:
            return True
    return False


def _change_of_posture_deg(up: Floats, strikes: Indices) -> float:
    """A posture is the mean over a stride, through which a thigh swings."""
    summed = up.cumsum(axis=0)
    before, after = (summed.take(strikes + way * HALF_STRIDE, axis=0, mode="clip") for way in (-1, 1))
    return widest_angle_deg(unit(after - before))
