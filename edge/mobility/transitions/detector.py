"""Rising from a seat and sitting down, from vertical velocity and trunk pitch.

As in Khalil et al. 2024, a rise is a peak of integrated vertical acceleration and a sit is a valley. They know that a
test holds one of each. Here each peak must also show that it is no stair, bend or lying down.
"""

from collections.abc import Collection, Sequence
from math import cos, radians

import numpy as np

from edge.detector import Detector, Finding, Run
from edge.mobility.activity.log import activity_log
from edge.mobility.falls.overlap import FallFilter
from edge.mobility.kinematics import peak_tilt_rate_dps, trunk_range_deg
from edge.mobility.segments import TransitionSegment, TurnSegment
from edge.mobility.transitions.parameters import TransitionParameters
from edge.mobility.transitions.rules import Movement, Posture, is_seat_change
from edge.mobility.transitions.screen import MAX_DELAY, MIN_PEAK_MPS, SETTLING, candidate_hops
from edge.mobility.transitions.velocity import (
    POINT_S,
    SAMPLES_PER_POINT,
    VerticalMotion,
    smooth_up,
    velocity_peaks,
    vertical_motion,
)
from edge.signal.body import dot, up_vectors
from edge.signal.butterworth import zero_phase
from protocols.events import Transition
from protocols.samples import ACC, GRAVITY_MPS2, RATE_HZ, Floats, samples_in

WINDOW = samples_in(9.0)
MIN_TURN_TO_SIT_DEG = 90.0  # The rest of the turn to a chair may be made while sitting down.
AFTER_TURN, AFTER_RISE = samples_in(2.0), samples_in(120.0)  # How long a sit is expected.
BENT_DEG, AFTER_BEND = 45.0, samples_in(8.0)  # What goes up soon after such a bend is only straightening.
SEATLESS = ("running", "cycling", "other", "not_worn")  # Activities that go up and down with no chair.
MIN_SEATED = samples_in(0.5)  # What comes sooner after a sit is the seat's bounce, or leaning back.

# In points from the velocity's edge, the stretch in which the wearer must be seated. It is longer before a rise,
# where waiting costs nothing, so that a pause on a landing does not pass for a seat.
SEATED_FROM, SEATED_TO, SEATED_BEFORE_RISE = 6, 18, 35
STILL_TRUNK_DPS = 8.0
MAX_LEAN_POINTS = 20
MAX_LEAN_PAUSE_POINTS = 6


class TransitionDetector(Detector):
    """Finds a `TransitionSegment`, and a `sit_to_stand` or `stand_to_sit` event, for each change of seat."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._parameters = limits = run.parameters(TransitionParameters)
        self._min_tilt_deg = limits.min_thigh_tilt_deg if run.stream.placement == "pocket" else limits.min_lean_deg
        self._posture = Posture.UNKNOWN
        self._brief_posture, self._brief_until = Posture.UNKNOWN, 0  # Overrides `_posture` until that sample.
        self._free_from = self._sat_at = self.ring.first_index
        self._candidates: Collection[int] = ()
        self._falls = FallFilter(run, MAX_DELAY)

    def scan(self, hops: range, *, final: bool) -> Collection[int]:
        self._candidates = candidate_hops(self.ring, hops, self._min_tilt_deg, final=final)
        return self._candidates

    def update(self, earlier: Sequence[Finding], *, final: bool) -> list[Finding]:
        findings = self._falls.passed(self._find(earlier, final=final), final=final)
        self.wake_at = self._falls.wake_at
        return findings

    def _find(self, earlier: Sequence[Finding], *, final: bool) -> list[Finding]:
        for turn in earlier:
            if isinstance(turn, TurnSegment) and abs(turn.angle_deg) >= MIN_TURN_TO_SIT_DEG:
                self._brief_posture, self._brief_until = Posture.ABOUT_TO_SIT, turn.stop + AFTER_TURN
        if self.ring.stop not in self._candidates or activity_log(self.run).latest in SEATLESS:
            return []
        rows = self.ring.last(WINDOW)
        rows = rows[len(rows) % SAMPLES_PER_POINT :]
        first, up = self.ring.stop - len(rows), up_vectors(rows, has_gyr=self.ring.has_gyr)
        lean = smooth_up(up)
        if (lean @ lean.T).min() > cos(radians(self._min_tilt_deg)):  # No two postures differ enough.
            return []
        vertical_mps2 = dot(rows[:, ACC], up) - GRAVITY_MPS2
        motion = vertical_motion(vertical_mps2, lean)
        findings: list[Finding] = []
        for begin, end in velocity_peaks(motion.velocity_mps, MIN_PEAK_MPS):
            delay = len(rows) - end * SAMPLES_PER_POINT
            is_new = first + begin * SAMPLES_PER_POINT >= self._free_from
            if is_new and delay <= MAX_DELAY and (delay >= SETTLING or final):
                findings += self._classify(zero_phase(vertical_mps2), motion, begin, end, first)
        return findings

    def _classify(
        self, vertical_mps2: Floats, motion: VerticalMotion, begin: int, end: int, first: int
    ) -> list[Finding]:
        """Judge the peak of velocity between the points `begin` and `end` of a window that starts at sample `first`."""
        per_point = SAMPLES_PER_POINT
        height_m = float(motion.velocity_mps[begin:end].sum() * POINT_S)
        is_rise, moved_from, moved_to = height_m > 0, first + begin * per_point, first + end * per_point
        if not is_rise and moved_from < self._sat_at:
            return []
        free = max((self._free_from - first) // per_point, 0)
        lean_begin = begin - _leaning_points(motion.tilt_rate_dps[free:begin][::-1])
        lean_end = end + _leaning_points(motion.tilt_rate_dps[end:])
        earliest = max(begin - SEATED_BEFORE_RISE, (self._sat_at - first) // per_point, 0)
        seated = slice(earliest, max(begin - SEATED_FROM, 0)) if is_rise else slice(end + SEATED_FROM, end + SEATED_TO)
        seated_mps2 = vertical_mps2[seated.start * per_point : seated.stop * per_point]
        before, after = motion.up[max(begin - SEATED_TO, 0) : begin + 1], motion.up[end - 1 : end + SEATED_TO]
        movement = Movement(
            is_rise=is_rise,
            height_m=abs(height_m),
            posture=self._brief_posture if moved_from < self._brief_until else self._posture,
            vertical_mps2=vertical_mps2[begin * per_point : end * per_point],
            lean=motion.up[lean_begin:lean_end],
            seated_shake_mps2=float(seated_mps2.std()) if len(seated_mps2) else 0.0,
            seated_tilt_rates_dps=motion.tilt_rate_dps[seated],
            seated_up=before[: len(before) // 2 + 1] if is_rise else after[len(after) // 2 :],
            standing_up=after if is_rise else before,
        )
        if not is_seat_change(movement, self.run.stream.placement, self._parameters):
            if not is_rise and self._posture is not Posture.SEATED and movement.bending_deg > BENT_DEG:
                self._brief_posture, self._brief_until = Posture.BENT, moved_to + AFTER_BEND
            return []

        if is_rise:
            start, stop = min(max(first + lean_begin * per_point, self._sat_at), moved_from), moved_to
            self._posture, self._free_from = Posture.STANDING, moved_to
        else:
            start, stop = moved_from, first + lean_end * per_point
            self._posture, self._free_from, self._sat_at = Posture.SEATED, moved_to + MIN_SEATED, stop
        cannot_see_turn = is_rise and not self.ring.has_gyr
        self._brief_posture, self._brief_until = Posture.ABOUT_TO_SIT, stop + AFTER_RISE if cannot_see_turn else 0
        event = Transition(
            **self.run.stamp(start, stop),
            type="sit_to_stand" if is_rise else "stand_to_sit",
            duration_s=(stop - start) / RATE_HZ,
            height_change_m=round(height_m, 2),
            peak_vertical_speed_mps=round(float(np.abs(motion.velocity_mps[begin:end]).max()), 2),
            trunk_range_deg=trunk_range_deg(self.ring, start, stop, self.run.stream.placement),
            peak_tilt_rate_dps=peak_tilt_rate_dps(self.ring, start, stop),
        )
        return [TransitionSegment(start, stop, is_rise), event]


def _leaning_points(tilt_rate_dps: Floats) -> int:
    """How many of these points pass before the trunk comes to rest.

    It is still for a moment at the bottom of its lean, so a short pause is crossed if enough tilting follows.
    """
    count, best, surplus = 0, 0.0, 0.0
    for point, rate_dps in enumerate(tilt_rate_dps[:MAX_LEAN_POINTS].tolist()):
        if point - count > MAX_LEAN_PAUSE_POINTS:
            break
        surplus += rate_dps - STILL_TRUNK_DPS
        if surplus > best:
            count, best = point + 1, surplus
    return count
