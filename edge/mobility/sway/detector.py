"""Quiet standing: ten seconds or more of stillness, in a posture that is not known to be sitting or lying."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from edge.mobility.transitions.rules import LYING_DEG
from edge.signal.body import angle_deg
from edge.signal.butterworth import zero_phase
from edge.signal.in_place import bounce_mps2, distance
from edge.signal.ring import HEADING, HOP, UP, Ring
from edge.signal.scout import Scout
from protocols.samples import ACC, Floats, samples_in

MIN_LENGTH = samples_in(10.0)
MAX_PART = samples_in(120.0)

# Within one second. Someone who struggles to balance stays inside these, and a step or a reach does not.
WINDOW = samples_in(1.0)
MAX_BOUNCE_MPS2 = 0.4  # Standard deviation.
MAX_TILT_DEG = 5.0
MAX_TWIST_DEG = 15.0

MAX_LEAN_DEG = 25.0  # From the posture last risen to or walked in.
MIN_SWAY_MPS2 = 0.008  # Below 1 Hz. A sensor that sways less is lying on something.
RISE_SHOWS_WITHIN = samples_in(6.0)  # Of the end of the sitting before it.

_UP = UP.start


@dataclass(frozen=True)
class StanceSpan:
    start: int
    stop: int
    seen_standing: bool


class StanceDetector:
    """Sitting and standing look alike to a still sensor worn any way up, so it is told what came before."""

    def __init__(self, ring: Ring) -> None:
        self._ring = ring
        self._scout = Scout(ring, _next_stillness, np.array([ring.start]))
        self._is_standing: bool | None = None
        self._upright: Floats | None = None
        self._held: StanceSpan | None = None

    @property
    def due(self) -> int:
        return min(self._scout.due, self._held.stop + RISE_SHOWS_WITHIN) if self._held else self._scout.due

    def note_transition(self, *, is_rise: bool) -> None:
        if is_rise:
            self._held = None
            self._upright = _direction(self._ring.last(WINDOW), _UP)  # A rise is noted once it has settled.
        self._is_standing = is_rise

    def note_walk(self, start: int, stop: int) -> None:
        self._is_standing = True
        self._upright = _direction(self._ring.cut(start, stop), _UP)

    def look(self, *, final: bool) -> list[StanceSpan]:
        ring = self._ring
        found = []
        if self._held and (final or ring.stop - self._held.stop >= RISE_SHOWS_WITHIN):
            found, self._held = [self._held], None
        stillness = self._scout.look(final=final)
        if not stillness:
            return found
        start, stop, is_still = stillness
        if not self._is_upright(start, stop):
            return found
        span = StanceSpan(start, stop, seen_standing=bool(self._is_standing))
        if span.seen_standing or is_still or final:
            return [*found, span]
        self._held = span
        return found

    def _is_upright(self, start: int, stop: int) -> bool:
        rows = self._ring.cut(start, stop)
        lean_deg = 0.0 if self._upright is None else angle_deg(_direction(rows, ACC.start), self._upright)
        if lean_deg > LYING_DEG:
            self._is_standing = False  # Whoever sits up from here may look upright.
        if lean_deg > MAX_LEAN_DEG:
            return False
        sway_mps2 = np.sqrt(zero_phase(rows[:, ACC], 1.0)[WINDOW:-WINDOW].var(axis=0).sum())
        return self._is_standing is not False and bool(sway_mps2 >= MIN_SWAY_MPS2)


@njit(cache=True)
def _direction(rows: Floats, column: int) -> Floats:
    """Of the mean vector in three columns."""
    x = y = z = 0.0
    for i in range(len(rows)):
        x, y, z = x + rows[i, column], y + rows[i, column + 1], z + rows[i, column + 2]
    length = max(np.sqrt(x * x + y * y + z * z), 1e-12)
    return np.array((x / length, y / length, z / length))


@njit(cache=True)
def _next_stillness(
    still_since: np.ndarray, rows: Floats, origin: int, first: int, now: int, last: int, final: bool
) -> tuple[int, tuple[int, int, bool]]:
    """A long enough stillness that ends or fills a part: its start and stop, and whether it goes on."""
    while now <= last:
        is_still = _is_still(rows, max(now - WINDOW, first) - origin, now - origin)
        start, stop = still_since[0], now if is_still else now - WINDOW
        if final or not is_still or now - start >= MAX_PART:
            still_since[0] = now
            if stop - start >= MIN_LENGTH:
                return now, (start, stop, is_still)
        now += HOP
    return now, (0, 0, False)


@njit(cache=True)
def _is_still(rows: Floats, begin: int, end: int) -> bool:
    twisted = abs(rows[end - 1, HEADING] - rows[begin, HEADING]) > MAX_TWIST_DEG  # False without a gyroscope.
    tilt_deg = np.degrees(distance(rows, _UP, begin, end - 1))
    return bool(not twisted and tilt_deg < MAX_TILT_DEG and bounce_mps2(rows, begin, end) < MAX_BOUNCE_MPS2)
