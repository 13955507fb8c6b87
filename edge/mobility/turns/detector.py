"""Turns, from the integrated heading.

Khalil et al. 2024 fit a line with two slopes to a whole recorded test. Here a turn is followed while the heading keeps
advancing, and one slope is fitted as soon as it stalls, so that any number of turns can be found in a stream.
"""

import math
from collections.abc import Collection, Sequence

import numpy as np
from numba import njit

from edge.detector import Detector, Finding, Run
from edge.mobility.activity.log import OFF_FEET, activity_log
from edge.mobility.falls.overlap import FallFilter
from edge.mobility.gait.steps import steps_between
from edge.mobility.kinematics import peak_turn_rate_dps, turn_axis
from edge.mobility.segments import TurnSegment
from edge.mobility.turns.parameters import TurnParameters
from edge.mobility.turns.ramp import fit_ramp
from edge.signal.ring import HOP, TURNED
from protocols.events import Turn
from protocols.samples import RATE_HZ, Floats, samples_in

MIN_PIECE_DEG = 25.0  # No turn by itself, but it may be part of one that a freeze or a pause broke up.
STRIDE = samples_in(1.0)  # Over a whole stride the pelvis's swing cancels.
ONSET_DEG = 15.0  # In a stride.
LEAD = samples_in(1.0)  # Straight walking before the turn, for the fit's first level.
# A turn in small steps hesitates, so it is given as long as the two seconds allowed for reporting it will bear.
STALL, STALL_DEG = samples_in(1.5), 12.0
# Someone who has turned about is done at the first lull; in a Timed Up and Go the next turn can be one step away.
ABOUT_DEG, LULL, LULL_DEG = 155.0, samples_in(0.75), 15.0
BRISK_DPS = 200.0
BRISK_LULL, BRISK_LULL_SHARE = samples_in(0.3), 0.08  # After a brisk turn: this share of its fastest stretch.
REVERSAL_DEG = 30.0  # More than the pelvis swings back.
DEADLINE = samples_in(1.55)  # After its fitted end a turn is reported, though the heading may still creep.
# A body eases into and out of a turn, so a straight slope covers only its middle. For a rate that is a half sine the
# missing part at each end is a sixth of the slope's length, and for a raised cosine a third.
EASING_SHARE = 0.2

_X, _Y, _Z = range(TURNED.start, TURNED.stop)


class TurnDetector(Detector):
    """Finds a `TurnSegment` for each change of heading, and a `turn` event if it is large enough."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._parameters = parameters = run.parameters(TurnParameters)
        self._min_deg = parameters.min_angle_deg if self.ring.has_acc else parameters.min_angle_without_gravity_deg
        self._onset: int | None = None
        self._free_from = self.ring.first_index
        self._ended: dict[int, TurnSegment] = {}  # By the hop at which each is known.
        self._falls = FallFilter(run, DEADLINE + HOP)

    def scan(self, hops: range, *, final: bool) -> Collection[int]:
        rows, origin, hop = self.ring.rows, self.ring.origin, hops.start
        while hop < hops.stop:
            if self._onset is None:
                hop = origin + _next_onset(rows, hop - origin, hops.stop - origin, self._free_from - origin)
                if hop >= hops.stop:
                    break
                self._onset = max(hop - STRIDE, self._free_from)
            self._follow(self._onset, hop, final=final)
            hop += HOP
        return set(self._ended)

    def update(self, earlier: Sequence[Finding], *, final: bool) -> list[Finding]:
        findings = self._falls.passed(self._find(), final=final)
        self.wake_at = self._falls.wake_at
        return findings

    def _find(self) -> list[Finding]:
        if not (segment := self._ended.pop(self.ring.stop, None)):
            return []
        if activity_log(self.run).is_mostly(segment.start, segment.stop, *OFF_FEET):
            return []
        return [segment, self._measure(segment)] if segment.is_turn else [segment]

    def _follow(self, onset: int, hop: int, *, final: bool) -> None:
        """Close the open turn if the samples before this hop show that it is over."""
        rows, origin, first = self.ring.rows, self.ring.origin, max(onset - LEAD, self._free_from)
        count = hop - first
        advance_deg = np.empty(count)
        _project_rotation(rows, first - origin, onset - origin, advance_deg)
        ended = _end_of_turn(advance_deg, onset - first)
        must_close = final or count > samples_in(self._parameters.max_duration_s)
        if count < 2 or not (ended or must_close or advance_deg[-1] > self._parameters.min_angle_deg):
            return
        fitted = ended or count
        start, stop, angle_deg = fit_ramp(advance_deg[:fitted])
        easing = round(EASING_SHARE * (stop - start))
        since_end = count - stop - easing
        is_cut_short = fitted < count or angle_deg < MIN_PIECE_DEG
        if not (must_close or since_end >= DEADLINE or (ended and (since_end >= 0 or is_cut_short))):
            return
        self._onset = None
        if angle_deg >= MIN_PIECE_DEG:
            is_right = self.ring.has_acc and rows[first + stop - origin, _X] < rows[first + start - origin, _X]
            is_turn = angle_deg >= self._min_deg
            start, stop = max(first + start - easing, self._free_from), first + min(stop + easing, fitted)
            self._free_from = stop - 1 - (0 if is_turn else easing)
            self._ended[hop] = TurnSegment(start, stop, -angle_deg if is_right else angle_deg, is_turn)

    def _measure(self, segment: TurnSegment) -> Turn:
        ring, start, stop = self.ring, segment.start, segment.stop
        duration_s = (stop - start) / RATE_HZ
        return Turn(
            **self.run.stamp(start, stop),
            angle_deg=round(segment.angle_deg, 1),
            direction=("left" if segment.angle_deg > 0 else "right") if ring.has_acc else None,
            duration_s=duration_s,
            mean_rate_dps=round(abs(segment.angle_deg) / duration_s, 1),
            peak_rate_dps=peak_turn_rate_dps(ring, start, stop, turn_axis(ring, start, stop)),
            steps=len(steps_between(self.run, start, stop)) if ring.has_acc else None,
        )


@njit(cache=True)
def _next_onset(rows: Floats, hop: int, end: int, free_from: int) -> int:
    """The first hop, from this one, with `ONSET_DEG` of rotation in the stride before it; else one at or past `end`."""
    while hop < end:
        a, b = max(hop - STRIDE, free_from), hop - 1
        x, y, z = rows[b, _X] - rows[a, _X], rows[b, _Y] - rows[a, _Y], rows[b, _Z] - rows[a, _Z]
        if x * x + y * y + z * z >= ONSET_DEG * ONSET_DEG:
            break
        hop += HOP
    return hop


@njit(cache=True, error_model="numpy")
def _project_rotation(rows: Floats, first: int, onset: int, advance_deg: Floats) -> None:
    """For each row from `first`, write its rotation since `onset`, towards the furthest point reached."""
    x, y, z = rows[onset, _X], rows[onset, _Y], rows[onset, _Z]
    p = q = r = 0.0
    furthest_deg2 = 1e-18
    for i in range(onset, first + len(advance_deg)):
        dx, dy, dz = rows[i, _X] - x, rows[i, _Y] - y, rows[i, _Z] - z
        if dx * dx + dy * dy + dz * dz > furthest_deg2:
            p, q, r, furthest_deg2 = dx, dy, dz, dx * dx + dy * dy + dz * dz
    size_deg = math.sqrt(furthest_deg2)
    p, q, r = p / size_deg, q / size_deg, r / size_deg
    for k in range(len(advance_deg)):
        i = first + k
        advance_deg[k] = p * (rows[i, _X] - x) + q * (rows[i, _Y] - y) + r * (rows[i, _Z] - z)


@njit(cache=True, error_model="numpy")
def _end_of_turn(advance_deg: Floats, onset: int) -> int:
    """How many of these values belong to a turn that is over, or 0 if it goes on."""
    count, now_deg = len(advance_deg), advance_deg[-1]
    peak, peak_deg, lead_deg = onset, advance_deg[onset], 0.0
    for i in range(onset, count):
        if advance_deg[i] > peak_deg:
            peak, peak_deg = i, advance_deg[i]
    if peak_deg - now_deg > min(REVERSAL_DEG, peak_deg / 2):
        return peak + 1
    for i in range(onset + 1):
        lead_deg += advance_deg[i]
    if now_deg - lead_deg / (onset + 1) > ABOUT_DEG and count > LULL:
        if now_deg - advance_deg[-LULL] < LULL_DEG:
            return count
        fastest_deg, slowest_deg, slowest = -math.inf, math.inf, 0
        for i in range(BRISK_LULL, count):
            stretch_deg = advance_deg[i] - advance_deg[i - BRISK_LULL]
            fastest_deg = max(fastest_deg, stretch_deg)
            if i >= count - HOP and stretch_deg < slowest_deg:
                slowest, slowest_deg = i, stretch_deg
        if fastest_deg > BRISK_DPS * BRISK_LULL / RATE_HZ and slowest_deg < BRISK_LULL_SHARE * fastest_deg:
            return slowest + 1
    return count if count - onset > STALL and now_deg - advance_deg[-STALL] < STALL_DEG else 0
