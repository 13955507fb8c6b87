"""Cuts a run into the overlapping windows that a freeze model scores, on the gateway and in the trainer alike."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numba import njit

from edge.features import catalogue
from edge.features.gravity_axes import CHANNELS, WINDOW, window_axes
from edge.features.plan import Plan
from edge.mobility.freezing import trembling
from edge.models.domain import BRIDGED_S
from edge.signal.ring import Ring
from protocols.manifest import Domain
from protocols.samples import ACC, SPACING, Floats, samples_in

STEP = samples_in(1.0)
LAG = (WINDOW - STEP) // 2  # From the end of a window's middle step to its own.
STILL_MPS2 = 0.1  # Below this spread, a trunk sensor cannot tell a motionless freeze from standing.


class Window(NamedTuple):
    start: int
    """A window stands for the samples from here to `stop`: its middle step, and at a run's ends all that is left."""
    stop: int
    features: Floats | None = None
    """None if the wearer is still, or the window is outside the domain."""
    is_trembling: bool = False
    outside: str | None = None
    """Why the window is outside the model's domain, if it is."""


class WindowMeasurer:
    """Gives windows that stand, between them, for every sample of a run that is at least one window long."""

    def __init__(self, ring: Ring, features: Sequence[str], domain: Domain, since: int | None = None) -> None:
        """It measures these `features`, from the sample `since` or else from the run's start."""
        self._ring, self._domain = ring, domain
        self._plan, self._width = _plan((*features, *trembling.FEATURES)), len(features)
        self._next_start = self._covered_to = ring.first_index if since is None else since
        self._last: Window | None = None
        self._trembling = trembling.TremblingCheck()

    def measure(self, until: int, *, final: bool) -> list[Window]:
        """Return the new windows that are whole before the sample `until`. Each is whole `LAG` after its `stop`."""
        windows = self._measure_new(until) if self._next_start + WINDOW <= until else []
        if final and self._last:
            windows.append(self._last._replace(start=self._covered_to, stop=until, is_trembling=False))
        return windows

    def _measure_new(self, until: int) -> list[Window]:
        rows = self._ring.cut_ahead(self._next_start, until)
        starts = range(0, len(rows) - WINDOW + 1, STEP)
        summaries = [_summarise(rows, start, BRIDGED_S) for start in starts]
        reasons = [self._outside(rate_hz, bridged, length_mps2) for rate_hz, bridged, length_mps2, *_ in summaries]
        moving = [
            start
            for start, (_, _, _, spread_mps2, _), outside in zip(starts, summaries, reasons, strict=True)
            if not outside and spread_mps2 >= STILL_MPS2
        ]
        values = self._plan(window_axes(rows[:, ACC], moving)) if moving else np.empty((0, 0))
        features, signs = values[:, : self._width], values[:, self._width :].tolist()
        row_of, windows = {start: row for row, start in enumerate(moving)}, []
        for start, (*_, mean_mps2), outside in zip(starts, summaries, reasons, strict=True):
            stop = self._next_start + start + WINDOW - LAG
            if (row := row_of.get(start)) is None:
                windows.append(Window(self._covered_to, stop, outside=outside))
            else:
                windows.append(Window(self._covered_to, stop, features[row], self._trembling(signs[row], mean_mps2)))
            self._covered_to = stop
        self._next_start += len(starts) * STEP
        self._last = windows[-1]
        return windows

    def _outside(self, rate_hz: float, bridged_share: float, length_mps2: float) -> str | None:
        domain = self._domain
        low, high = domain.mean_acceleration_mps2
        if round(rate_hz) < domain.min_source_rate_hz:
            return f"it needs at least {domain.min_source_rate_hz:g} readings a second"
        if bridged_share > domain.max_bridged_share:
            return f"more than {domain.max_bridged_share:.0%} of the readings were lost"
        if not low <= length_mps2 <= high:
            advice = "check its unit, and that it has gravity"
            return f"the mean acceleration is not between {low:g} and {high:g} m/s²: {advice}"
        return None


@lru_cache(maxsize=8)
def _plan(features: tuple[str, ...]) -> Plan:
    return catalogue.plan(features, CHANNELS)


@njit(cache=True, error_model="numpy", fastmath={"reassoc"})
def _summarise(rows: Floats, start: int, bridged_s: float) -> tuple[float, float, float, float, trembling.Vector]:
    """The source's rate, the bridged share, and the acceleration's mean length, spread and mean, over one window."""
    rate_hz = bridged = length = squares = x = y = z = 0.0
    for i in range(start, start + WINDOW):
        square = rows[i, 0] * rows[i, 0] + rows[i, 1] * rows[i, 1] + rows[i, 2] * rows[i, 2]
        rate_hz, bridged = rate_hz + 1 / rows[i, SPACING], bridged + (rows[i, SPACING] > bridged_s)
        length, squares = length + math.sqrt(square), squares + square
        x, y, z = x + rows[i, 0], y + rows[i, 1], z + rows[i, 2]
    x, y, z = x / WINDOW, y / WINDOW, z / WINDOW
    spread = math.sqrt(abs(squares / WINDOW - x * x - y * y - z * z))
    return rate_hz / WINDOW, bridged / WINDOW, length / WINDOW, spread, (x, y, z)
