"""The parts of a recorded walking test: its still ends, and the legs between its U-turns (Khalil et al. 2024, 2.6)."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from edge.clinical.phases import PhaseSpan
from edge.clinical.trials import TrialMismatch
from edge.mobility.segments import TurnSegment
from edge.signal.body import dot
from edge.signal.butterworth import zero_phase
from edge.signal.ring import BIAS, VERTICAL, Ring
from protocols.samples import GYR, samples_in

ENVELOPE_HZ = 1.0
MIN_MOVING_DPS, MIN_MOVING_MPS2 = 5.0, 0.15  # Above the sway of standing.
MOVING_SHARE = 0.35  # Of the usual movement, so that a brisk walker's fidgets count for less; at most twice the above.
MIN_BOUT = samples_in(1.5)  # Anything shorter at either end is a fidget,
FIDGET_SHARE = 0.2  # and so is this share of the movement,
REST = samples_in(2.0)  # if a rest this long parts it from the walk.

MIN_LAP_TURN_DEG = 120.0
MIN_LEG = samples_in(0.3)  # Of eight feet, the turns leave little.
STRAY_LEG_SHARE = 0.35  # Of the longest leg. People turn round to face the examiner before and after a test.


class MovingPeriods:
    """When the wearer moved, over the whole ring."""

    def __init__(self, ring: Ring) -> None:
        rows = ring.cut(ring.start, ring.stop)
        if ring.has_gyr:
            gyr_dps = rows[:, GYR] - rows[:, BIAS]
            size, floor = np.sqrt(dot(gyr_dps, gyr_dps)), MIN_MOVING_DPS
        else:
            size, floor = np.abs(zero_phase(rows[:, VERTICAL], 0.5, order=2, high_pass=True)), MIN_MOVING_MPS2
        envelope = zero_phase(size, ENVELOPE_HZ, order=2)
        lively = envelope[envelope > floor]
        threshold = np.clip(MOVING_SHARE * np.median(lively), floor, 2 * floor) if len(lively) else floor
        moving: NDArray[np.bool_] = envelope > threshold
        bouts = np.flatnonzero(np.diff(moving, prepend=False, append=False)).reshape(-1, 2) + ring.start
        self._bouts = bouts[bouts[:, 1] - bouts[:, 0] >= MIN_BOUT]

    def within(self, start: int, stop: int) -> int:
        """Return how many of these samples are movement."""
        return int(np.diff(self._bouts.clip(start, stop)).sum())

    def trimmed(self, start: int, stop: int) -> tuple[int, int]:
        """Return the span without its still ends. Raises `TrialMismatch` if nothing is left."""
        bouts = self._bouts.clip(start, stop)
        bouts = bouts[bouts[:, 1] > bouts[:, 0]]
        if not len(bouts):
            raise TrialMismatch("no walking: the wearer hardly moved")
        slight = FIDGET_SHARE * np.diff(bouts).sum()
        periods = np.split(bouts, np.flatnonzero(bouts[1:, 0] - bouts[:-1, 1] >= REST) + 1)
        bouts = np.vstack([period for period in periods if np.diff(period).sum() > slight] or periods)
        return int(bouts[0, 0]), int(bouts[-1, 1])


def match_laps(names: Sequence[str], ring: Ring, turns: Sequence[TurnSegment]) -> list[PhaseSpan]:
    """Divide the run into walks and U-turns in alternation, one for each name. Raises `TrialMismatch`."""
    if not ring.has_gyr:
        raise TrialMismatch("no gyroscope, which is needed to find the turns")
    moving, wanted = MovingPeriods(ring), len(names) // 2
    moving.trimmed(ring.start, ring.stop)
    turns = [turn for turn in turns if abs(turn.angle_deg) >= MIN_LAP_TURN_DEG]
    edges = [ring.start, *(edge for turn in turns for edge in (turn.start, turn.stop)), ring.stop]
    legs = list(zip(edges[::2], edges[1::2], strict=True))
    stray = STRAY_LEG_SHARE * max(moving.within(*leg) for leg in legs)
    while len(turns) > wanted:
        end = 0 if moving.within(*legs[0]) < moving.within(*legs[-1]) else -1
        if moving.within(*legs[end]) >= stray:
            break
        del turns[end], legs[end]
    if len(turns) != wanted:
        raise TrialMismatch(f"the test has {wanted} U-turn{'s' * (wanted != 1)}, and the recording has {len(turns)}")
    for leg, where in ((legs[0], "before the first"), (legs[-1], "after the last")):
        if moving.within(*leg) < MIN_LEG:
            raise TrialMismatch(f"no walking {where} turn")
    start, stop = moving.trimmed(legs[0][0], legs[-1][1])
    edges = np.maximum.accumulate([start, *(edge for turn in turns for edge in (turn.start, turn.stop)), stop]).tolist()
    angles_deg = [angle_deg for turn in turns for angle_deg in (None, turn.angle_deg)] + [None]
    return [PhaseSpan(name, *span, angle) for name, span, angle in zip(names, pairwise(edges), angles_deg, strict=True)]
