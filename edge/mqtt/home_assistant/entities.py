"""Home Assistant's entities: those of the equipment's health, and those that the table of events asks for."""

from collections.abc import Iterator
from typing import NamedTuple, get_args

from edge.wording.events import EVENT_STYLES, Entity, EventStyle
from edge.wording.measures import lower_first, measure
from protocols.events import EVENT_TYPES
from protocols.samples import Placement

_DEVICE_CLASSES = {"s": "duration", "m/s": "speed", "Hz": "frequency", "m": "distance", "cm": "distance"}  # By unit.
_SPAN_S = "(value_json.end_s - value_json.start_s) | round(2)"


class EntityConfig(NamedTuple):
    event_type: str | None
    """None for a field of the health topic."""
    field: str
    name: str
    unit: str | None = None
    device_class: str | None = None
    decimals: int | None = 0
    """None for what is not a number."""
    value: str | None = None
    """A Jinja expression, if the value is not the field itself."""

    @property
    def key(self) -> str:
        return f"{self.event_type}_{self.field}" if self.event_type else self.field

    @property
    def is_diagnostic(self) -> bool:
        """Whether it is about the equipment, and so holds whoever wears it."""
        return self.event_type in (None, "quality")


OF_GATEWAY = (
    EntityConfig(None, "unsent", "Unsent events"),
    EntityConfig(None, "disk_free_bytes", "Free disk space", "B", "data_size"),
    EntityConfig(None, "name_clash", "Name used twice", device_class="problem", decimals=None),
)
OF_ANY_SENSOR = (
    EntityConfig(None, "connected", "Connection", device_class="connectivity", decimals=None),
    EntityConfig(None, "loss_pct", "Lost samples", "%", decimals=1),
)
OF_BLUETOOTH = (
    EntityConfig(None, "battery_pct", "Battery", "%", "battery"),
    EntityConfig(None, "rssi_dbm", "Signal", "dBm", "signal_strength"),
)


def of_events(placement: Placement, *, of_person: bool) -> Iterator[EntityConfig]:
    """The entities that a sensor worn there gives: to its own device, or to that of the person who wears it."""
    for kind, style in EVENT_STYLES.items():
        if style.is_of_person == of_person and placement in style.placements:
            entities = _default_entities(kind, style) if style.entities is None else style.entities
            yield from (_config(kind, entity) for entity in entities if placement in entity.placements)


def _default_entities(kind: str, style: EventStyle) -> list[Entity]:
    headline = [Entity(style.headline, f"Last {lower_first(style.label)}")] if style.headline else []
    return headline + [
        Entity(name, f"{style.label}: {lower_first(measure(name, kind).label)}") for name in style.measures
    ]


def _config(kind: str, entity: Entity) -> EntityConfig:
    row, fields = measure(entity.field, kind), EVENT_TYPES[kind].model_fields
    is_span = entity.field == "duration_s" and entity.field not in fields
    annotation = float if is_span else fields[entity.field].annotation
    types = (annotation, *get_args(annotation))
    if float not in types and int not in types:
        return EntityConfig(kind, entity.field, entity.name, decimals=None)
    unit = f"{row.counts}s" if row.counts else row.unit or None
    decimals = row.decimals if row.decimals is not None else 0 if int in types else 2
    device_class = _DEVICE_CLASSES.get(row.unit)
    return EntityConfig(kind, entity.field, entity.name, unit, device_class, decimals, _SPAN_S if is_span else None)
