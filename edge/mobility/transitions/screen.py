"""Two cheap tests that any rise from a seat or sitting down passes, and most other moments do not."""

import math

import numpy as np
from numba import njit

from edge.signal.ring import HOP, UP, VERTICAL, Ring
from protocols.samples import RATE_HZ, Floats, samples_in

INTERVAL = 2 * HOP  # Between tests. Up is averaged over as long, which hides a step's rocking.
TILT_INTERVALS = 12  # How far back a lean is sought.
SMOOTHED_SHARE = 2 / 3  # What those means leave of a lean.
HEIGHT_STEP = 10  # Samples between the heights that are compared.
MIN_PEAK_MPS = 0.08
SETTLING = samples_in(1.8)  # After the velocity's end: long enough to see the wearer stay seated.
MAX_DELAY = samples_in(2.8)  # A transition is reported within three seconds, or not at all.

_UP = UP.start
_MAX_POINTS = (MAX_DELAY + 3 * RATE_HZ) // HEIGHT_STEP


def candidate_hops(ring: Ring, hops: range, min_tilt_deg: float, *, final: bool) -> list[int]:
    """Return the hops before which the sensor has both tilted and changed its vertical velocity."""
    first, origin = ring.first_index, ring.origin
    tested = hops if final else range(hops.start + (first - hops.start) % INTERVAL, hops.stop, INTERVAL)
    if not tested:
        return []
    earlier = min((tested.start - first) // INTERVAL, TILT_INTERVALS)
    ups, has_tilted = np.empty((earlier + len(tested) - 1, 3)), np.zeros(len(tested), np.bool_)
    min_chord = math.radians(SMOOTHED_SHARE * min_tilt_deg)
    _find_tilts(ring.rows, tested.start - earlier * INTERVAL - origin, min_chord, ups, has_tilted)
    heights_m, unsettled = np.zeros(_MAX_POINTS + 1), 0 if final else SETTLING // 2 // HEIGHT_STEP
    return [
        hop
        for hop, tilted in zip(tested, has_tilted.tolist(), strict=True)
        if tilted and _may_have_climbed(ring.rows, hop - origin, hop - first, unsettled, heights_m)
    ]


@njit(cache=True, error_model="numpy")
def _find_tilts(rows: Floats, first: int, min_chord: float, ups: Floats, has_tilted: np.ndarray) -> None:
    """Write the mean up of each interval from the row `first`, and mark the last ones if two recent means differ."""
    for k in range(len(ups)):
        for axis in range(3):
            total = 0.0
            for i in range(first + k * INTERVAL, first + (k + 1) * INTERVAL):
                total += rows[i, _UP + axis]
            ups[k, axis] = total / INTERVAL
    for test in range(len(has_tilted)):
        end = len(ups) - len(has_tilted) + test + 1
        begin = max(end - TILT_INTERVALS, 0)
        for a in range(begin, end):
            for b in range(begin, a):
                x, y, z = ups[a, 0] - ups[b, 0], ups[a, 1] - ups[b, 1], ups[a, 2] - ups[b, 2]
                if x * x + y * y + z * z > min_chord * min_chord:
                    has_tilted[test] = True


@njit(cache=True, error_model="numpy")
def _may_have_climbed(rows: Floats, end: int, held: int, unsettled: int, heights_m: Floats) -> bool:
    """Whether the velocity in some recent second is unlike that on either side of it.

    The run has `held` rows before the row `end`. The last `unsettled` points are left out. `heights_m` is room to work.
    """
    if held < 4 * RATE_HZ:
        return True
    second = RATE_HZ // HEIGHT_STEP
    points = min(held // HEIGHT_STEP, _MAX_POINTS)
    velocity_mps = height_m = 0.0
    for point in range(1, points + 1 - unsettled):
        stop = end - (points - point) * HEIGHT_STEP
        for i in range(stop - HEIGHT_STEP, stop):
            velocity_mps += rows[i, VERTICAL] * (1 / RATE_HZ)
            height_m += velocity_mps * (1 / RATE_HZ)
        heights_m[point] = height_m
        if point >= 3 * second:
            a, b, c = heights_m[point - 3 * second], heights_m[point - 2 * second], heights_m[point - second]
            if abs((c - b) - (height_m - c + b - a) / 2) > MIN_PEAK_MPS / 2:
                return True
    return False
