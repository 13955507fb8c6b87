"""What a user can set. docs/reference/config.md describes each key, and `edge.config.file` reads them."""

import socket
from collections.abc import Collection
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, model_validator

from edge.config.broker import Broker, HomeAssistant
from edge.config.page import Page
from edge.config.section import Name, Section
from edge.config.sensors import Phone, Push, Sensor, Worn
from edge.models.defaults import DEFAULT_MODELS, default_models
from edge.pipeline.parameters import Parameters
from protocols.samples import ON_ARM, Placement, Side

VERSION = 1


def _checked_timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone: write it like Europe/London") from None
    return name


class Storage(Section):
    """What the state folder may hold. Both sizes together leave half of a 16 GB card."""

    keep_days: int | None = Field(default=None, ge=1, le=36_500)
    events_mb: int = Field(default=4000, ge=1, le=10**9)
    recordings_mb: int = Field(default=4000, ge=1, le=10**9)


class Config(Section):
    version: Literal[1] = 1
    gateway: Name = Field(default_factory=lambda: socket.gethostname().partition(".")[0] or "gateway")
    models: list[str] = Field(default_factory=lambda: list(DEFAULT_MODELS))
    record: bool = False
    features: bool = False
    timezone: Annotated[str, AfterValidator(_checked_timezone)] | None = None
    detectable_change: str | None = None
    broker: Broker = Broker()
    home_assistant: HomeAssistant = HomeAssistant()
    sensors: list[Sensor] = Field(default_factory=list)
    phones: list[Phone] = Field(default_factory=list)
    push: Push = Push()
    page: Page = Page()
    storage: Storage = Storage()
    parameters: Parameters = Field(default_factory=Parameters)

    @property
    def worn(self) -> list[Worn]:
        return [*self.sensors, *self.phones]

    def models_for(self, placements: Collection[Placement]) -> list[str]:
        """The models that the config names, or else the defaults for these placements."""
        return self.models if "models" in self.model_fields_set else default_models(placements)

    @model_validator(mode="after")
    def _check_repeats(self) -> Self:
        for kind, values in (
            ("the model", self.models),
            ("the sensor name", [sensor.name for sensor in self.worn]),
            ("the address", [sensor.address for sensor in self.sensors]),
        ):
            seen = set()
            for value in values:
                if value in seen:
                    raise ValueError(f"{kind} {value!r} is given twice: change or remove one")
                seen.add(value)
        if len({phone.token for phone in self.phones}) < len(self.phones):
            raise ValueError("two phones have the same token: give each its own")
        return self

    @model_validator(mode="after")
    def _check_hands(self) -> Self:
        sides: dict[str, set[Side | None]] = {}
        for sensor in self.worn:
            if sensor.person and sensor.placement in ON_ARM:
                taken = sides.setdefault(sensor.person, set())
                if taken and (sensor.side is None or taken & {None, sensor.side}):
                    raise ValueError(
                        f'the sensors on the arms of {sensor.person!r} cannot pair up: give one side = "left" and one '
                        'side = "right"'
                    )
                taken.add(sensor.side)
        return self
