"""Cuts a stream into the overlapping windows that a freeze model scores, on the gateway and in the trainer alike."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge.features import catalogue
from edge.features.gravity_axes import CHANNELS, window_axes
from edge.features.plan import Plan
from edge.score import struggle
from edge.score.survey import MOVING, Survey
from edge.signal.ring import Ring
from protocols.manifest import Domain
from protocols.samples import Floats, samples_in

WINDOW = samples_in(4.0)  # Three slow strides, so that a window shows whether there is a rhythm.
STEP = samples_in(1.0)
LAG = (WINDOW - STEP) // 2  # From the end of a window's middle step to its own.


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
        self._survey = Survey(domain, WINDOW, STEP)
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
        states, gravity_mps2 = self._survey(rows)
        measured = iter(self._features(rows, [k * STEP for k, state in enumerate(states) if state == MOVING]))
        windows, start, stop = [], self._last.stop if self._last else self._first, self.due - LAG
        for k, state in enumerate(states):
            if state == MOVING:
                features, signs = next(measured)
                windows.append(Window(start, stop, features, self._struggle.seen_in(signs, gravity_mps2[k])))
            else:
                windows.append(Window(start, stop, outside=self._survey.reasons.get(state)))
            start, stop = stop, stop + STEP
        self._last, self.due = windows[-1], stop + LAG
        return windows

    def _features(self, rows: Floats, starts: list[int]) -> list[tuple[Floats, list[float]]]:
        """The model's and the struggle's, of the windows that start at these rows."""
        if not starts:
            return []
        values, split = self._plan(window_axes(rows, np.array(starts), WINDOW)), -len(struggle.FEATURES)
        return [(values[k, :split], signs) for k, signs in enumerate(values[:, split:].tolist())]
