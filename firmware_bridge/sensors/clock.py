"""Gives each reading its time, from packets' timestamps.

The sensor's clock rules the spacing, so it does not matter when packets arrive. The host's clock only dates the
stream, and sizes a gap across which the sensor's clock cannot be believed.
"""

from math import inf, remainder

import numpy as np

from firmware_bridge.sensors.codec import Packet
from protocols.samples import MAX_BRIDGED_GAP_S, Readings

MAX_RATE_ERROR = 0.1  # A motion chip's oscillator is a few percent off at most.
MAX_DRIFT = 1e-3  # Between the sensor's crystal and the host's: ten times what cheap ones do.
FIT_PACKETS = 200  # The memory of the fit. It averages rounding away, yet follows an oscillator that warms up.
ON_TIME_SHARE = 0.4  # A stamp off by less than this share of a packet cannot mean that one was lost.
MAX_ON_TIME_S = 0.15  # Caps that share for long packets, whose neighbours may be much shorter.
MAX_LOSS_S = 2.0  # Up to this, a step forward is plain loss. It also covers any delay in delivery.
MAX_LEAD_S = 600.0  # A sensor's clock that gains more than this on the host's in one jump has been reset.
MIN_RESTART_GAP_S = 2 * MAX_BRIDGED_GAP_S  # Never bridge a restart.


class SensorClock:
    """Times one sensor's readings by its timestamps, across all connections. Time is zero at the first reading."""

    def __init__(self, rate_hz: float, wrap_s: float, *, stamps_last: bool = False) -> None:
        """Timestamps wrap every `wrap_s`. Each is of its packet's first reading, or of its last if `stamps_last`."""
        self._stamps_last = stamps_last
        self.bad_stamps = 0
        self._nominal_period_s = self._period_s = 1 / rate_hz
        self._wrap_s = wrap_s
        self._fitted = 0
        self._next_s = 0.0  # The time of the next reading.
        self._stamp_offset_s = 0.0  # The sensor's clock, less the stream's.
        self._host_offset_s = inf  # The host's monotonic clock, less the stream's.
        self._pending: tuple[Packet, float] | None = None

    @property
    def origin_s(self) -> float:
        return self._stamp_offset_s

    def resume(self, rate_hz: float) -> None:
        self._period_s *= 1 / rate_hz / self._nominal_period_s
        self._nominal_period_s = 1 / rate_hz

    def place(self, packet: Packet, monotonic_s: float, unix_s: float) -> list[Readings]:
        """Take a packet and the host's two clocks at its arrival. One with an unexpected stamp waits for the next."""
        placed = self._resolve(*self._pending, packet, unix_s - monotonic_s) if self._pending else []
        self._pending = None
        error_s = self._ahead_s(packet)
        if self._fitted and abs(error_s) < self._slack_s(packet):
            self._fit(error_s, len(packet.values))
            placed.append(self._emit(packet, monotonic_s, unix_s - monotonic_s))
        else:
            self._pending = packet, monotonic_s
        return placed

    def _duration_s(self, packet: Packet) -> float:
        return len(packet.values) * self._period_s

    def _slack_s(self, packet: Packet) -> float:
        return min(ON_TIME_SHARE * self._duration_s(packet), MAX_ON_TIME_S)

    def _first_stamp_s(self, packet: Packet) -> float:
        return packet.stamp_s - self._stamps_last * (len(packet.values) - 1) * self._period_s

    def _ahead_s(self, packet: Packet) -> float:
        """How much later than expected a packet is stamped."""
        return remainder(self._first_stamp_s(packet) - self._stamp_offset_s - self._next_s, self._wrap_s)

    def _fit(self, error_s: float, readings: int) -> None:
        """One step of a least-squares line through the stamps, in its recursive alpha-beta form."""
        n = self._fitted = min(self._fitted + 1, FIT_PACKETS)
        self._next_s += 2 * (2 * n - 1) / (n * (n + 1)) * error_s
        period_s = self._period_s + 6 / (n * (n + 1)) * error_s / readings
        slack_s = MAX_RATE_ERROR * self._nominal_period_s
        period_s = min(max(period_s, self._nominal_period_s - slack_s), self._nominal_period_s + slack_s)
        self._next_s -= self._stamps_last * (readings - 1) * (period_s - self._period_s)  # Pivot on the stamp.
        self._period_s = period_s

    def _resolve(self, pending: Packet, arrival_s: float, following: Packet, boot_unix_s: float) -> list[Readings]:
        """Decide from the following packet whether an unexpected timestamp was damaged or marks a real gap."""
        duration_s = self._duration_s(pending)
        slack_s = self._slack_s(pending)
        jump_s, following_jump_s = self._ahead_s(pending), self._ahead_s(following)
        if self._fitted and abs(following_jump_s - duration_s) < slack_s:
            self.bad_stamps += 1  # It fills the hole exactly, so only its stamp was wrong.
            if len(pending.values) > 1:
                return [self._emit(pending, arrival_s, boot_unix_s)]
            self._next_s += duration_s  # One reading is cheap to lose, and too little to show that it is sound.
            return []
        followed = -slack_s < remainder(following_jump_s - jump_s, self._wrap_s) - duration_s < MAX_LOSS_S
        stale = self._fitted and jump_s < 0 and -slack_s < following_jump_s < MAX_LOSS_S
        if stale or not followed:
            self.bad_stamps += 1
            return []
        if self._fitted:
            self._next_s += self._gap_s(jump_s, arrival_s - duration_s - self._host_offset_s - self._next_s)
        self._stamp_offset_s = self._first_stamp_s(pending) - self._next_s
        self._fitted = max(self._fitted, 1)
        return [self._emit(pending, arrival_s, boot_unix_s)]

    def _gap_s(self, by_sensor_s: float, by_host_s: float) -> float:
        """The length of a gap: by the sensor's clock if that is plausible, or else by the host's."""
        plausible = -MAX_LOSS_S - MAX_DRIFT * by_host_s < by_sensor_s - by_host_s < MAX_LEAD_S
        if by_sensor_s > 0 and (by_sensor_s < MAX_LOSS_S or plausible):
            self._host_offset_s += MAX_DRIFT * by_sensor_s
            return by_sensor_s
        return max(by_host_s, MIN_RESTART_GAP_S)

    def _emit(self, packet: Packet, arrival_s: float, boot_unix_s: float) -> Readings:
        first_s, period_s, duration_s = self._next_s, self._period_s, self._duration_s(packet)
        self._next_s += duration_s
        time_s = np.arange(first_s, self._next_s - period_s / 2, period_s)
        # Delivery can only be late, so the earliest arrivals show the true offset. The creep lets it follow drift.
        last_s = self._next_s - period_s
        self._host_offset_s = min(self._host_offset_s + MAX_DRIFT * duration_s, arrival_s - last_s)
        return Readings(time_s, packet.values, boot_unix_s + self._host_offset_s)
