"""Falls. An impact while the body topples raises a suspicion, which is judged once the body has come to rest."""

from collections.abc import Collection, Sequence
from math import cos, radians

import numpy as np

from edge.detector import NEVER, Detector, Finding, Run
from edge.mobility.activity.log import activity_log
from edge.mobility.falls.parameters import FallParameters
from edge.mobility.falls.rules import (
    BEFORE_FROM,
    BEFORE_TO,
    BRISK_MPS2,
    DESCENT,
    REBOUND,
    REST,
    lengths,
    measure_impact,
    min_impact_mps2,
    movement_mps2,
)
from edge.mobility.segments import FallSegment, FallSuspicion, TurnSegment
from edge.signal.body import dot
from edge.signal.ring import HEADING, HOP, Ring
from protocols.events import Fall
from protocols.samples import ACC, RATE_HZ, samples_in

MAX_UNREST = samples_in(4.0)  # From the impact. It leaves time to publish within five seconds.
MAX_SUSPICION = samples_in(7.0)  # Impacts that grow for longer than this are exercise.
TURN_TO_SIT_DEG = 120.0  # A thigh that lands hard just after such a turn has most likely met a chair.
MIN_AFTERMATH = samples_in(1.0)  # The limbs land, and the body rolls, for at least this long after the impact.

# The screen works on each hop's mean, and lets through more than the rules do.
TOPPLED_DEG, TOPPLED_MPS2 = 40.0, 10.0
IMPACT_HOPS, POSTURE_HOPS, EARLIER_HOPS = DESCENT // HOP, BEFORE_TO // HOP, BEFORE_FROM // HOP


class FallDetector(Detector):
    """Finds a `FallSuspicion` as each doubt begins and ends, and a `FallSegment` and a `fall` event for each fall."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._parameters = run.parameters(FallParameters)
        self._min_impact_mps2 = min_impact_mps2(self._parameters, run.stream.placement)
        self._activity = activity_log(run)
        self._toppling: Collection[int] = ()
        self._suspected_from: int | None = None
        self._free_from = self.ring.first_index

    def scan(self, hops: range, *, final: bool) -> Collection[int]:
        self._toppling = () if final else _toppling_hops(self.ring, hops, self._min_impact_mps2)
        return self._toppling

    def update(self, earlier: Sequence[Finding], *, final: bool) -> list[Finding]:
        now, since = self.ring.stop, self._suspected_from
        if since is None:
            if now not in self._toppling or now <= self._free_from:
                return []
            self._suspected_from, self.wake_at = max(now - DESCENT, self._free_from), now
            return [FallSuspicion(self._suspected_from - BEFORE_TO, is_open=True)]
        found = self._judge(since, final=final)
        if found is None:
            return []
        self._suspected_from, self.wake_at = None, NEVER
        self._free_from = max(self._free_from, now - REBOUND + 1)
        return [FallSuspicion(since - BEFORE_TO, is_open=False), *found]

    def _judge(self, since: int, *, final: bool) -> list[Finding] | None:
        """What the hardest impact from this sample on has proved to be. None while it is too early to say."""
        now = self.ring.stop
        first, rows = self.ring.around(since - BEFORE_FROM, now)
        acc_mps2 = rows[:, ACC]
        impact = since + int(lengths(acc_mps2[since - first :]).argmax())
        is_overdue = now - impact >= MAX_UNREST or now - since >= MAX_SUSPICION
        if now - impact < REBOUND and not (final or is_overdue):
            return None
        measured = measure_impact(rows, impact - first)
        if not measured or not measured.is_like_a_fall(self._parameters, self.run.stream.placement):
            return []
        has_settled, is_down = now - impact >= REBOUND + REST, measured.tilt_deg >= self._parameters.min_tilt_deg
        unrest_mps2 = movement_mps2(acc_mps2[-REST:])
        is_at_rest = has_settled and unrest_mps2 <= self._parameters.max_rest_mps2
        if final and not is_at_rest:  # The pause will never be seen, so only what is plainly no fall is ruled out.
            is_going_on = has_settled and unrest_mps2 > BRISK_MPS2
            has_turned = abs(rows[impact - first, HEADING] - rows[0, HEADING]) >= TURN_TO_SIT_DEG
            is_at_rest = not is_going_on and not (has_turned and self.run.stream.placement == "pocket")
        if is_at_rest and is_down:
            return self._fall(impact, measured.tilt_deg)
        return [] if final or is_overdue or (has_settled and not is_down) else None

    def _fall(self, impact: int, tilt_deg: float) -> list[Finding]:
        now, start = self.ring.stop, max(impact - BEFORE_TO, self.ring.start)
        before = self._activity.at(start)
        if before == "not_worn" or not self.run.is_usable:
            return []
        stop = min(max(impact + MIN_AFTERMATH, now - REST), now)
        sizes_mps2 = lengths(self.ring.cut(start, stop)[:, ACC])
        impact = start + int(sizes_mps2.argmax())  # The knees may have landed first, and harder.
        segment = FallSegment(start, stop, impact)
        if (turn := self.run.latest(TurnSegment)) and turn.stop < impact:  # It was over, and has been published.
            start = max(start, turn.stop)
        self._free_from = stop + BEFORE_FROM  # Another fall needs a posture of its own to start from.
        fall = Fall(
            **self.run.stamp(start, stop),
            impact_s=impact / RATE_HZ,
            impact_mps2=round(float(sizes_mps2.max()), 1),
            tilt_deg=round(tilt_deg, 1),
            activity_before=before,
        )
        return [segment, fall]


def _toppling_hops(ring: Ring, hops: range, min_peak_mps2: float) -> Collection[int]:
    """Those of these hops that come soon after a hard peak, and at which acceleration is far from where it was."""
    first = max(hops.start - EARLIER_HOPS * HOP, ring.first_index)
    acc_mps2 = ring.cut_ahead(first, hops[-1])[:, ACC]
    is_hard = dot(acc_mps2, acc_mps2) >= min_peak_mps2**2
    if not is_hard[-(len(hops) + IMPACT_HOPS - 1) * HOP :].any():
        return ()
    starts = np.arange(0, len(acc_mps2), HOP)
    means_mps2 = np.add.reduceat(acc_mps2, starts) / HOP
    hard_so_far = np.append(0, np.logical_or.reduceat(is_hard, starts).cumsum())
    summed_mps2 = np.vstack((np.zeros(3), means_mps2.cumsum(axis=0)))
    ends = np.arange(len(starts) - len(hops), len(starts)) + 1
    begin, end = np.maximum(ends - EARLIER_HOPS, 0), np.maximum(ends - POSTURE_HOPS, 1)
    before_mps2, now_mps2 = (summed_mps2[end] - summed_mps2[begin]) / (end - begin)[:, None], means_mps2[ends - 1]
    is_toppling = (
        (hard_so_far[ends] > hard_so_far[np.maximum(ends - IMPACT_HOPS, 0)])
        & (lengths(now_mps2 - before_mps2) >= TOPPLED_MPS2)
        & (dot(now_mps2, before_mps2) <= cos(radians(TOPPLED_DEG)) * lengths(now_mps2) * lengths(before_mps2))
    )
    return {hops[k] for k in np.flatnonzero(is_toppling)}
