"""What the retained health topic holds. A field's docstring is its description in the AsyncAPI file."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from protocols.events.base import Contract
from protocols.samples import Placement


class SensorHealth(Contract):
    placement: Placement
    connected: bool
    battery_pct: int | None
    rssi_dbm: int | None
    """As last advertised."""
    rate_hz: float | None
    loss_pct: float | None


class Health(Contract):
    """A gateway's condition. It names no person and holds no measure."""

    schema_version: Literal[1] = Field(default=1, alias="schema")
    gateway: str
    instance: str
    """Random for each run. It tells apart two gateways of one name."""
    version: str
    """Of Kinegate."""
    time: datetime
    uptime_s: float
    simulated: bool
    preparing: bool = False
    """Whether it is compiling its code, as at a first start. Readings are held meanwhile, and measured afterwards."""
    events: int
    """Found since the start."""
    unsent: int
    """Events in the outbox that the broker has not acknowledged."""
    reconnections: int
    """To the broker, since the start."""
    disk_free_bytes: int | None
    """Where the state folder is."""
    storage_fault: str | None = None
    """Why events cannot be written to the disk just now, as when it is full. Null while they can."""
    name_clash: bool
    """Whether another gateway has lately published under this name."""
    sensors: dict[str, SensorHealth]
