"""A Bluetooth sensor's settings and callbacks, and the reporter that turns notifications and faults into calls."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass

from firmware_bridge.sensors import CODECS
from firmware_bridge.sensors.receiver import CONNECTED, Receiver
from protocols.events import Problem
from protocols.samples import Readings

log = logging.getLogger(__name__)

BAD_PACKETS_INTERVAL_S = 60.0  # The least time between two reports.


@dataclass(frozen=True, slots=True)
class Sensor:
    """A sensor to listen to. The callbacks run in the event loop; an error in one ends the link and is raised."""

    address: str
    """Its Bluetooth address, or its whole advertised name. Case does not matter."""
    on_readings: Callable[[Readings], None]
    """Time runs on across reconnections."""
    on_problem: Callable[[Problem, str], None]
    """`disconnected` comes once for each outage, and `bad_packets` at most once a minute."""
    make: str = "movesense"
    on_battery: Callable[[int], None] | None = None
    """The percentage, on connecting and then once a minute, if the sensor tells it."""
    on_notification: Callable[[str, bytes, float], None] | None = None
    """Gets each notification's characteristic, bytes and monotonic time, for `Receiver.replay`."""
    on_signal: Callable[[int], None] | None = None
    """The strength in dBm of the advertisement before each connection."""


class Reporter:
    """Calls one `Sensor`'s callbacks across all its connections, without repeating a report."""

    def __init__(self, sensor: Sensor) -> None:
        self._sensor = sensor
        self.receiver = Receiver(CODECS[sensor.make])
        self.deliveries = 0
        """How many times readings have been delivered."""
        self._outage_reported = False
        self._rate_reported_hz: float | None = None
        self._bad_packets_reported = 0
        self._next_bad_packets_report_s = 0.0
        self._callback_error: Exception | None = None

    def connected(self) -> None:
        self._call(self._sensor.on_notification, CONNECTED, b"", time.monotonic())

    def notification(self, uuid: str, _: object, notification: bytearray) -> None:
        monotonic_s = time.monotonic()
        if self._sensor.on_notification:
            self._call(self._sensor.on_notification, uuid, bytes(notification), monotonic_s)
        try:
            for readings in self.receiver.receive(notification, monotonic_s, time.time(), uuid):
                self.deliveries += 1
                self._outage_reported = False
                self._sensor.on_readings(readings)
        except Exception as error:  # The same as `_call`, written out because this runs for every packet.
            self._callback_error = self._callback_error or error

    def battery(self, percent: int) -> None:
        self._call(self._sensor.on_battery, percent)

    def signal(self, rssi_dbm: int) -> None:
        self._call(self._sensor.on_signal, rssi_dbm)

    def outage(self, message: str) -> None:
        if self._outage_reported:
            log.debug("%s: %s", self._sensor.address, message)
        else:
            self._outage_reported = True
            self._sensor.on_problem("disconnected", message)

    def review(self) -> None:
        """Report the stream's faults so far, and raise any error that a callback had."""
        if self._callback_error:
            raise self._callback_error
        if (rate_hz := self.receiver.slowed_to_hz) and rate_hz != self._rate_reported_hz:
            self._rate_reported_hz, asked_hz = rate_hz, CODECS[self._sensor.make].rate_hz
            self._sensor.on_problem(
                "low_rate", f"It sends at {rate_hz:g} Hz, not {asked_hz:g}. Set {asked_hz:g} Hz in its maker's app."
            )
        count = self.receiver.bad_packets - self._bad_packets_reported
        if count and time.monotonic() >= self._next_bad_packets_report_s:
            self._bad_packets_reported += count
            self._next_bad_packets_report_s = time.monotonic() + BAD_PACKETS_INTERVAL_S
            self._sensor.on_problem(
                "bad_packets", f"Damaged or incomplete packets: {count}. Bring the sensor nearer to the gateway."
            )

    def _call(self, callback: Callable[..., None] | None, *arguments: object) -> None:
        try:
            if callback:
                callback(*arguments)
        except Exception as error:  # The D-Bus library would log it and carry on.
            self._callback_error = self._callback_error or error
