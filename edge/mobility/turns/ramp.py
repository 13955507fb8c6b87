"""The flat, sloping, flat line that best fits a change of level (Khalil et al. 2024, section 2.6)."""

import numpy as np
from numba import njit

from protocols.samples import Floats

MAX_SWEEPS = 20


@njit(cache=True, error_model="numpy")
def fit_ramp(level: Floats) -> tuple[int, int, float]:
    """The two corners and the change between them, by least squares. Needs two values or more.

    From the half-way crossing, the corners are moved in turn, then together, to their best places. With running sums
    each try takes constant time, so a fit takes linear time.
    """
    count = len(level)
    mean = total = area = 0.0
    for i in range(count):
        mean += level[i]
    mean /= count
    areas, explained = np.empty(count), np.empty(count)
    stop, furthest = 1, 0.0
    for i in range(count):
        area += total
        areas[i] = area
        if abs(total) > furthest:
            stop, furthest = i, abs(total)
        total += level[i] - mean
    start, best = stop - 1, -1.0
    for _ in range(MAX_SWEEPS):
        before = best
        for corner in range(stop):
            explained[corner] = _explained(areas[stop] - areas[corner], corner, stop, count)
        for corner in range(stop):
            if explained[corner] > best:
                best, start = explained[corner], corner
        later, later_areas = explained[start + 1 :], areas[start + 1 :]
        for i in range(len(later)):
            later[i] = _explained(later_areas[i] - areas[start], start, start + 1 + i, count)
        for i in range(len(later)):
            if later[i] > best:
                best, stop = later[i], start + 1 + i
        for widening in (-1, 1):
            left, right = start - widening, stop + widening
            if 0 <= left < right < count:
                tried = _explained(areas[right] - areas[left], left, right, count)
                if tried > best:
                    best, start, stop = tried, left, right
        if best == before:
            break
    return start, stop, (areas[start] - areas[stop]) * (stop - start) / _spread(start, stop, count)


@njit(cache=True, error_model="numpy")
def _explained(area: float, start: int, stop: int, count: int) -> float:
    """The sum of squares that a ramp explains. `area` is under the centred level's running sum, between the corners.

    Summing by parts shows that it is minus the level's product with a ramp that climbs by one at each step.
    """
    return area * area / _spread(start, stop, count)


@njit(cache=True, error_model="numpy")
def _spread(start: int, stop: int, count: int) -> float:
    """That ramp's sum of squares about its mean."""
    width, after = float(stop) - float(start), float(count) - float(stop)
    total = width * ((width - 1) / 2 + after)
    return width * ((width - 1) * (2 * width - 1) * (1 / 6) + width * after) - total * total * (1 / count)
