"""Where a movement up or down begins and ends, and the lean around it, in the points of a `Climb`."""

from numba import njit

from protocols.samples import Floats

EDGE_SHARE = 0.15  # Of the peak velocity.
STILL_TRUNK_DPS = 8.0
MAX_LEAN_POINTS = 20
BRIDGE_POINTS = 6


def lobes(velocity_mps: Floats, min_peak_mps: float) -> list[tuple[int, int]]:
    """Each stretch of movement in one direction, earliest first. The faster of two neighbours takes what they share."""
    left_mps, found = velocity_mps.copy(), []
    while (lobe := _take_fastest(left_mps, min_peak_mps)) != (0, 0):
        found.append(lobe)
    return sorted(found)


@njit(cache=True)
def _take_fastest(left_mps: Floats, min_peak_mps: float) -> tuple[int, int]:
    """Zeroes the lobe that it returns. An empty one means that none is left."""
    peak = 0
    for i in range(len(left_mps)):
        if abs(left_mps[i]) > abs(left_mps[peak]):
            peak = i
    peak_mps, begin, end = left_mps[peak], peak, peak + 1
    if not abs(peak_mps) >= min_peak_mps:
        return 0, 0
    while begin > 0 and left_mps[begin - 1] / peak_mps >= EDGE_SHARE:
        begin -= 1
    while end < len(left_mps) and left_mps[end] / peak_mps >= EDGE_SHARE:
        end += 1
    for i in range(begin, end):
        left_mps[i] = 0.0
    return begin, end


def leaning_points(tilt_rate_dps: Floats) -> int:
    """How many of these points pass before the trunk comes to rest.

    It is still for a moment at the bottom of its lean, so a short pause is crossed if enough tilting follows.
    """
    count, best, surplus = 0, 0.0, 0.0
    for point, rate_dps in enumerate(tilt_rate_dps[:MAX_LEAN_POINTS].tolist()):
        if point - count > BRIDGE_POINTS:
            break
        surplus += rate_dps - STILL_TRUNK_DPS
        if surplus > best:
            count, best = point + 1, surplus
    return count
