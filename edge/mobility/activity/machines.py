"""Whether the sensor rides on a vehicle or a machine, whose shaking is none of the wearer's doing."""

from math import dist, hypot

import numpy as np

from edge.features.gravity_axes import WINDOW
from edge.mobility.activity.windows import LAG, Window
from edge.signal.ring import Ring
from edge.signal.shaking import MAX_MACHINE_PUSH_MPS2, MAX_MACHINE_TILTING_DPS, MAX_ROCKING_MPS2, shaking, tilting_dps
from protocols.samples import ACC, GYR, RATE_HZ, samples_in

SURE_WINDOWS = 3  # In a row.
SURE_WINDOWS_ON_FOOT = 8  # A freeze or a shuffle can pass for a machine, but seldom so long.
BODY_WINDOWS = 2  # In a row, to end a ride. A drum that passes its resonance gives one.
MAX_PAUSE = samples_in(60.0)  # A car waits at lights, and a drum turns slowly between spins.
MIN_RIGID_SHAKE_MPS2 = 0.25  # More than any window has that is taken to be still.
LEVEL_MEMORY = 30  # Windows, over which braking and corners cancel.


class RideTracker:
    """Follows one run, window by window."""

    def __init__(self, ring: Ring) -> None:
        self.since: int | None = None
        """The sample at which the ride began, while it goes on."""
        self.is_shaken = False
        """Whether the latest window is a machine's doing. That shows before a ride is sure."""
        self.has_shifted = False
        """Whether the sensor tilted, in the latest window of a ride, as no vehicle does."""
        self.vibration_mps2 = 0.0
        self._ring = ring
        self._in_a_row = self._body_in_a_row = self._row_start = self._last_sure = self._averaged = 0
        self._level_mps2 = np.zeros(3)

    def end(self) -> None:
        self.since, self.is_shaken, self._in_a_row = None, False, 0

    def push(self, window: Window, *, is_on_foot: bool) -> None:
        rows = self._ring.cut(window.stop + LAG - WINDOW, window.stop + LAG)
        signs = shaking(rows[:, ACC], RATE_HZ)
        self.vibration_mps2 = hypot(*signs)
        is_rigid = window.features is None  # It is still, or it shakes and never tilts.
        is_machine = signs.is_machine or (is_rigid and self.vibration_mps2 > MIN_RIGID_SHAKE_MPS2)
        if not self._in_a_row:
            self._row_start = window.start
        self._in_a_row = self._in_a_row + 1 if is_machine else 0
        is_body = not is_rigid and not signs.hums and signs.rocking_mps2 > MAX_ROCKING_MPS2
        self._body_in_a_row = self._body_in_a_row + 1 if is_body else 0
        if self._in_a_row >= (SURE_WINDOWS_ON_FOOT if is_on_foot and self.since is None else SURE_WINDOWS):
            self._last_sure = window.stop
            if self.since is None:
                self.since, self._averaged = self._row_start, 0
        elif self.since is not None:
            has_stopped = window.stop - self._last_sure > min(MAX_PAUSE, self._last_sure - self.since)
            if has_stopped or self._body_in_a_row >= BODY_WINDOWS:
                self.end()
        self.is_shaken = is_machine
        if self.since is not None:
            self._averaged = min(self._averaged + 1, LEVEL_MEMORY)
            self._level_mps2 += (window.gravity_mps2 - self._level_mps2) / self._averaged
            self.has_shifted = dist(window.gravity_mps2, self._level_mps2) > MAX_MACHINE_PUSH_MPS2
            if self._ring.has_gyr:
                by_second = rows[:, GYR].reshape(-1, samples_in(1.0), 3).mean(axis=1)
                self.has_shifted |= tilting_dps(by_second, self._level_mps2) > MAX_MACHINE_TILTING_DPS
