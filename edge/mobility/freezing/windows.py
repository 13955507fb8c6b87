"""Cuts a stream into the overlapping windows that a freeze model scores, on the gateway and in the trainer alike."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge.features import catalogue
from edge.features.gravity_axes import CHANNELS, window_axes
from edge.features.plan import Plan
from edge.mobility.freezing import struggle
from edge.mobility.freezing.screen import screen
from edge.mobility.freezing.survey import MOVING, Survey
from edge.signal.ring import Ring
from protocols.manifest import Domain
from protocols.samples import Floats, samples_in

WINDOW = samples_in(4.0)  # Three slow strides, so that a window shows whether there is a rhythm.
STEP = samples_in(1.0)
LAG = (WINDOW - STEP) // 2  # From the end of a window's middle step to its own.
SKIP_BATCH = 3  # Most windows that may show walking do, so few need be measured to find the latest.

_SIGNS = -len(struggle.FEATURES)  # They follow the model's features.


class Window(NamedTuple):
    start: int
    """It speaks for the samples from here to `stop`: its middle step, and at a run's ends all that is left."""
    stop: int
    features: Floats | None = None
    """None if the wearer is still, or the window is outside the domain."""
    struggling: bool = False
    outside: str | None = None
    """Why the window is outside the domain, if it is."""


class Glance(NamedTuple):
    """A window that is not yet measured."""

    start: int
    stop: int
    first_row: int
    is_moving: bool
    outside: str | None
    gravity_mps2: struggle.Vector
    may_struggle: bool
    may_walk: bool


def window_plan(features: Sequence[str]) -> Plan:
    """What `Windows` needs, to give these features."""
    return catalogue.plan([*features, *struggle.FEATURES], CHANNELS)


class Windows:
    """A watcher whose windows speak, between them, for every sample of a run that is at least one window long.

    It reads ahead, to measure many at once. A window is complete, and may be acted on, `LAG` after its `stop`.
    Instead of `look`, a caller may `glance`, and later `measure` or `skip` each in order, while the ring holds it.
    """

    def __init__(self, ring: Ring, plan: Plan, domain: Domain, since: int | None = None) -> None:
        self._first = ring.first_index if since is None else since
        self._ring = ring
        self._plan = plan
        self._survey = Survey(domain, WINDOW, STEP)
        self.due = self._first + WINDOW
        self._last: Glance | None = None
        self._struggle = struggle.Struggle()

    def look(self, *, final: bool) -> list[Window]:
        return self.measure(self.glance(final=final))

    def glance(self, *, final: bool) -> list[Glance]:
        glances = self._new_glances() if self.due <= self._ring.stop else []
        if final and self._last:
            glances.append(self._last._replace(start=self._last.stop, stop=self._ring.stop, may_struggle=False))
        return glances

    def measure(self, glances: Sequence[Glance]) -> list[Window]:
        values, windows = iter(self._values([each for each in glances if each.is_moving])), []
        for each in glances:
            if each.is_moving:
                row = next(values)
                struggling = self._struggle.seen_in(row[_SIGNS:].tolist(), each.gravity_mps2) and each.may_struggle
                windows.append(Window(each.start, each.stop, row[:_SIGNS], struggling))
            else:
                windows.append(Window(each.start, each.stop, outside=each.outside))
        return windows

    def skip(self, glances: Sequence[Glance]) -> None:
        """Later windows need only one thing of these: which way was up when the wearer last walked."""
        walking = [each for each in glances if each.may_walk]
        while walking:
            latest, walking = walking[-SKIP_BATCH:], walking[:-SKIP_BATCH]
            signs = self._values(latest)[:, _SIGNS:].tolist()
            for each, own in zip(latest, signs, strict=True):
                self._struggle.seen_in(own, each.gravity_mps2)
            if any(map(struggle.shows_upright, signs)):
                return

    def features(self, moving: Sequence[Glance]) -> Floats:
        """The model's, out of turn: these must still be measured or skipped."""
        return self._values(moving)[:, :_SIGNS]

    def _values(self, moving: Sequence[Glance]) -> Floats:
        if not moving:
            return np.empty((0, 0))
        first = moving[0].first_row
        rows = self._ring.ahead(first, moving[-1].first_row + WINDOW)
        return self._plan(window_axes(rows, np.array([each.first_row - first for each in moving]), WINDOW))

    def _new_glances(self) -> list[Glance]:
        first_row = self.due - WINDOW
        rows = self._ring.ahead(first_row, self._ring.filled)
        states, gravity_mps2 = self._survey(rows)
        hints = screen(rows, states == MOVING, WINDOW, STEP)
        glances, reasons, start = [], self._survey.reasons, self._last.stop if self._last else self._first
        for state, gravity, hint in zip(states.tolist(), gravity_mps2.tolist(), hints.tolist(), strict=True):
            stop = first_row + WINDOW - LAG
            glances.append(Glance(start, stop, first_row, state == MOVING, reasons.get(state), gravity, *hint))
            start, first_row = stop, first_row + STEP
        self._last, self.due = glances[-1], first_row + WINDOW
        return glances
