"""What every event has."""

from datetime import datetime
from typing import Literal, TypedDict

from pydantic import BaseModel, ConfigDict, Field


class Header(TypedDict):
    """The fields that every event takes from its stream and span."""

    id: str
    sensor: str
    source: str | None
    start_s: float
    end_s: float
    time: datetime | None
    simulated: bool
    person: str | None


class Contract(BaseModel):
    # Unknown fields are ignored, so that a subscriber can read the events of a newer gateway.
    model_config = ConfigDict(
        frozen=True,
        defer_build=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        serialize_by_alias=True,
        validate_by_name=True,
        json_schema_serialization_defaults_required=True,
    )


class BaseEvent(Contract):
    schema_version: Literal[1] = Field(default=1, alias="schema")
    """The version of the event format. Adding a field or a type does not change it."""
    id: str
    """Unique across runs, and the same on redelivery."""
    type: str
    sensor: str
    source: str | None
    """The file as given; null for a live sensor."""
    start_s: float
    """From the stream's first sample."""
    end_s: float
    time: datetime | None
    """The start in UTC; null if the source has no date."""
    simulated: bool
    person: str | None = None
    """Who wore the sensor: whoever a guided test names, else the config's or the recording's `person`, if any."""
