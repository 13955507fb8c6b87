"""Cuts a stream into the overlapping windows that a freeze model scores, on the gateway and in the trainer alike."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import njit

from edge.features.catalogue import Plan
from edge.features.gravity_axes import CHANNELS, gravity_axes
from edge.score import struggle
from edge.signal.butterworth import zero_phase
from edge.signal.ring import Ring
from protocols.manifest import Domain
from protocols.samples import ACC, SPACING, Floats, samples_in

WINDOW = samples_in(4.0)  # Three slow strides, so that a window shows whether there is a rhythm.
STEP = samples_in(1.0)
BRIDGED_S = 0.06  # Readings further apart miss half a cycle of trembling at 8 Hz.
STILL_MPS2 = 0.1  # Below this spread, a trunk sensor cannot tell a motionless freeze from standing.
_X, _Y, _Z = range(ACC.start, ACC.stop)


class Window(NamedTuple):
    start: int
    """It speaks for the samples from here to `stop`: its middle step, and at a run's ends all that is left."""
    stop: int
    features: Floats | None = None
    """None if the wearer is still, or the window is outside the domain."""
    struggling: bool = False
    outside: str | None = None
    """Why the window is outside the domain, if it is."""


def window_plan(features: Sequence[str]) -> Plan:
    """What `Windows` needs, to give these features."""
    return Plan([*features, *struggle.FEATURES], CHANNELS)


class Windows:
    """A watcher whose windows speak, between them, for every sample of a run that is at least one window long."""

    def __init__(self, ring: Ring, plan: Plan, domain: Domain, since: int | None = None) -> None:
        self._first = ring.first_index if since is None else since
        self._ring = ring
        self._plan = plan
        self._domain = domain
        self.due = self._first + WINDOW
        self._last: Window | None = None
        self._struggle = struggle.Struggle()

    def look(self, *, final: bool) -> list[Window]:
        windows = []
        while self.due <= self._ring.stop:
            start = self._last.stop if self._last else self._first
            self._last = self._measure(start, self.due - (WINDOW - STEP) // 2)
            windows.append(self._last)
            self.due += STEP
        if final and self._last:
            windows.append(self._last._replace(start=self._last.stop, stop=self._ring.stop, struggling=False))
        return windows

    def _measure(self, start: int, stop: int) -> Window:
        rows = self._ring.cut(self.due - WINDOW, self.due)
        rate_hz, bridged_share, length_mps2, spread_mps2, gravity_mps2 = _survey(rows)
        if outside := _outside(self._domain, rate_hz, bridged_share, length_mps2):
            return Window(start, stop, outside=outside)
        if spread_mps2 < STILL_MPS2:
            return Window(start, stop)
        values = self._plan(gravity_axes(zero_phase(rows[:, ACC])))
        split = -len(struggle.FEATURES)
        return Window(start, stop, values[:split], self._struggle.seen_in(values[split:].tolist(), gravity_mps2))


def _outside(domain: Domain, rate_hz: float, bridged_share: float, length_mps2: float) -> str | None:
    if round(rate_hz) < domain.min_source_rate_hz:
        return f"it needs at least {domain.min_source_rate_hz:g} readings a second"
    if bridged_share > domain.max_bridged_share:
        return f"more than {domain.max_bridged_share:.0%} of the readings were lost"
    low, high = domain.mean_acceleration_mps2
    if not low <= length_mps2 <= high:
        return (
            f"the mean acceleration is not between {low:g} and {high:g} m/s²: check its unit, and that it has gravity"
        )
    return None


@njit(cache=True, error_model="numpy")
def _survey(rows: Floats) -> tuple[float, float, float, float, struggle.Vector]:
    """The source's rate and the bridged share, then the acceleration's mean length, spread and mean."""
    count = len(rows)
    readings = bridged = length = squares = mean_x = mean_y = mean_z = 0.0
    for i in range(count):
        x, y, z = rows[i, _X], rows[i, _Y], rows[i, _Z]
        readings += 1 / rows[i, SPACING]
        bridged += rows[i, SPACING] > BRIDGED_S
        length += np.sqrt(x * x + y * y + z * z)
        squares, mean_x, mean_y, mean_z = squares + x * x + y * y + z * z, mean_x + x, mean_y + y, mean_z + z
    mean_x, mean_y, mean_z = mean_x / count, mean_y / count, mean_z / count
    spread = np.sqrt(max(0.0, squares / count - mean_x**2 - mean_y**2 - mean_z**2))
    return readings / count, bridged / count, length / count, spread, (mean_x, mean_y, mean_z)
