"""What the link needs to know about a make of sensor."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from protocols.samples import Floats, Readings

BATTERY_LEVEL_UUID = "00002a19-0000-1000-8000-00805f9b34fb"


class Packet(NamedTuple):
    stamp_s: float
    """The sensor's own time, or NaN if it sends none."""
    values: Floats
    """Shape (n, 6), in m/s² and °/s. Where acceleration and rotation come apart, the other is NaN."""


class Command(NamedTuple):
    uuid: str
    payload: bytes
    wait_s: float = 0.0
    """How long to wait before the next command."""
    until: Callable[[], bool] | None = None
    """Ends that wait early."""
    with_response: bool = True


class Decoder(Protocol):
    """Decodes one connection, and never raises. Its state comes only from notifications, so a capture replays alike."""

    bad_packets: int = 0
    """How many packets were discarded."""
    refusal: str | None = None
    """Why the sensor will not stream, if it has given a reason."""
    battery_percent: int | None = None
    """The last level reported, by a sensor that is asked for it with a command."""
    rate_hz: float
    """Nominal, for the stream that the sensor agreed to."""

    def start(self) -> Iterable[Command]:
        """Give the handshake's commands. Each is taken after the last one's wait, so it can depend on the replies."""

    def stop(self) -> Iterable[Command]:
        """Give the commands that end the stream, which spares the battery."""

    def decode(self, notification: bytes | bytearray, uuid: str = "") -> Packet | None:
        """Return the packet that this notification completes, if any."""


class Clock(Protocol):
    """Gives readings their times, across all of a sensor's connections."""

    @property
    def bad_stamps(self) -> int: ...

    @property
    def origin_s(self) -> float:
        """The time on the underlying clock, the sensor's or the host's, at the stream's first reading."""

    def place(self, packet: Packet, monotonic_s: float, unix_s: float) -> list[Readings]:
        """Take a packet and the host's two clocks at its arrival. Returns the readings whose times are now known."""

    def resume(self, rate_hz: float) -> None:
        """Note that the next packet is the first of a connection, at this nominal rate."""


@dataclass(frozen=True, slots=True)
class Codec:
    name_pattern: str
    """A regular expression found in its advertised name."""
    service_uuid: str
    notify_uuids: tuple[str, ...]
    rate_hz: float
    """Nominal, unless the sensor falls back to a lower one."""
    decoder: Callable[[], Decoder]
    clock: Callable[[], Clock]
    battery: str | Command = BATTERY_LEVEL_UUID
    """A characteristic whose first byte is the percentage, or a command whose reply the decoder reads."""
    company_id: int | None = None
    """In its advertisements, if this maker sells nothing else that could be taken for it."""
    silence_factor: int = 1
    """Multiplies the silence that the link allows, for a sensor that seldom sends."""
