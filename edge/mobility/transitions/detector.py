"""Rising from a seat and sitting down, from vertical velocity and trunk pitch.

As in Khalil et al. 2024, a rise is a peak of integrated vertical acceleration and a sit is a valley. They know that a
test holds one of each. Here each peak must also show that it is no stair, bend or lying down.
"""

from dataclasses import dataclass

import numpy as np

from edge.mobility.transitions.lobes import leaning_points, lobes
from edge.mobility.transitions.rules import Movement, Posture, is_seat_change
from edge.mobility.transitions.screen import MIN_PEAK_MPS, RECENT, SETTLING, seat_scout
from edge.mobility.transitions.velocity import POINT_S, STRIDE, Climb, climb
from edge.signal.body import acc_and_up, dot, up_vectors
from edge.signal.butterworth import zero_phase
from edge.signal.ring import Ring
from edge.signal.series import spread
from protocols.samples import GRAVITY_MPS2, Floats, Placement, samples_in

AFTER_TURN, AFTER_RISE = samples_in(2.0), samples_in(120.0)  # How long a sit is expected.
BENT_DEG, AFTER_BEND = 45.0, samples_in(8.0)  # What goes up soon after such a bend is only straightening.
MIN_SEATED = samples_in(0.5)  # What comes sooner after a sit is the seat's bounce, or leaning back.

WINDOW = samples_in(9.0)
# In points from the velocity's edge, the stretch in which the wearer must be seated. It is longer before a rise,
# where waiting costs nothing, so that a pause on a landing does not pass for a seat.
SEATED_FROM, SEATED_TO, SEATED_BEFORE_RISE = 6, 18, 35


@dataclass(frozen=True)
class TransitionSpan:
    start: int
    stop: int
    """With `start`, includes the lean in the chair."""
    moving: tuple[int, int]
    """When the sensor went up or down."""
    height_change_m: float
    peak_speed_mps: float

    @property
    def is_rise(self) -> bool:
        return self.height_change_m > 0


class TransitionDetector:
    def __init__(self, ring: Ring, placement: Placement) -> None:
        self._ring = ring
        self._placement = placement
        self._posture = Posture.UNKNOWN
        self._passing = Posture.UNKNOWN, ring.start  # Overrides `_posture` until that sample.
        self._free_from = self._sat_at = ring.start
        self._scout = seat_scout(ring)

    @property
    def due(self) -> int:
        return self._scout.due

    def note_turn(self, stop: int) -> None:
        self._passing = Posture.ABOUT_TO_SIT, stop + AFTER_TURN

    def look(self, *, final: bool) -> list[TransitionSpan]:
        if not self._scout.look(final=final):
            return []
        rows = self._ring.last(WINDOW)
        return self._find(rows[len(rows) % STRIDE :], final=final)

    def _find(self, rows: Floats, *, final: bool) -> list[TransitionSpan]:
        ring = self._ring
        first = ring.stop - len(rows)
        acc_mps2, up = acc_and_up(rows)
        up = up if ring.has_gyr else up_vectors(rows, has_gyr=False)
        vertical_mps2 = dot(acc_mps2, up) - GRAVITY_MPS2
        motion = climb(vertical_mps2, up)
        found = []
        for begin, end in lobes(motion.velocity_mps, MIN_PEAK_MPS):
            age = len(rows) - end * STRIDE
            if first + begin * STRIDE < self._free_from or age > RECENT or (age < SETTLING and not final):
                continue
            if span := self._judge(zero_phase(vertical_mps2), motion, begin, end, first):
                self._note(span)
                found.append(span)
        return found

    def _note(self, span: TransitionSpan) -> None:
        if span.is_rise:
            self._posture, self._free_from = Posture.STANDING, span.moving[1]
        else:
            self._posture, self._free_from, self._sat_at = Posture.SEATED, span.moving[1] + MIN_SEATED, span.stop
        is_blind = span.is_rise and not self._ring.has_gyr
        self._passing = Posture.ABOUT_TO_SIT, span.stop + AFTER_RISE if is_blind else 0

    def _judge(self, vertical_mps2: Floats, motion: Climb, begin: int, end: int, first: int) -> TransitionSpan | None:
        """`begin` and `end` are points of `motion`, whose first sample is `first`."""
        height_m = float(motion.velocity_mps[begin:end].sum() * POINT_S)
        free = max((self._free_from - first) // STRIDE, 0)
        lean_begin = begin - leaning_points(motion.tilt_rate_dps[free:begin][::-1])
        lean_end = end + leaning_points(motion.tilt_rate_dps[end:])
        moving = first + begin * STRIDE, first + end * STRIDE
        is_rise = height_m > 0
        if not is_rise and moving[0] < self._sat_at:
            return None
        earliest = max(begin - SEATED_BEFORE_RISE, (self._sat_at - first) // STRIDE, 0)
        seated = slice(earliest, max(begin - SEATED_FROM, 0)) if is_rise else slice(end + SEATED_FROM, end + SEATED_TO)
        seated_mps2 = vertical_mps2[seated.start * STRIDE : seated.stop * STRIDE]
        before, after = motion.up[max(begin - SEATED_TO, 0) : begin + 1], motion.up[end - 1 : end + SEATED_TO]
        movement = Movement(
            is_rise=is_rise,
            height_m=abs(height_m),
            posture=self._passing[0] if moving[0] < self._passing[1] else self._posture,
            vertical_mps2=vertical_mps2[begin * STRIDE : end * STRIDE],
            lean=motion.up[lean_begin:lean_end],
            seated_shake_mps2=spread(seated_mps2) if len(seated_mps2) else 0.0,
            seated_tilt_rates_dps=motion.tilt_rate_dps[seated],
            seated_up=before[: len(before) // 2 + 1] if is_rise else after[len(after) // 2 :],
            standing_up=after if is_rise else before,
        )
        if not is_seat_change(movement, self._placement):
            if not is_rise and self._posture is not Posture.SEATED and movement.bending_deg > BENT_DEG:
                self._passing = Posture.BENT, moving[1] + AFTER_BEND
            return None
        start, stop = (first + lean_begin * STRIDE, moving[1]) if is_rise else (moving[0], first + lean_end * STRIDE)
        peak_mps = float(np.abs(motion.velocity_mps[begin:end]).max())
        return TransitionSpan(min(max(start, self._sat_at), moving[0]), stop, moving, height_m, peak_mps)
