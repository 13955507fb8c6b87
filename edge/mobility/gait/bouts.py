"""Divides steps into walks at pauses, freezes, falls and U-turns."""

import math
from bisect import bisect_left, insort
from itertools import pairwise

import numpy as np

from edge.detector import Run
from edge.mobility.activity.log import DOWN, activity_log
from edge.mobility.gait.parameters import GaitParameters
from edge.mobility.gait.steps import Steps
from edge.mobility.segments import FallSegment, FreezeSegment
from edge.signal.body import unit, widest_angle_deg
from edge.signal.ring import UP, Ring
from protocols.samples import Floats, samples_in

MIN_FIRM_STEPS = 3  # One stride.
MIN_LEG_STEPS = 2  # On each side of a U-turn, for it to divide a walk.
MAX_SEATED_SHARE = 0.9  # A rise can go unseen, so steps are doubted only if hardly any of them show as walking.
HALF_STRIDE, MAX_TILTING_DEG = samples_in(0.55), 35.0  # Jolts amid more tilt than this are not a walk,
SURE_STEPS, MAX_BOUT_TILT_DEG = 10, 40.0  # and nor are a few on the way to or from lying down.

_MAX_CHORD = 2 * math.sin(math.radians(MAX_TILTING_DEG) / 2)  # Between unit vectors at that angle.


def split_into_walks(run: Run, steps: Steps, since: int) -> list[Steps]:
    """Return the legs, between U-turns, of each bout that is a walk. Steps before the sample `since` are left out."""
    parameters = run.parameters(GaitParameters)
    strikes, strengths_mps2 = steps.heel_strikes, steps.strengths_mps2
    earliest, max_break = bisect_left(strikes, since), samples_in(parameters.max_break_s)
    breaks = {k for k in range(1, len(strikes)) if strikes[k] - strikes[k - 1] > max_break}
    breaks.update(bisect_left(strikes, freeze.start) for freeze in run.recent(FreezeSegment))
    breaks.update(bisect_left(strikes, fall.start) for fall in run.recent(FallSegment))
    walks = []
    for begin, end in pairwise((0, *sorted(breaks), len(strikes))):
        if end - max(begin, earliest) < parameters.min_steps:
            continue
        firm = [strikes[k] for k in range(begin, end) if strengths_mps2[k] >= parameters.min_firm_step_mps2]
        if len(firm) < MIN_FIRM_STEPS or not _is_upright(run.ring, strikes[begin], strikes[end - 1], firm):
            continue
        if activity_log(run).share(strikes[begin], strikes[end - 1], *DOWN) > MAX_SEATED_SHARE:
            continue
        edges = [begin, end]
        for turn in steps.turns:
            is_inside = firm[MIN_LEG_STEPS - 1] < turn.start < turn.stop < firm[-MIN_LEG_STEPS]
            if is_inside and abs(turn.angle_deg) >= parameters.min_dividing_turn_deg:
                insort(edges, bisect_left(strikes, turn.middle))
        for leg_begin, leg_end in pairwise(edges):
            if leg_end - (first := max(leg_begin, earliest)) >= parameters.min_steps:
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
        if level == MIN_FIRM_STEPS:
            return True
    return False


def _change_of_posture_deg(up: Floats, strikes: np.ndarray) -> float:
    """The widest change of posture. A posture is the mean of up over a stride, through which a thigh swings."""
    summed = up.cumsum(axis=0)
    before, after = (summed.take(strikes + way * HALF_STRIDE, axis=0, mode="clip") for way in (-1, 1))
    return widest_angle_deg(unit(after - before))
