"""The measures that Home Assistant shows. A new one is a line here."""

from typing import NamedTuple


class Entity(NamedTuple):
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
        """Whether it tells of the equipment, whoever wears it."""
        return self.event_type in (None, "quality")


_EPISODE_S = "(value_json.end_s - value_json.start_s) | round(2)"

OF_GATEWAY = (
    Entity(None, "unsent", "Unsent events"),
    Entity(None, "disk_free_bytes", "Free disk space", "B", "data_size"),
    Entity(None, "name_clash", "Name used twice", device_class="problem", decimals=None),
)
OF_ANY_SENSOR = (
    Entity(None, "connected", "Connection", device_class="connectivity", decimals=None),
    Entity(None, "loss_pct", "Lost samples", "%", decimals=1),
    Entity("quality", "problem", "Last problem", decimals=None),
)
OF_BLUETOOTH = (
    Entity(None, "battery_pct", "Battery", "%", "battery"),
    Entity(None, "rssi_dbm", "Signal", "dBm", "signal_strength"),
)
OF_BODY = (
    Entity("walk", "speed_mps", "Walking speed", "m/s", "speed", 2),
    Entity("walk", "cadence_spm", "Cadence", "steps/min"),
    Entity("walk", "steps", "Steps in last walk", "steps"),
    Entity("turn", "peak_rate_dps", "Peak turning rate", "°/s"),
    Entity("sit_to_stand", "duration_s", "Time to rise", "s", "duration", 1),
    Entity("tug", "duration_s", "Timed Up and Go", "s", "duration", 1),
    Entity("freeze", "duration_s", "Last freeze", "s", "duration", 1, _EPISODE_S),
)
OF_ARM = (
    Entity("hand_task", "task", "Last hand task", decimals=None),
    Entity("hand_task", "tremor_hz", "Tremor frequency", "Hz", "frequency", 1),
    Entity("hand_task", "tremor_amplitude_cm", "Tremor amplitude", "cm", "distance", 1),
    Entity("rest_tremor", "tremor_hz", "Rest tremor frequency", "Hz", "frequency", 1),
)
OF_ANY_DAY = (Entity("day", "worn_s", "Last day's wear time", "s", "duration"),)
OF_BODY_DAY = (
    Entity("day", "steps", "Last day's steps", "steps"),
    Entity("day", "speed_mps", "Last day's walking speed", "m/s", "speed", 2),
    Entity("day", "freezing_s", "Last day's freezing", "s", "duration"),
)
OF_ARM_DAY = (Entity("day", "tremor_s", "Last day's tremor", "s", "duration"),)
