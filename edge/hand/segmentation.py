"""Where a named task of the hand begins and ends: in a recording of one trial, and in a live stream of many."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edge.signal.ring import BIAS, HOP, Ring
from protocols.clinical import MOVING_HAND_TESTS, ONCE_HAND_TESTS, ClinicalTest
from protocols.samples import ACC, GYR, RATE_HZ, Floats, samples_in

Span = tuple[int, int]

MIN_LENGTH = samples_in(2.0)  # Six cycles of the slowest tremor, or a few taps.
MIN_ONCE = samples_in(0.5)  # Of movement, in a task that is done once. Arms cross within a second.
MAX_LENGTH = samples_in(30.0)  # Three times what is asked for. A live trial is cut here.
PAUSE = samples_in(3.0)  # Longer than a hesitation or a halt within a task.
MIN_STILL_END = samples_in(1.0)  # Anything shorter may be the turn between two slow repetitions.
MARGIN = HOP  # Kept of a still end, for a movement's soft start.
ONSET_DPS, ONSET_MPS2 = 6.0, 0.3  # RMS. A hand that is held still stays well under these.
STILL_SHARE = 0.12  # Of the task's own intensity: under it lie a tremor at rest and no repetition worth the name.
QUICK_TESTS = ("tapping", "hand_movement")  # As quick as a tremor, which therefore cannot be filtered out.
SWEEP = np.hanning(samples_in(0.45))  # Smooths away 4 Hz and above, and keeps over half of 2 Hz.
SMOOTHED_ONSET_FACTOR = 3.0  # The other movements are wide, so what is left of a large tremor can be ignored too.
SHIFT = samples_in(1.0)  # Tremor averages out over this, and a change of posture does not.
SHIFT_DPS, SHIFT_MPS2 = 15.0, 1.0  # Mean rotation, and the change of mean acceleration between two halves.


def trimmed(ring: Ring, test: ClinicalTest) -> Span:
    """The run's samples, less its still ends if it outlasts a task of movement. A halt within the task is kept."""
    start, stop = ring.start, ring.stop
    if test.name not in MOVING_HAND_TESTS or stop - start <= samples_in(test.duration_s or 0) + MIN_STILL_END:
        return start, stop
    intensity = np.array([_intensity(ring, ring.cut(at, at + HOP)) for at in range(start, stop - HOP + 1, HOP)])
    if intensity.max() <= 1:
        return start, stop
    moving = np.flatnonzero(
        intensity > max(1.0, STILL_SHARE * np.median(intensity[intensity > STILL_SHARE * intensity.max()]))
    )
    first, last = start + HOP * int(moving[0]), start + HOP * int(moving[-1] + 1)
    first = first - MARGIN if first - start >= MIN_STILL_END else start
    last = last + MARGIN if stop - last >= MIN_STILL_END else stop
    last = max(last, min(first + _least_length(test), stop))
    return (first, last) if last - first >= MIN_LENGTH else (start, stop)


class MovementSegmenter:
    """Live trials of a movement: each runs from its onset to a pause, and for its whole time if done once."""

    def __init__(self, ring: Ring, test: ClinicalTest) -> None:
        self._ring = ring
        self._is_quick = test.name in QUICK_TESTS
        self._least_length = _least_length(test)
        self._least_moved = MIN_ONCE if self._least_length else MIN_LENGTH
        self._intensities: list[float] = []
        self._start = self._moved = 0
        self._was_cut = False

    def update(self, *, final: bool) -> Span | None:
        ring, intensities = self._ring, self._intensities
        intensity = 0.0 if final else self._intensity()
        if intensities and intensity * STILL_SHARE > max(intensities):  # What came before was only tremor or fidgeting.
            intensities.clear()
            self._was_cut = False
        if intensity > max(1.0, STILL_SHARE * float(np.median(intensities)) if intensities else 0.0):
            if not intensities:
                self._start = max(ring.start, ring.stop - HOP - MARGIN - (0 if self._is_quick else len(SWEEP) // 2))
            if not self._was_cut:
                intensities.append(intensity)
            self._moved = ring.stop
        has_paused = final or ring.stop >= max(self._moved + PAUSE, self._start + self._least_length)
        if not intensities or not (has_paused or ring.stop - self._start >= MAX_LENGTH):
            return None
        stop = min(max(self._moved + MARGIN, self._start + self._least_length), ring.stop)
        is_trial = (
            not self._was_cut and len(intensities) * HOP >= self._least_moved and stop - self._start >= MIN_LENGTH
        )
        self._was_cut = not has_paused
        if has_paused:
            intensities.clear()
        return (self._start, stop) if is_trial else None

    def _intensity(self) -> float:
        if self._is_quick:
            return _intensity(self._ring, self._ring.last(HOP))
        rows = self._ring.last(HOP + len(SWEEP) - 1)
        if len(rows) < len(SWEEP):
            return 0.0
        smoothed = sliding_window_view(rows, len(SWEEP), axis=0) @ SWEEP / SWEEP.sum()
        return _intensity(self._ring, smoothed) / (SMOOTHED_ONSET_FACTOR if self._ring.has_gyr else 1.0)


class HoldSegmenter:
    """Live trials of a posture: each is the test's length without a shift of the arm, and the next needs a shift."""

    def __init__(self, ring: Ring, test: ClinicalTest) -> None:
        self._ring = ring
        self._length = samples_in(test.duration_s or MAX_LENGTH / RATE_HZ)
        self._since: int | None = ring.start

    def update(self, *, final: bool) -> Span | None:
        ring = self._ring
        if ring.stop - ring.start >= SHIFT and _has_shifted(ring, ring.last(SHIFT)):
            self._since = ring.stop
        if self._since is None or ring.stop - self._since < self._length:
            return None
        start, self._since = self._since, None
        return start, start + self._length


def _least_length(test: ClinicalTest) -> int:
    return samples_in(test.duration_s or 0) if test.name in ONCE_HAND_TESTS else 0


def _intensity(ring: Ring, rows: Floats) -> float:
    """How much the hand moves in these rows, scaled so that 1 is the onset of movement."""
    if not ring.has_gyr:
        return float(np.sqrt(rows[:, ACC].var(axis=0).sum())) / ONSET_MPS2
    return float(np.sqrt(np.square(rows[:, GYR] - rows[:, BIAS]).sum(axis=1).mean())) / ONSET_DPS


def _has_shifted(ring: Ring, rows: Floats) -> bool:
    if ring.has_gyr:
        return bool(np.linalg.norm(_tapered_mean(rows[:, GYR] - rows[-1, BIAS])) > SHIFT_DPS)
    earlier, later = map(_tapered_mean, np.array_split(rows[:, ACC], 2))
    return bool(np.linalg.norm(later - earlier) > SHIFT_MPS2)


def _tapered_mean(values: Floats) -> Floats:
    """A mean under a Hann window, since a plain one would keep a part of a cycle of a large tremor."""
    mean: Floats = np.average(values, axis=0, weights=np.hanning(len(values)))
    return mean
