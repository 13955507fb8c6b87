"""Tells a worn sensor from one on a table or a machine, minute by minute. A packet costs little but an append."""

from typing import NamedTuple

import numpy as np

from edge.quality.detector import WINDOW
from edge.quality.readings import ReadingsCheck
from edge.signal import shaking
from protocols.samples import ACC, GRAVITY_MPS2, GYR, MAX_BRIDGED_GAP_S, RATE_HZ, Floats, Placement, Readings

# A standard deviation over a minute, on any axis. 13 mg is the usual limit for non-wear, and above a sensor's noise.
STIR_MPS2 = 0.13
STIR_DPS = 2.0  # Ten times a gyroscope's noise.
# A machine stirs a sensor too. A body also tilts it, swings it, or bounces it with steps.
TILT_MPS2 = 0.05  # The standard deviation of means over two seconds: a third of a degree.
SWING_DPS = 8.0  # About a level axis. A hand's tremor gives more, and a spinning drum less.
STEPS_MPS2 = 0.5  # Of bounce, without a machine's hum.
MAX_STILL_MINUTES = 30  # Someone who sits or dozes shifts sooner.
# A minute counts whole or not at all, and what that rounds off is carried on. So with a quarter of the time lost in
# gaps, three minutes in four count.
MIN_MEASURED_S = 30.0
MIN_RUN_S = WINDOW / RATE_HZ  # Between two gaps. Nothing is measured in less.
MAX_PACKETS = 256  # Summed together, since one alone takes as long.

POINTS_PER_S = round(1 / shaking.POINT_S)
POINTS = 60 * POINTS_PER_S

_STIR = np.repeat([STIR_MPS2, STIR_DPS], 3)


class Minute(NamedTuple):
    number: int
    """Since 1970, in UTC."""
    is_worn: bool
    has_acc: bool
    has_gyr: bool
    has_freeze_model: bool
    """As it was then, since a still minute may be returned again after the models were swapped."""


class WearDetector:
    """Classifies each minute. A still one is returned at once as not worn, and again as worn if movement follows."""

    def __init__(self, placement: Placement) -> None:
        self._number, self._last_s = 0, 0.0
        self._packets: list[tuple[Readings, float]] = []
        self._check = ReadingsCheck(placement)
        self._measured_s = self._carried_s = 0.0
        self._run_s = self._run_end_s = 0.0  # The length and the end of the latest unbroken run.
        self._sums = np.zeros((3, POINTS, 6))
        """By point of this minute and by channel: the number of values, their sum, and the sum of their squares."""
        self._has_freeze_model = False
        self._stirred: int | None = None
        self._still: list[Minute] = []

    def push(self, readings: Readings, unix_s: float, *, has_freeze_model: bool = False) -> list[Minute]:
        """Take readings whose last is at `unix_s`, and return the minutes that they end."""
        number = int(unix_s // 60)
        ended = self.end_minute() if number != self._number else []
        self._number, self._last_s, self._has_freeze_model = number, unix_s, has_freeze_model
        self._packets.append((readings, unix_s))
        if len(self._packets) >= MAX_PACKETS:
            self._sum_packets()
        return ended

    def end_minute(self, before_unix_s: float = np.inf) -> list[Minute]:
        """End the open minute if its last reading was before this time, and return the minutes that this settles."""
        if self._last_s >= before_unix_s:
            return []
        self._sum_packets()
        by_point, measured_s = self._sums, self._measured_s
        self._sums, self._measured_s = np.zeros_like(by_point), 0.0
        self._carried_s += measured_s
        if not measured_s or self._carried_s < MIN_MEASURED_S:
            return []
        self._carried_s = min(self._carried_s - 60, MIN_MEASURED_S)
        counts, sums, squares = by_point.sum(axis=1)
        means, mean_squares = np.array([sums, squares]) / np.maximum(counts, 1)
        stirs = bool((mean_squares - means**2 > _STIR**2).any()) and _is_body(by_point, means[ACC])
        has_acc, has_gyr = bool(counts[0]), bool(counts[3])
        minute = Minute(self._number, stirs, has_acc, has_gyr, self._has_freeze_model)
        is_soon = self._stirred is not None and 0 <= minute.number - self._stirred <= MAX_STILL_MINUTES + 1
        still = self._still if is_soon else []
        if not stirs:
            self._still = [*still, minute]
            return [minute]
        self._stirred, self._still = minute.number, []
        return [*(each._replace(is_worn=True) for each in still), minute]

    def _sum_packets(self) -> None:
        packets, self._packets = self._packets, []
        if not packets:
            return
        zeros_s = [unix_s - readings.time_s.item(-1) for readings, unix_s in packets]
        times_s = [readings.time_s for readings, _ in packets]
        time_s = np.concatenate(times_s) + np.repeat(zeros_s, [len(each) for each in times_s])
        for checked, _ in self._check.push(Readings(time_s, np.concatenate([each.values for each, _ in packets]))):
            is_finite = np.isfinite(checked.values)
            values = np.where(is_finite, checked.values, 0.0).astype(float)
            points = (np.nan_to_num(checked.time_s * POINTS_PER_S + 1e-3, posinf=0, neginf=0) % POINTS).astype(int)
            cells = (points[:, np.newaxis] % POINTS * 6 + np.arange(6)).ravel()
            for sums, terms in zip(self._sums, (is_finite, values, values**2), strict=True):
                sums += np.bincount(cells, terms.ravel(), sums.size).reshape(sums.shape)
            self._add_measured(checked.time_s[is_finite.any(axis=1) & np.isfinite(checked.time_s)])

    def _add_measured(self, time_s: Floats) -> None:
        """Add the time that these usable readings span, less gaps and the scraps between them."""
        if not len(time_s):
            return
        steps_s = np.diff(time_s, prepend=self._run_end_s)
        is_gap = np.abs(steps_s) > MAX_BRIDGED_GAP_S
        runs_s = np.bincount(np.cumsum(is_gap), np.where(is_gap, 0.0, steps_s))
        runs_s[0] += self._run_s
        counted_s = self._run_s if self._run_s >= MIN_RUN_S else 0.0
        self._measured_s += float(runs_s[runs_s >= MIN_RUN_S].sum()) - counted_s
        self._run_s, self._run_end_s = runs_s.item(-1), time_s.item(-1)


def _is_body(by_point: Floats, gravity_mps2: Floats) -> bool:
    """Whether a minute's stir is more than a machine's. Where the readings cannot show that, it is taken to be."""
    counts, sums, squares = by_point[:, by_point[0, :, 0] > 0]
    length_mps2 = float(np.linalg.norm(gravity_mps2))
    if len(counts) < MIN_RUN_S * POINTS_PER_S * 2 or length_mps2 < GRAVITY_MPS2 / 2:
        return True
    means, mean_squares = np.array([sums, squares]) / np.maximum(counts, 1)
    hums = _running_mean(np.abs(mean_squares - means**2)[:, ACC], shaking.POINTS_PER_BLOCK).sum(axis=1)
    edge, up = shaking.TREND_POINTS, gravity_mps2 / length_mps2
    trend = _running_mean(means, 2 * edge + 1)
    quick_mps2 = (means[edge:-edge] - trend)[:, ACC]
    bounce, whole = np.mean((quick_mps2 @ up) ** 2), np.mean(quick_mps2**2) * 3
    signs = shaking.Shaking(*np.sqrt([np.median(hums), bounce, abs(whole - bounce)]))
    slow = _running_mean(trend, 2 * POINTS_PER_S)
    if counts[:, GYR].all():
        spreads_dps2 = mean_squares[:, GYR].mean(axis=0) - means[:, GYR].mean(axis=0) ** 2
        swings = spreads_dps2.sum() - np.var(means[:, GYR] @ up) > SWING_DPS**2
        if swings or shaking.tilting_dps(trend[:, GYR], gravity_mps2) > shaking.MAX_MACHINE_TILTING_DPS:
            return True
    tilts_mps2 = np.linalg.norm(slow[:, ACC] - gravity_mps2, axis=1)
    if signs.is_machine:
        return bool(tilts_mps2.max() > shaking.MAX_MACHINE_PUSH_MPS2)
    has_steps = signs.bounce_mps2 > max(STEPS_MPS2, signs.rocking_mps2)
    return bool(has_steps or np.sqrt(np.mean(tilts_mps2**2)) > TILT_MPS2)


def _running_mean(rows: Floats, count: int) -> Floats:
    summed = np.concatenate((np.zeros_like(rows[:1]), rows.cumsum(axis=0)))
    means: Floats = (summed[count:] - summed[:-count]) / count
    return means
