"""Turns, from the integrated heading.

Khalil et al. 2024 fit a line with two slopes to a whole recorded test. Here a turn is followed while the heading keeps
advancing, and one slope is fitted as soon as it stalls, so that any number of turns can be found in a stream.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from edge.signal.hops import HOP
from edge.signal.ramp import fit_ramp
from edge.signal.ring import TURNED, Ring
from protocols.samples import RATE_HZ, Floats, samples_in

MIN_TURN_DEG = 45.0  # Smaller heading changes are veering, and the pelvis swings this way with every stride.
MIN_TURN_WITHOUT_GRAVITY_DEG = 75.0  # With up unknown, the lean of a rise looks like a small turn.
MIN_PIECE_DEG = 25.0  # No turn by itself, but it may be part of one that a freeze or a pause broke up.
U_TURN_DEG = 135.0

STRIDE = samples_in(1.0)  # Over a whole stride the pelvis's swing cancels.
OPENING_DEG = 15.0  # In a stride.
LEAD = samples_in(1.0)  # Straight walking before the turn, for the fit's first level.
# A turn in small steps hesitates, so it is given as long as the two seconds allowed for reporting it will bear.
STALL, STALL_DEG = samples_in(1.5), 12.0
# Someone who has turned about is done at the first lull; in a Timed Up and Go the next turn can be one step away.
ABOUT_DEG, LULL, LULL_DEG = 155.0, samples_in(0.75), 15.0
BRISK_DPS = 200.0
BRISK_LULL, BRISK_LULL_SHARE = samples_in(0.3), 0.08  # After a brisk turn: this share of its fastest stretch.
REVERSAL_DEG = 30.0  # More than the pelvis swings back.
DEADLINE = samples_in(1.55)  # After its fitted end a turn is reported, though the heading may still creep.
MAX_LENGTH = samples_in(60.0)
# A body eases into and out of a turn, so a straight slope covers only its middle. For a rate that is a half sine the
# missing part at each end is a sixth of the slope's length, and for a raised cosine a third.
EASING_SHARE = 0.2

_TURNED = TURNED.start


@dataclass(frozen=True)
class TurnSpan:
    start: int
    stop: int
    angle_deg: float
    """Positive to the left; always positive without gravity."""
    is_turn: bool = True
    """False for a piece too small to report."""

    @property
    def middle(self) -> int:
        return (self.start + self.stop) // 2


class TurnDetector:
    def __init__(self, ring: Ring) -> None:
        self._ring = ring
        self._free_from = ring.start
        self._opened: int | None = None

    def look(self, *, final: bool) -> TurnSpan | None:
        ring = self._ring
        if self._opened is None:
            since = max(ring.stop - STRIDE, self._free_from)
            if _turned_deg(ring.cut(since, ring.stop)) < OPENING_DEG:
                return None
            self._opened = since
        first = max(self._opened - LEAD, self._free_from)
        advance_deg = _advance_deg(ring.cut(first, ring.stop), self._opened - first)
        over = _end_of_turn(advance_deg, self._opened - first)
        must_close = final or len(advance_deg) > MAX_LENGTH
        if len(advance_deg) < 2 or not (over or must_close or advance_deg[-1] > MIN_TURN_DEG):
            return None
        start, stop, angle_deg = fit_ramp(advance_deg[: over or None])
        easing = round(EASING_SHARE * (stop - start))
        since_end = len(advance_deg) - stop - easing
        is_cut_short = 0 < over < len(advance_deg) or angle_deg < MIN_PIECE_DEG
        if not (must_close or since_end >= DEADLINE or (over and (since_end >= 0 or is_cut_short))):
            return None
        if angle_deg < MIN_PIECE_DEG:
            self._opened = None
            return None
        to_the_right = ring.has_acc and np.diff(ring.cut(first, ring.stop)[[start, stop], _TURNED])[0] < 0
        start, stop = max(first + start - easing, self._free_from), first + min(stop + easing, over or len(advance_deg))
        is_turn = angle_deg >= (MIN_TURN_DEG if ring.has_acc else MIN_TURN_WITHOUT_GRAVITY_DEG)
        self._opened, self._free_from = None, stop - 1 - (0 if is_turn else easing)
        return TurnSpan(start, stop, -angle_deg if to_the_right else angle_deg, is_turn)


@njit(cache=True)
def _turned_deg(rows: Floats) -> float:
    squares = 0.0
    for column in range(_TURNED, _TURNED + 3):
        squares += (rows[-1, column] - rows[0, column]) ** 2
    return float(np.sqrt(squares))


@njit(cache=True)
def _advance_deg(rows: Floats, opened: int) -> Floats:
    """Rotation since row `opened`, towards the furthest point reached."""
    furthest, size_deg = opened, 1e-9
    for i in range(opened, len(rows)):
        turned_deg = _turned_deg(rows[opened : i + 1])
        if turned_deg > size_deg:
            furthest, size_deg = i, turned_deg
    advance_deg = np.zeros(len(rows))
    for column in range(_TURNED, _TURNED + 3):
        share = (rows[furthest, column] - rows[opened, column]) / size_deg
        for i in range(len(rows)):
            advance_deg[i] += share * (rows[i, column] - rows[opened, column])
    return advance_deg


@njit(cache=True)
def _end_of_turn(advance_deg: Floats, opened: int) -> int:
    """How many of these values belong to a turn that is over, or 0 if it goes on."""
    count = len(advance_deg)
    peak = opened + np.argmax(advance_deg[opened:])
    now_deg, peak_deg = advance_deg[-1], advance_deg[peak]
    if peak_deg - now_deg > min(REVERSAL_DEG, peak_deg / 2):
        return int(peak) + 1
    if now_deg - advance_deg[: opened + 1].mean() > ABOUT_DEG and count > LULL:
        if now_deg - advance_deg[-LULL] < LULL_DEG:
            return count
        stretches_deg = advance_deg[BRISK_LULL:] - advance_deg[:-BRISK_LULL]
        fastest_deg = stretches_deg.max()
        if (
            fastest_deg > BRISK_DPS * BRISK_LULL / RATE_HZ
            and stretches_deg[-HOP:].min() < BRISK_LULL_SHARE * fastest_deg
        ):
            return count - HOP + 1 + int(np.argmin(stretches_deg[-HOP:]))
    return count if count - opened > STALL and now_deg - advance_deg[-STALL] < STALL_DEG else 0
