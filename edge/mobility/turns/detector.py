"""Turns, from the integrated heading.

Khalil et al. 2024 fit a line with two slopes to a whole recorded test. Here a turn is followed while the heading keeps
advancing, and one slope is fitted as soon as it stalls, so that any number of turns can be found in a stream.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit

from edge.mobility.turns.ramp import fit_ramp
from edge.signal.in_place import distance
from edge.signal.ring import HOP, TURNED, Ring
from edge.signal.scout import Scout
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
_CLOSED = -1
_STATE = np.dtype([("opened", np.int64), ("free_from", np.int64), ("has_acc", np.bool_)])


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
    """Turns depend on nothing that other detectors find, so its scout does all the work."""

    def __init__(self, ring: Ring) -> None:
        self._scout = Scout(ring, _next_turn, np.array([(_CLOSED, ring.start, ring.has_acc)], _STATE))

    @property
    def due(self) -> int:
        return self._scout.due

    def look(self, *, final: bool) -> TurnSpan | None:
        turn = self._scout.look(final=final)
        return TurnSpan(*turn) if turn else None


@njit(cache=True)
def _next_turn(
    states: np.ndarray, rows: Floats, origin: int, first: int, now: int, last: int, final: bool
) -> tuple[int, tuple[int, int, float, bool]]:
    state = states[0]
    for hop in range(now, last + 1, HOP):
        now, free_from = hop + HOP, state["free_from"]
        if state["opened"] == _CLOSED:
            since = max(hop - STRIDE, free_from)
            if distance(rows, _TURNED, since - origin, hop - 1 - origin) < OPENING_DEG:
                continue
            state["opened"] = since
        lead = max(state["opened"] - LEAD, free_from)
        advance_deg = _advance_deg(rows, lead - origin, state["opened"] - origin, hop - origin)
        is_over, start, stop, over, angle_deg = _fit(advance_deg, state["opened"] - lead, final)
        if is_over:
            state["opened"] = _CLOSED
        if is_over and angle_deg >= MIN_PIECE_DEG:
            is_right = state["has_acc"] and rows[lead + stop - origin, _TURNED] < rows[lead + start - origin, _TURNED]
            is_turn = angle_deg >= (MIN_TURN_DEG if state["has_acc"] else MIN_TURN_WITHOUT_GRAVITY_DEG)
            easing = round(EASING_SHARE * (stop - start))
            start, stop = max(lead + start - easing, free_from), lead + min(stop + easing, over)
            state["free_from"] = stop - 1 - (0 if is_turn else easing)
            return hop, (start, stop, -angle_deg if is_right else angle_deg, is_turn)
    return now, (0, 0, 0.0, False)


@njit(cache=True)
def _fit(advance_deg: Floats, opened: int, final: bool) -> tuple[bool, int, int, int, float]:
    """Whether the turn is over, and if so its slope's corners, how many values were fitted, and its angle."""
    count, over = len(advance_deg), _end_of_turn(advance_deg, opened)
    must_close = final or count > MAX_LENGTH
    if count < 2 or not (over or must_close or advance_deg[-1] > MIN_TURN_DEG):
        return False, 0, 0, 0, 0.0
    fitted = over if over else count
    start, stop, angle_deg = fit_ramp(advance_deg[:fitted])
    since_end = count - stop - round(EASING_SHARE * (stop - start))
    is_cut_short = fitted < count or angle_deg < MIN_PIECE_DEG
    is_over = must_close or since_end >= DEADLINE or (over > 0 and (since_end >= 0 or is_cut_short))
    return is_over, start, stop, fitted, angle_deg


@njit(cache=True, error_model="numpy")
def _advance_deg(rows: Floats, begin: int, opened: int, end: int) -> Floats:
    """Rotation since the place `opened`, towards the furthest point reached."""
    x, y, z = rows[opened, _TURNED], rows[opened, _TURNED + 1], rows[opened, _TURNED + 2]
    p = q = r = 0.0
    furthest_deg2 = 1e-18
    for place in range(opened, end):
        dx, dy, dz = rows[place, _TURNED] - x, rows[place, _TURNED + 1] - y, rows[place, _TURNED + 2] - z
        if dx * dx + dy * dy + dz * dz > furthest_deg2:
            p, q, r, furthest_deg2 = dx, dy, dz, dx * dx + dy * dy + dz * dz
    size_deg = np.sqrt(furthest_deg2)
    p, q, r = p / size_deg, q / size_deg, r / size_deg
    advance_deg = np.empty(end - begin)
    for place in range(begin, end):
        dx, dy, dz = rows[place, _TURNED] - x, rows[place, _TURNED + 1] - y, rows[place, _TURNED + 2] - z
        advance_deg[place - begin] = p * dx + q * dy + r * dz
    return advance_deg


@njit(cache=True, error_model="numpy")
def _end_of_turn(advance_deg: Floats, opened: int) -> int:
    """How many of these values belong to a turn that is over, or 0 if it goes on."""
    count, now_deg = len(advance_deg), advance_deg[-1]
    peak, peak_deg, lead_deg = opened, advance_deg[opened], 0.0
    for i in range(opened, count):
        if advance_deg[i] > peak_deg:
            peak, peak_deg = i, advance_deg[i]
    if peak_deg - now_deg > min(REVERSAL_DEG, peak_deg / 2):
        return peak + 1
    for i in range(opened + 1):
        lead_deg += advance_deg[i]
    if now_deg - lead_deg / (opened + 1) > ABOUT_DEG and count > LULL:
        if now_deg - advance_deg[-LULL] < LULL_DEG:
            return count
        fastest_deg, slowest_deg, slowest = -np.inf, np.inf, 0
        for i in range(BRISK_LULL, count):
            stretch_deg = advance_deg[i] - advance_deg[i - BRISK_LULL]
            fastest_deg = max(fastest_deg, stretch_deg)
            if i >= count - HOP and stretch_deg < slowest_deg:
                slowest, slowest_deg = i, stretch_deg
        if fastest_deg > BRISK_DPS * BRISK_LULL / RATE_HZ and slowest_deg < BRISK_LULL_SHARE * fastest_deg:
            return slowest + 1
    return count if count - opened > STALL and now_deg - advance_deg[-STALL] < STALL_DEG else 0
