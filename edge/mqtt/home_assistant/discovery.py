"""The discovery messages that announce a gateway, its sensors and their wearers to Home Assistant."""

import hashlib
import json
import re
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

from edge.config import Config
from edge.config.sensors import Sensor, Worn
from edge.mqtt.home_assistant import entities
from edge.mqtt.home_assistant.entities import EntityConfig
from protocols.topics import health_topic, sensor_topic, status_topic

_BINARY_CLASSES = ("connectivity", "problem")
Fields = dict[str, Any]


def node_id(gateway: str) -> str:
    return f"kinegate_{_identifier(gateway)}"


def discovery_messages(config: Config) -> dict[str, str]:
    """Return the JSON of each entity of this config, by topic."""
    node, origin = node_id(config.gateway), {"name": "Kinegate", "sw_version": version("kinegate")}
    messages = {}
    for device, entity, fields in _entities(config, origin["sw_version"]):
        if entity.event_type and config.broker.encoding != "json":  # Its templates read nothing else.
            continue
        unique_id = f"{device['identifiers'][0]}_{entity.key}"
        component = "binary_sensor" if entity.device_class in _BINARY_CLASSES else "sensor"
        topic = f"{config.home_assistant.prefix}/{component}/{node}/{unique_id.removeprefix(f'{node}_')}/config"
        messages[topic] = json.dumps({"unique_id": unique_id, "device": device, "origin": origin, **fields})
    return messages


def _entities(config: Config, release: str) -> Iterator[tuple[Fields, EntityConfig, Fields]]:
    """Yield each entity with its device and fields. A person's come once for each sensor that they wear."""
    node, health = node_id(config.gateway), health_topic(config.gateway)
    online = [{"topic": status_topic(config.gateway)}]

    def device(kind: str, name: str, model: str) -> Fields:
        return {"identifiers": [f"{node}_{kind}_{_identifier(name)}"], "name": name, "model": model, "via_device": node}

    gateway = {"identifiers": [node], "name": config.gateway, "model": "Kinegate gateway", "sw_version": release}
    for entity in entities.OF_GATEWAY:
        yield gateway, entity, _fields(entity, health, "value_json", online)
    for worn in config.worn:
        # As a Jinja string, so that the name stays text. The retained health may be from before this sensor was added.
        state = f"value_json.sensors.get({worn.name!a}, {{}})"
        connected = {
            "topic": health,
            "value_template": f"{{{{ 'online' if {state}.get('connected') else 'offline' }}}}",
        }
        sensor = device("sensor", worn.name, f"{worn.make if isinstance(worn, Sensor) else 'phone'} ({worn.placement})")
        for entity in _of_sensor(worn):
            explains_absence = entity.field in ("connected", "problem", "battery_pct")
            availability = online if explains_absence else [*online, connected]
            topic = sensor_topic(config.gateway, worn.name, entity.event_type) if entity.event_type else health
            holder = "value_json" if entity.event_type else state
            owner = None if entity.is_diagnostic else worn.person or worn.name
            yield sensor, entity, _fields(entity, topic, holder, availability, owner)
        person = worn.person or worn.name
        for entity in entities.of_events(worn.placement, of_person=True):
            topic = sensor_topic(config.gateway, person, entity.event_type or "")
            yield device("person", person, "daily summary"), entity, _fields(entity, topic, "value_json", online)


def _of_sensor(worn: Worn) -> Iterator[EntityConfig]:
    yield from entities.OF_ANY_SENSOR
    yield from entities.OF_BLUETOOTH if isinstance(worn, Sensor) else ()
    yield from entities.of_events(worn.placement, of_person=False)


def _fields(
    entity: EntityConfig, topic: str, holder: str, availability: list[dict[str, str]], owner: str | None = None
) -> Fields:
    """Return an entity's own fields. With an `owner`, anyone else's event leaves the state as it is."""
    # A null renders as None, which Home Assistant takes for unknown.
    value = entity.value or (f"value_json.{entity.field}" if entity.event_type else f"{holder}.get({entity.field!r})")
    if entity.device_class in _BINARY_CLASSES:
        value = f"'ON' if {value} else 'OFF'"
    if owner:
        unchanged = "this.state" if entity.decimals is None else "''"  # Only a number's sensor ignores empty text.
        value = f"({value}) if value_json.get('person') in (none, {owner!a}) else {unchanged}"
    fields = {
        "name": entity.name,
        "state_topic": topic,
        "value_template": f"{{{{ {value} }}}}",
        "unit_of_measurement": entity.unit,
        "device_class": entity.device_class,
        # A past day's total is no present measurement, so it stays out of the long-term statistics.
        "state_class": "measurement" if entity.decimals is not None and entity.event_type != "day" else None,
        "suggested_display_precision": entity.decimals,
        "entity_category": "diagnostic" if entity.is_diagnostic else None,
        "force_update": True if entity.event_type else None,  # Two walks of one speed are two walks.
        "availability": availability,
        "availability_mode": "all",
        "qos": 1,
    }
    return {key: value for key, value in fields.items() if value is not None}


def _identifier(name: str) -> str:
    """Spell a name in the characters that Home Assistant allows. A digest keeps `a b`, `a/b` and `A_b` apart."""
    digest = hashlib.sha256(name.encode(errors="surrogatepass")).hexdigest()[:12]
    return f"{re.sub('[^a-z0-9]+', '-', name.lower())[:24].strip('-')}-{digest}".lstrip("-")
