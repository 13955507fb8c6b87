"""Cuts a stream into the overlapping windows that a freeze model scores, on the gateway and in the trainer alike."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import njit

from edge.features import catalogue
from edge.features.gravity_axes import CHANNELS, window_axes
from edge.features.plan import Plan
from edge.score import struggle
from edge.signal.ring import Ring
from protocols.manifest import Domain
from protocols.samples import ACC, SPACING, Floats, samples_in

WINDOW = samples_in(4.0)  # Three slow strides, so that a window shows whether there is a rhythm.
STEP = samples_in(1.0)
LAG = (WINDOW - STEP) // 2  # From the end of a window's middle step to its own.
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
    return catalogue.plan([*features, *struggle.FEATURES], CHANNELS)


class Windows:
    """A watcher whose windows speak, between them, for every sample of a run that is at least one window long.

    It reads ahead, to measure many at once. A window is complete, and may be acted on, `LAG` after its `stop`.
    """

    def __init__(self, ring: Ring, plan: Plan, domain: Domain, since: int | None = None) -> None:
        self._first = ring.first_index if since is None else since
        self._ring = ring
        self._plan = plan
        self._domain = domain
        self.due = self._first + WINDOW
        self._last: Window | None = None
        self._struggle = struggle.Struggle()

    def look(self, *, final: bool) -> list[Window]:
        windows = self._measure() if self.due <= self._ring.stop else []
        if final and self._last:
            windows.append(self._last._replace(start=self._last.stop, stop=self._ring.stop, struggling=False))
        return windows

    def _measure(self) -> list[Window]:
        rows = self._ring.ahead(self.due - WINDOW, self._ring.filled)
        surveys = _survey(rows).tolist()
        outside = [_outside(self._domain, *survey[:3]) for survey in surveys]
        moving = [k for k, survey in enumerate(surveys) if not outside[k] and survey[3] >= STILL_MPS2]
        measured = {}
        if moving:
            values, split = self._plan(window_axes(rows, np.array(moving) * STEP, WINDOW)), -len(struggle.FEATURES)
            for k, features, signs in zip(moving, values[:, :split], values[:, split:].tolist(), strict=True):
                measured[k] = features, self._struggle.seen_in(signs, surveys[k][4:])
        windows, start = [], self._last.stop if self._last else self._first
        for k, reason in enumerate(outside):
            windows.append(Window(start, self.due - LAG, *measured.get(k, (None, False)), reason))
            start, self.due = self.due - LAG, self.due + STEP
        self._last = windows[-1]
        return windows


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
def _survey(rows: Floats) -> Floats:
    """For each window: the source's rate, the bridged share, then the acceleration's mean length, spread and mean."""
    steps = WINDOW // STEP
    out = np.zeros((len(rows) // STEP - steps + 1, 7))
    for step in range(len(rows) // STEP):  # Each is summed once, for all the windows that hold it.
        own = rows[step * STEP :]
        readings = bridged = length = squares = sum_x = sum_y = sum_z = 0.0
        for i in range(STEP):
            x, y, z = own[i, _X], own[i, _Y], own[i, _Z]
            readings += 1 / own[i, SPACING]
            bridged += own[i, SPACING] > BRIDGED_S
            length += np.sqrt(x * x + y * y + z * z)
            squares, sum_x, sum_y, sum_z = squares + (x * x + y * y + z * z), sum_x + x, sum_y + y, sum_z + z
        for window in range(max(step - steps + 1, 0), min(step + 1, len(out))):
            for column, total in enumerate((readings, bridged, length, squares, sum_x, sum_y, sum_z)):
                out[window, column] += total
    for means in out:
        for column in range(len(means)):
            means[column] /= WINDOW
        means[3] = np.sqrt(max(0.0, means[3] - means[4] ** 2 - means[5] ** 2 - means[6] ** 2))
    return out
