"""Quiet standing: a long enough stillness, in a posture that is not known to be sitting or lying."""

from collections.abc import Collection, Sequence
from math import isnan, nan
from typing import NamedTuple

import numpy as np

from edge.detector import NEVER, Detector, Finding, Run
from edge.mobility.activity.log import DOWN, activity_log
from edge.mobility.segments import LYING_DEG, TransitionSegment, WalkSegment
from edge.mobility.sway import measures as sway
from edge.mobility.sway.parameters import SwayParameters
from edge.signal.body import angle_deg, unit
from edge.signal.butterworth import zero_phase
from edge.signal.ring import UP
from edge.signal.stillness import recent_movement
from edge.stamp import significant
from protocols.clinical import TESTS
from protocols.events import Stance
from protocols.samples import ACC, RATE_HZ, Floats, samples_in

MAX_PART = samples_in(120.0)
WINDOW = samples_in(1.0)  # Over which stillness is judged.
MAX_LEAN_DEG = 25.0  # From the posture last risen to or walked in.
MAX_DOWN_SHARE = 0.25  # Of a stance, the time that the activity shows as sitting or lying.
MIN_SWAY_MPS2, SWAY_BELOW_HZ = 0.007, 0.5  # A sensor that sways less is lying on something, even if that shakes.
MIN_SLOW_SHARE = 0.1  # Of all its movement. A body's is mostly that slow, and a machine's hardly at all.
UPRIGHT_SHOWS_WITHIN = samples_in(150.0)  # Of a run's start. The ring holds a little more.
RISE_SHOWS_WITHIN = samples_in(6.0)  # Of the end of the sitting before it.


class _Stillness(NamedTuple):
    start: int
    stop: int
    goes_on: bool


class StanceDetector(Detector):
    """Finds `stance` events. Sitting and standing look alike to a still sensor, so it reads what came before."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._parameters = run.parameters(SwayParameters)
        self._still_since = self.ring.first_index
        self._ended: dict[int, _Stillness] = {}  # By the hop at which each is known.
        self._is_standing: bool | None = None
        self._upright: Floats | None = None
        self._doubtful: _Stillness | None = None  # It was sitting if a rise follows.
        self._unplaced: list[_Stillness] = []  # While upright is unknown, these may be lying.

    def scan(self, hops: range, *, final: bool) -> Collection[int]:
        limits, min_length = self._parameters, samples_in(self._parameters.min_duration_s)
        for hop, (bounce_mps2, tilt_deg, twist_deg) in zip(hops, recent_movement(self.ring, hops, WINDOW), strict=True):
            is_still = bounce_mps2 < limits.max_bounce_mps2 and tilt_deg < limits.max_tilt_deg
            is_still = is_still and not twist_deg > limits.max_twist_deg
            if final or not is_still or hop - self._still_since >= MAX_PART:
                stop = hop if is_still else hop - WINDOW
                if stop - self._still_since >= min_length:
                    self._ended[hop] = _Stillness(self._still_since, stop, is_still)
                self._still_since = hop
        return set(self._ended)

    def update(self, earlier: Sequence[Finding], *, final: bool) -> list[Stance]:
        movements = [each for each in earlier if isinstance(each, WalkSegment | TransitionSegment)]
        for movement in sorted(movements, key=lambda each: each.start):
            self._follow_posture(movement)
        stances = []
        if self._doubtful and (final or self.ring.stop >= self.wake_at):
            stances.append(self._measure(self._doubtful, seen_standing=False))
            self._doubtful = None
        if (stillness := self._ended.pop(self.ring.stop, None)) and self._is_upright(stillness):
            if self._is_unplaced(stillness):
                self._unplaced.append(stillness)
            elif self._is_standing or stillness.goes_on or final:
                stances.append(self._measure(stillness, seen_standing=bool(self._is_standing)))
            else:
                self._doubtful = stillness
        self.wake_at = self._doubtful.stop + RISE_SHOWS_WITHIN if self._doubtful else NEVER
        return self._place(final=final) + stances

    @property
    def _is_named(self) -> bool:
        """Someone who is told to stand is taken at their word, since the rise before may have gone unseen."""
        return self.run.stream.test is not None and TESTS[self.run.stream.test].kind == "stand"

    def _is_unplaced(self, stillness: _Stillness) -> bool:
        is_unknown = activity_log(self.run).is_mostly(stillness.start, stillness.stop, "unknown")
        return is_unknown and self._is_standing is None and not self._is_named

    def _place(self, *, final: bool) -> list[Stance]:
        """Keep the early stillnesses if the wearer walks off in that posture, or the recording is only that long."""
        deadline = self.ring.first_index + UPRIGHT_SHOWS_WITHIN
        if self._unplaced and self._is_standing is None and not final and self.ring.stop < deadline:
            self.wake_at = min(self.wake_at, deadline)
            return []
        unplaced, self._unplaced = self._unplaced, []
        if self.ring.stop >= deadline:
            return []
        return [self._measure(each, seen_standing=False) for each in unplaced if self._lean_deg(each) <= MAX_LEAN_DEG]

    def _lean_deg(self, stillness: _Stillness) -> float:
        acc_mps2 = self.ring.cut(stillness.start, stillness.stop)[:, ACC]
        return 0.0 if self._upright is None else float(angle_deg(_mean_direction(acc_mps2), self._upright))

    def _follow_posture(self, movement: WalkSegment | TransitionSegment) -> None:
        if isinstance(movement, WalkSegment):
            self._is_standing = True
            self._upright = _mean_direction(self.ring.cut(movement.start, movement.stop)[:, UP])
            return
        self._is_standing = movement.is_rise
        if movement.is_rise:
            self._doubtful, self._unplaced = None, []
            self._upright = _mean_direction(self.ring.last(WINDOW)[:, UP])  # A rise is found once it has settled.

    def _is_upright(self, stillness: _Stillness) -> bool:
        is_named = self._is_named
        if not is_named and activity_log(self.run).share(stillness.start, stillness.stop, *DOWN) > MAX_DOWN_SHARE:
            return False
        if (
            stillness.goes_on
            and stillness.stop - stillness.start >= MAX_PART
            and self._is_standing is None
            and not is_named
        ):
            self._is_standing = activity_log(self.run).latest == "standing"  # Hardly anyone stands so long unseen.
        acc_mps2 = self.ring.cut(stillness.start, stillness.stop)[:, ACC]
        lean_deg = self._lean_deg(stillness)
        if lean_deg > LYING_DEG:
            self._is_standing = False  # Whoever sits up from here may look upright.
        if lean_deg > MAX_LEAN_DEG or self._is_standing is False:
            return False
        edge = min(2 * WINDOW, len(acc_mps2) // 4)
        sway_mps2 = np.sqrt(zero_phase(acc_mps2, SWAY_BELOW_HZ)[edge:-edge].var(axis=0).sum())
        least_mps2 = 0.0 if is_named else MIN_SLOW_SHARE * np.sqrt(acc_mps2.var(axis=0).sum())
        return bool(sway_mps2 >= max(MIN_SWAY_MPS2, least_mps2))

    def _measure(self, stillness: _Stillness, *, seen_standing: bool) -> Stance:
        start, stop, walk = stillness.start, stillness.stop, self.run.latest(WalkSegment)
        walk = walk if walk and walk.start < start else None
        trace = sway.level_trace(self.ring.cut(start, stop)[:, ACC], walk.forward if walk else None)
        directed = sway.by_direction(trace)
        measures = sway.extent(trace) | sway.motion(trace) | sway.frequencies(trace)
        measures |= directed if walk else dict.fromkeys(directed, nan)
        return Stance(
            **self.run.stamp(start, stop),
            duration_s=(stop - start) / RATE_HZ,
            seen_standing=seen_standing,
            **{name: None if isnan(value) else significant(value) for name, value in measures.items()},
        )


def _mean_direction(vectors: Floats) -> Floats:
    return unit(np.einsum("ij->j", vectors))
