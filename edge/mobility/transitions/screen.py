"""Two cheap tests that any rise from a seat or sitting down passes, and most other moments do not."""

import numpy as np
from numba import njit

from edge.mobility.transitions.velocity import STRIDE
from edge.signal.ring import HOP, UP, VERTICAL, Ring
from edge.signal.scout import Scout
from protocols.samples import RATE_HZ, Floats, samples_in

LOOK_EVERY = 2 * HOP
MIN_PEAK_MPS = 0.08
SETTLING = samples_in(1.8)  # After the velocity's end: long enough to see the wearer stay seated.
RECENT = samples_in(2.8)  # A transition is reported within three seconds, or not at all.
MIN_SMOOTH_TILT_DEG = 10.0  # What is left of the least lean in means over half a second, which hide a step's rocking.
TILT_BLOCKS = 12  # Each from one look to the next.

_UP = UP.start


def seat_scout(ring: Ring) -> Scout[bool]:
    return Scout(ring, _next_sign, np.zeros((TILT_BLOCKS, 3)), LOOK_EVERY)


@njit(cache=True, error_model="numpy")
def _next_sign(
    ups: Floats, rows: Floats, origin: int, first: int, now: int, last: int, final: bool
) -> tuple[int, bool]:
    known = 0  # Blocks whose mean is in `ups`. None is kept between calls, since the front end may redo early rows.
    while now <= last:
        blocks = (now - first) // LOOK_EVERY
        for block in range(max(known, blocks - TILT_BLOCKS), blocks):
            end = now - origin - (blocks - 1 - block) * LOOK_EVERY
            x = y = z = 0.0
            for place in range(end - LOOK_EVERY, end):
                x, y, z = x + rows[place, _UP], y + rows[place, _UP + 1], z + rows[place, _UP + 2]
            slot = block % TILT_BLOCKS
            ups[slot, 0], ups[slot, 1], ups[slot, 2] = x / LOOK_EVERY, y / LOOK_EVERY, z / LOOK_EVERY
        known = blocks
        if _has_tilted(ups, min(blocks, TILT_BLOCKS)) and _may_have_climbed(rows, now - origin, now - first, final):
            break
        now += LOOK_EVERY
    return now, True


@njit(cache=True)
def _has_tilted(ups: Floats, count: int) -> bool:
    """Does the tilt differ between any two recent half seconds?"""
    for one in range(count):
        for other in range(one):
            squares = 0.0
            for axis in range(3):
                squares += (ups[one, axis] - ups[other, axis]) ** 2
            if squares > np.radians(MIN_SMOOTH_TILT_DEG) ** 2:
                return True
    return False


@njit(cache=True, error_model="numpy")
def _may_have_climbed(rows: Floats, end: int, held: int, final: bool) -> bool:
    """Is the velocity in some recent second unlike that on either side? `held` rows come before the place `end`."""
    if held < 4 * RATE_HZ:
        return True
    second = RATE_HZ // STRIDE
    points = min(held, RECENT + 3 * RATE_HZ) // STRIDE
    heights_m = np.zeros(points + 1)
    velocity_mps = height_m = 0.0
    for point in range(1, points + 1 - (0 if final else SETTLING // 2 // STRIDE)):
        stop = end - (points - point) * STRIDE
        for place in range(stop - STRIDE, stop):
            velocity_mps += rows[place, VERTICAL] * (1 / RATE_HZ)
            height_m += velocity_mps * (1 / RATE_HZ)
        heights_m[point] = height_m
        if point >= 3 * second:
            a, b, c = heights_m[point - 3 * second], heights_m[point - 2 * second], heights_m[point - second]
            if abs((c - b) - (height_m - c + b - a) / 2) > MIN_PEAK_MPS / 2:
                return True
    return False
