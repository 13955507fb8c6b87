"""Divides a repeated movement into strokes, out and back, along the axis of most movement."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from edge.signal.bands import band, less_line
from edge.signal.body import major_axis
from edge.signal.hand_motion import HandMotion
from protocols.samples import RATE_HZ, Floats, samples_in


@dataclass(frozen=True)
class Pace:
    slowest_hz: float
    fastest_hz: float
    least_deg: float
    """A smaller stroke is not the task."""
    least_mps2: float


QUICK = Pace(0.5, 8.0, 2.0, 0.5)  # Fingers and forearm. Nobody taps faster.
FAINT = Pace(2.0, 8.0, 0.1, 0.05)  # What a wrist feels of quick fingers.
REACHING = Pace(0.2, 2.0, 10.0, 1.0)  # The whole arm, which stays below any tremor.
PACES = {
    **dict.fromkeys(("tapping", "hand_movement", "pronation"), QUICK),
    **dict.fromkeys(("finger_nose", "drink", "cross_arms"), REACHING),
}

CLEAR_SHARE = 0.5  # Of the range nearby: such strokes are surely the movement's own, and show its rate.
STROKE_SHARE = 0.25  # Of the range nearby: a smaller reversal is a wobble within a stroke.
PAUSE_SHARE = 0.1  # Of the largest ranges: in a pause there is nothing nearby to compare with.
ABOVE_RATE = 2.0  # Strokes are sought below this multiple of the rate, which leaves out most tremor.
SHAPE_BELOW_HZ = 20.0


@dataclass(frozen=True)
class Strokes:
    position: Floats
    """Degrees. Without a gyroscope it is m/s², which follows both the tilt of gravity and the hand's travel."""
    turns: NDArray[np.intp]
    """The samples between strokes: one more than the strokes, if there are any."""

    @property
    def sizes(self) -> Floats:
        sizes: Floats = np.abs(np.diff(self.position[self.turns]))
        return sizes

    @property
    def beats_s(self) -> Floats:
        """Once a cycle: when its brisker stroke is half done. A turning point is too flat to time."""
        beats = []
        for start, stop in pairwise(self.turns):
            if self.position[stop] > self.position[start]:
                rising = np.maximum.accumulate(self.position[start : stop + 1])
                beats.append(np.interp((rising[0] + rising[-1]) / 2, rising, np.arange(start, stop + 1)))
        beats_s: Floats = np.array(beats) / RATE_HZ
        return beats_s


def find_strokes(motion: HandMotion, pace: Pace) -> Strokes:
    if motion.gyr_dps is not None:
        rate_dps = band(motion.gyr_dps, 0.0, SHAPE_BELOW_HZ) + motion.gyr_dps.mean(axis=0)
        along_dps = rate_dps @ major_axis(band(rate_dps, pace.slowest_hz, pace.fastest_hz))
        position, least = (np.cumsum(along_dps) - along_dps / 2) / RATE_HZ, pace.least_deg
        if pace is not REACHING:  # So many cycles go nowhere, and any slope is drift.
            position = less_line(position[:, None])[:, 0]
    else:
        assert motion.acc_mps2 is not None
        acc_mps2 = band(motion.acc_mps2, pace.slowest_hz, pace.fastest_hz)
        position, least = acc_mps2 @ major_axis(acc_mps2), pace.least_mps2
    if (np.diff(position) ** 3).sum() < 0:
        position = -position

    slowest_cycle = samples_in(1 / pace.slowest_hz)
    clear = _turns(_smooth(position, pace.fastest_hz), slowest_cycle, CLEAR_SHARE, least)
    if len(clear) < 3:
        return Strokes(position, clear)
    cycle = min(round(float(np.median(clear[2:] - clear[:-2]))), 2 * slowest_cycle)
    below_hz = min(ABOVE_RATE * RATE_HZ / cycle + 1.0, pace.fastest_hz)
    turns = _turns(_smooth(position, below_hz), 2 * cycle, STROKE_SHARE, least)
    if motion.gyr_dps is None:  # Acceleration magnifies every jolt.
        return Strokes(_smooth(position, below_hz), turns)
    return Strokes(position, _sharpened(position, turns))


def _smooth(position: Floats, below_hz: float) -> Floats:
    wave = less_line(position[:, None])
    return position + (band(wave, 0.0, below_hz) - wave)[:, 0]


def _turns(position: Floats, nearby: int, share: float, least: float) -> NDArray[np.intp]:
    """Extremes from which the position comes back by `share` of its range within `nearby` samples."""
    slopes = np.sign(np.diff(position))
    extremes = np.concatenate(([0], np.flatnonzero(slopes[1:] != slopes[:-1]) + 1, [len(position) - 1]))
    windows = sliding_window_view(np.pad(position, nearby // 2, "edge"), nearby // 2 * 2 + 1)
    ranges = np.ptp(windows[extremes], axis=1)
    usual = np.percentile(np.ptp(windows[:: max(nearby // 2, 1)], axis=1), 90)
    needed = np.maximum(share * ranges, max(PAUSE_SHARE * usual, least))

    turns: list[int] = []
    low = high = heading = 0
    for index, enough in zip(extremes.tolist(), needed.tolist(), strict=True):
        here = position[index]
        low, high = index if here < position[low] else low, index if here > position[high] else high
        if heading <= 0 and here - position[low] > enough:
            turns.append(low)
            heading, high = 1, index
        elif heading >= 0 and position[high] - here > enough:
            turns.append(high)
            heading, low = -1, index
    return np.array([*turns, high if heading > 0 else low] if turns else [], np.intp)


def _sharpened(position: Floats, turns: NDArray[np.intp]) -> NDArray[np.intp]:
    """Each turn moved to the extreme nearby, which smoothing had blunted."""
    if len(turns) < 2:
        return turns
    edges = [turns[0], *((turns[1:] + turns[:-1] + 1) // 2), turns[-1] + 1]
    first = 1 if position[turns[0]] > position[turns[1]] else -1
    return np.array([a + (first * (-1) ** n * position[a:b]).argmax() for n, (a, b) in enumerate(pairwise(edges))])
