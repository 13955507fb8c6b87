"""Which frames of one sensor hold tremor: a sharp line in the spectrum that lasts, and is no overtone of a movement."""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from edge.hand.tremor.spectra import FRAME_HOP, HZ
from protocols.samples import Floats, samples_in

LOWEST_HZ, HIGHEST_HZ = 3.0, 12.0
SLACK_HZ = 0.15  # A tremor at the band's very edge wanders across it.
FLANK_HZ = (0.9, 2.0)  # From a line: just outside the window's own main lobe.
MIN_PROMINENCE = 6.0  # Of power over the flanks. Noise gets there by chance, but does not stay.
MIN_OVER_EITHER_FLANK = 2.0  # The shoulder of a slower movement is no line.
MAX_STEP_HZ = 0.35  # From frame to frame. Tremor holds its frequency.
MIN_FRAMES = samples_in(2.5) // FRAME_HOP  # Longer than a frame, so that no one jolt is in them all.
MAX_BLUR_HZ, MIN_BLURRED_SHARE = 1.2, 0.25  # How far a tremor, once found, may stray and wane.
OVERTONES = np.arange(2, 7)
OVERTONE_WITHIN_HZ = 0.3
MAX_OVERTONE_GAIN = 2.0  # Of speed, over the rhythm itself: an arm that rings may double an overtone.
MIN_RHYTHM_HZ = 1.2  # The overtones of anything slower merge within a frame, and make no lines.
HUMP_WIDTH = 13  # Bins. Smooths away the overtones of reaching, at about 1 Hz apart.
MIN_HUMP_RISE = 1.25  # Of amplitude, over the dip below it. Voluntary movement only falls with frequency.
MIN_HUMP_SHARE = 0.07  # Of the reach's own amplitude. A healthy hand's hump is a few hundredths.
MIN_HUMP_DPS = 15.0

Bins = NDArray[np.intp]


def tremor_bins(power: Floats, speed: Floats, floor: float, highest_hz: float, rhythm_hz: Floats | None) -> Bins:
    """For each frame, the tremor's place in `HZ`, or 0.

    A line must reach the amplitude `floor`. Of several, that of most `speed` is taken, since an oscillator's overtones
    are slower than itself though they may accelerate harder. `rhythm_hz` is each frame's voluntary rate, if known.
    """
    below, above = (power @ flank for flank in _flanks())
    peaks = np.zeros(power.shape, bool)
    peaks[:, 1:-1] = (power[:, 1:-1] > power[:, :-2]) & (power[:, 1:-1] >= power[:, 2:])
    sharp = (power > MIN_PROMINENCE * np.sqrt(below * above)) & (
        power > MIN_OVER_EITHER_FLANK * np.maximum(below, above)
    )
    candidates = peaks & _in_band(highest_hz) & (power > floor**2)
    if rhythm_hz is not None:
        multiples = np.maximum(np.round(HZ / rhythm_hz[:, None]), 1) * rhythm_hz[:, None]
        candidates &= (np.abs(HZ - multiples) > OVERTONE_WITHIN_HZ) | (rhythm_hz[:, None] < MIN_RHYTHM_HZ)
    bins = np.where(candidates & sharp, speed, 0.0).argmax(axis=1)
    blurred = np.where(candidates & (power > np.maximum(below, above)), speed, 0.0).argmax(axis=1)

    slow = np.where(peaks & (HZ >= MIN_RHYTHM_HZ) & (HZ < LOWEST_HZ - SLACK_HZ), speed, 0.0)
    overtones_hz = np.outer(HZ[slow.argmax(axis=1)], OVERTONES)
    is_overtone = (np.abs(overtones_hz - HZ[bins, None]) <= OVERTONE_WITHIN_HZ).any(axis=1)
    is_overtone &= MAX_OVERTONE_GAIN * slow.max(axis=1) > speed[np.arange(len(bins)), bins]

    lasting: Bins = np.zeros_like(bins)
    for run in _runs(bins):
        if run.stop - run.start >= min(MIN_FRAMES, len(bins)) and is_overtone[run].mean() < 0.5:
            lasting[run] = bins[run]
    return _extended(lasting, blurred, speed)


def _extended(bins: Bins, blurred: Bins, speed: Floats) -> Bins:
    """Extend each tremor while the strongest peak stays near it and as large, since a slip in phase blurs its line."""
    extended = bins.copy()
    for run in _runs(bins):
        hz = np.median(HZ[bins[run]])
        least = MIN_BLURRED_SHARE * np.median(speed[np.arange(run.start, run.stop), bins[run]])
        for onward in (range(run.stop, len(bins)), range(run.start - 1, -1, -1)):
            for frame in onward:
                if bins[frame] or abs(HZ[blurred[frame]] - hz) > MAX_BLUR_HZ or speed[frame, blurred[frame]] < least:
                    break
                extended[frame] = blurred[frame]
    return extended


def hump_bins(power_dps2: Floats, highest_hz: float) -> Bins:
    """As `tremor_bins`, for kinetic tremor. Each reach shifts its frequency, so it makes a hump and no sharp line."""
    usual_dps = np.sqrt(np.median(power_dps2, axis=0))
    smooth_dps = np.convolve(np.pad(usual_dps, HUMP_WIDTH // 2, "edge"), np.ones(HUMP_WIDTH) / HUMP_WIDTH, "valid")
    dips_dps = np.minimum.accumulate(np.where(HZ >= MIN_RHYTHM_HZ, smooth_dps, np.inf))
    risen_dps = np.where(_in_band(highest_hz) & (smooth_dps > MIN_HUMP_RISE * dips_dps), smooth_dps, 0.0)
    top = risen_dps.argmax()
    if risen_dps[top] < max(MIN_HUMP_DPS, MIN_HUMP_SHARE * usual_dps.max()):
        return np.zeros(len(power_dps2), np.intp)
    near = np.where(_in_band(highest_hz) & (np.abs(HZ - HZ[top]) <= FLANK_HZ[0]), power_dps2, 0.0)
    bins: Bins = np.where(near.max(axis=1) > dips_dps[top] ** 2, near.argmax(axis=1), 0)
    return bins


def _in_band(highest_hz: float) -> NDArray[np.bool_]:
    return np.greater(HZ, LOWEST_HZ - SLACK_HZ) & np.less(HZ, highest_hz + SLACK_HZ)


def _runs(bins: Bins) -> Iterator[slice]:
    """Stretches of frames with a line at a steady frequency."""
    edges = [0, *(np.flatnonzero(np.abs(np.diff(HZ[bins])) > MAX_STEP_HZ) + 1).tolist(), len(bins)]
    return (slice(start, stop) for start, stop in pairwise(edges) if bins[start])


@cache
def _flanks() -> tuple[Floats, Floats]:
    """Matrices that average the spectrum below each frequency, and above it."""
    apart_hz = HZ - HZ[:, None]
    below, above = ((side >= FLANK_HZ[0]) & (side <= FLANK_HZ[1]) for side in (apart_hz, -apart_hz))
    return below / np.maximum(below.sum(axis=0), 1), above / np.maximum(above.sum(axis=0), 1)
