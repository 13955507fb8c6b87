"""The flat, sloping, flat line that best fits a change of level (Khalil et al. 2024, section 2.6)."""

import numpy as np
from numba import njit

from protocols.samples import Floats

MAX_SWEEPS = 20


def fit_ramp(level: Floats) -> tuple[int, int, float]:
    """Return the two corners and the change between them, by least squares. It needs two values or more."""
    areas = np.empty(len(level))
    start, stop = _best_corners(areas, _running_areas(level, areas))
    return start, stop, (areas.item(start) - areas.item(stop)) * (stop - start) / _spread(start, stop, len(level))


@njit(cache=True, error_model="numpy")
def _running_areas(level: Floats, areas: Floats) -> int:
    """Write the area under the centred level's running sum, up to each value. Returns the half-way crossing."""
    mean = total = area = furthest = 0.0
    for i in range(len(level)):
        mean += level[i]
    mean /= len(level)
    crossing = 1
    for i in range(len(level)):
        area += total
        areas[i] = area
        if abs(total) > furthest:
            crossing, furthest = i, abs(total)
        total += level[i] - mean
    return crossing


@njit(cache=True, error_model="numpy")
def _best_corners(areas: Floats, crossing: int) -> tuple[int, int]:
    """From the crossing, move the corners in turn, then together, to where the ramp explains most.

    Summing by parts shows that the area between two corners is minus the level's product with a ramp that climbs by one
    at each step. So each try takes constant time, and a fit takes linear time.
    """
    count, start, stop, best = len(areas), crossing - 1, crossing, -1.0
    for _ in range(MAX_SWEEPS):
        before = best
        for corner in range(stop):
            explained = (areas[stop] - areas[corner]) ** 2 / _spread(corner, stop, count)
            if explained > best:
                best, start = explained, corner
        for corner in range(start + 1, count):
            explained = (areas[corner] - areas[start]) ** 2 / _spread(start, corner, count)
            if explained > best:
                best, stop = explained, corner
        for widening in range(-1, 2, 2):
            left, right = start - widening, stop + widening
            if 0 <= left < right < count:
                explained = (areas[right] - areas[left]) ** 2 / _spread(left, right, count)
                if explained > best:
                    best, start, stop = explained, left, right
        if best == before:
            break
    return start, stop


@njit(cache=True, error_model="numpy")
def _spread(start: int, stop: int, count: int) -> float:
    """The sum of squares, about its mean, of a ramp that climbs by one at each step between these corners."""
    width, after = 1.0 * (stop - start), 1.0 * (count - stop)
    total = width * ((width - 1) / 2 + after)
    return width * ((width - 1) * (2 * width - 1) * (1 / 6) + width * after) - total * total * (1 / count)
