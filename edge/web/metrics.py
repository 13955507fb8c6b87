"""A gateway's health in Prometheus's text format, version 0.0.4."""

from collections.abc import Iterator

from edge.daemon.health import HealthMonitor

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

Sample = tuple[dict[str, str], float | None]

# Prometheus wants base units, so a percentage becomes a ratio: the name, its help, the field and its divisor.
_OF_SENSORS = (
    ("sensor_connected", "Whether the sensor is sending.", "connected", 1),
    ("sensor_battery_ratio", "The sensor's charge.", "battery_pct", 100),
    ("sensor_rssi_dbm", "The sensor's signal, as last advertised.", "rssi_dbm", 1),
    ("sensor_rate_hertz", "The sensor's sampling rate.", "rate_hz", 1),
    ("sensor_loss_ratio", "The share of the sensor's samples that were lately lost.", "loss_pct", 100),
)
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})


def metrics_text(monitor: HealthMonitor) -> str:
    """Return the present health as metrics. A value that is not known has no sample."""
    health = monitor.now()
    counts = monitor.event_counts.items()
    families: list[tuple[str, str, list[Sample]]] = [
        ("info", "The gateway's name and version.", [({"gateway": health.gateway, "version": health.version}, 1)]),
        ("uptime_seconds", "Time since the start.", [({}, health.uptime_s)]),
        ("preparing", "Whether readings are held while the code is compiled.", [({}, health.preparing)]),
        ("events_total", "Events found.", [({"sensor": sensor, "type": kind}, n) for (sensor, kind), n in counts]),
        ("unsent_events", "Events that the broker has not acknowledged.", [({}, health.unsent)]),
        ("broker_connected", "Whether the broker is connected.", [({}, monitor.is_broker_connected)]),
        ("broker_reconnections_total", "Connections to the broker after the first.", [({}, health.reconnections)]),
        ("disk_free_bytes", "Free space where the state folder is.", [({}, health.disk_free_bytes)]),
        ("storage_fault", "Whether events cannot be written to the disk.", [({}, health.storage_fault is not None)]),
        ("name_clash", "Whether another gateway publishes under this name.", [({}, health.name_clash)]),
    ]
    for name, meaning, field, divisor in _OF_SENSORS:
        values = {sensor: getattr(state, field) for sensor, state in health.sensors.items()}
        samples: list[Sample] = [({"sensor": key}, v / divisor) for key, v in values.items() if v is not None]
        families.append((name, meaning, samples))
    return "".join(line for name, meaning, samples in families for line in _lines(f"kinegate_{name}", meaning, samples))


def _lines(name: str, meaning: str, samples: list[Sample]) -> Iterator[str]:
    yield f"# HELP {name} {meaning}\n# TYPE {name} {'counter' if name.endswith('_total') else 'gauge'}\n"
    for labels, value in samples:
        if value is not None:
            pairs = ",".join(f'{key}="{text.translate(_ESCAPES)}"' for key, text in labels.items())
            yield f"{name}{{{pairs}}} {float(value)}\n" if pairs else f"{name} {float(value)}\n"
