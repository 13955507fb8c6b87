"""Joins acceleration and rotation that come as two streams. They pair by time, so a loss in one shifts nothing."""

import numpy as np

from firmware_bridge.sensors.codec import Clock, Packet
from protocols.samples import ACC, GYR, Floats, Readings

MAX_WAITING_READINGS = 1000  # About ten seconds, by when the link has given up on the other stream.
MAX_HOLE_PERIODS = 1.5  # Rotation is not invented across a lost reading.


class PairedClock:
    """Interpolates rotation to the accelerometer's times. A reading without both is left out, and counts as lost."""

    def __init__(self, acc: Clock, gyr: Clock) -> None:
        """`acc` and `gyr` time the two streams. Both must follow the same clock: the sensor's, or the host's."""
        self._acc_clock, self._gyr_clock = acc, gyr
        self._acc = self._gyr = np.empty((0, 4))  # Each row is a time on its own stream, then x, y and z.
        self._shift_s: float | None = None
        self._zero_unix_s: float | None = None
        self._max_hole_s = 0.0

    @property
    def bad_stamps(self) -> int:
        return self._acc_clock.bad_stamps + self._gyr_clock.bad_stamps

    @property
    def origin_s(self) -> float:
        return self._acc_clock.origin_s

    def resume(self, rate_hz: float) -> None:
        self._acc_clock.resume(rate_hz)
        self._gyr_clock.resume(rate_hz)
        self._acc = self._gyr = np.empty((0, 4))
        self._shift_s, self._max_hole_s = None, MAX_HOLE_PERIODS / rate_hz

    def place(self, packet: Packet, monotonic_s: float, unix_s: float) -> list[Readings]:
        if np.isnan(packet.values[0, 0]):
            for part in self._gyr_clock.place(packet, monotonic_s, unix_s):
                self._gyr, self._shift_s = _extended(self._gyr, part, GYR), None
        else:
            for part in self._acc_clock.place(packet, monotonic_s, unix_s):
                self._acc, self._zero_unix_s = _extended(self._acc, part, ACC), part.zero_unix_s
        return self._pair() if len(self._acc) and len(self._gyr) > 2 else []

    def _pair(self) -> list[Readings]:
        if self._shift_s is None:
            self._shift_s = self._gyr_clock.origin_s - self._acc_clock.origin_s
        gyr_s = self._gyr[:, 0] + self._shift_s
        ready = np.searchsorted(self._acc[:, 0], gyr_s[-2])
        if not ready:
            return []
        acc, self._acc = self._acc[:ready], self._acc[ready:]
        before = np.searchsorted(gyr_s, acc[:, 0], "right") - 1
        span_s = gyr_s[before + 1] - gyr_s[before]
        covered = (before >= 0) & (span_s > 0) & (span_s < self._max_hole_s)
        acc, spent, before = acc[covered], max(before[-1] - 4, 0), before[covered]
        gyr = _cubic(self._gyr[:, 1:], before, (acc[:, 0] - gyr_s[before]) / span_s[covered])
        self._gyr = self._gyr[spent:]
        return [Readings(acc[:, 0], np.hstack((acc[:, 1:], gyr)), self._zero_unix_s)] if len(acc) else []


def _extended(rows: Floats, part: Readings, columns: slice) -> Floats:
    return np.vstack((rows, np.column_stack((part.time_s, part.values[:, columns]))))[-MAX_WAITING_READINGS:]


def _cubic(values: Floats, before: np.ndarray, share: Floats) -> Floats:
    """Interpolate by a Catmull-Rom spline. A straight line would take up to 7% off a 12 Hz tremor."""
    a, b, c, d = (values.take(before + step, axis=0, mode="clip") for step in (-1, 0, 1, 2))
    t = share[:, None]
    result: Floats = b + t / 2 * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))
    return result
