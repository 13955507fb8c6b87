"""What is happening now, for the parts of a gateway that show or report it."""

from collections.abc import Iterable
from dataclasses import dataclass

from edge.config.sensors import Worn
from edge.listeners import Listeners
from protocols.events import Event
from protocols.samples import Readings

LOW_BATTERY_PERCENT = 20  # Under two hours, on the smallest rechargeable ones.


@dataclass
class SensorState:
    worn: Worn
    connected: bool = False
    battery_pct: int | None = None
    rssi_dbm: int | None = None
    """As last advertised, since BlueZ does not give it during a connection."""
    rate_hz: float | None = None
    loss_pct: float | None = None
    """Both over the latest five seconds, and None while it is not connected."""
    guided_person: str | None = None
    """Who is wearing it for a guided test."""

    @property
    def person(self) -> str:
        """Whose its readings are now."""
        return self.guided_person or self.owner

    @property
    def owner(self) -> str:
        """A sensor with no person stands for its own wearer."""
        return self.worn.person or self.worn.name


class Board:
    def __init__(self, worn: Iterable[Worn]) -> None:
        self.sensors = {each.name: SensorState(each) for each in worn}
        self.events: Listeners[[Event]] = Listeners()
        """Each event, as it goes to the outbox."""
        self.readings: Listeners[[str, Readings]] = Listeners()
        """Each packet, after its sensor's name."""
