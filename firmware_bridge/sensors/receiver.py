"""A sensor's notifications become readings. The Bluetooth link, a raw capture and the simulator all go through here."""

from collections.abc import Iterable, Iterator

from firmware_bridge.sensors.arrivals import ArrivalClock
from firmware_bridge.sensors.codec import Codec
from protocols.samples import Readings

CONNECTED = "connected"  # In place of a UUID, marks where a new connection begins among captured notifications.


class Receiver:
    """Decodes and times one sensor's notifications, across all its connections."""

    def __init__(self, codec: Codec) -> None:
        self._codec = codec
        self.decoder = codec.decoder()
        self._clock = codec.clock()
        self._rate_hz: float | None = None
        self._earlier_bad_packets = 0

    @property
    def bad_packets(self) -> int:
        return self._earlier_bad_packets + self.decoder.bad_packets + self._clock.bad_stamps

    @property
    def refusal(self) -> str | None:
        return self.decoder.refusal

    @property
    def slowed_to_hz(self) -> float | None:
        """The rate at which the sensor really sends, if that is lower than the one requested, or else None."""
        if isinstance(self._clock, ArrivalClock) and self._clock.rate_detector.rate_hz < self._codec.rate_hz:
            return self._clock.rate_detector.rate_hz
        return None

    def receive(
        self, notification: bytes | bytearray, monotonic_s: float, unix_s: float, uuid: str = ""
    ) -> list[Readings]:
        """Take a notification, with the host's two clocks at its arrival and the characteristic that it came on."""
        packet = self.decoder.decode(notification, uuid)
        if not packet:
            return []
        if self._rate_hz != self.decoder.rate_hz:
            self._rate_hz = self.decoder.rate_hz
            self._clock.resume(self._rate_hz)
        return self._clock.place(packet, monotonic_s, unix_s)

    def reconnect(self) -> None:
        """Start a new decoder, dropping any partial packet and negotiated settings of the last connection."""
        self._earlier_bad_packets += self.decoder.bad_packets
        self.decoder = self._codec.decoder()
        self._rate_hz = None

    def replay(self, captured: Iterable[tuple[str, bytes, float]], boot_unix_s: float = 0.0) -> Iterator[Readings]:
        """Yield the readings that the link gave, from everything that it passed to `on_notification`.

        `boot_unix_s` is the Unix time at which the monotonic clock was zero.
        """
        for uuid, notification, monotonic_s in captured:
            if uuid == CONNECTED:
                self.reconnect()
            else:
                yield from self.receive(notification, monotonic_s, boot_unix_s + monotonic_s, uuid)
