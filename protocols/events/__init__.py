"""What the gateway publishes and `analyze --json` prints. A field's docstring is its description in the JSON Schema."""

from typing import Annotated, Any, get_args

import msgpack
from pydantic import ConfigDict, Field, TypeAdapter, ValidationError

from protocols.errors import KinegateError
from protocols.events.activity import Activity
from protocols.events.base import BaseEvent, Header
from protocols.events.days import Change, Day
from protocols.events.falls import Fall, FallOutcome
from protocols.events.hands import Asymmetry, HandTask, RestTremor
from protocols.events.movements import Transition, Turn
from protocols.events.quality import Problem, Quality
from protocols.events.scores import Freeze, Influence, Score
from protocols.events.stance import Stance
from protocols.events.trials import Comparison, Phase, Trial, Tug
from protocols.events.walk import Walk

# The one list of events. Parsing, the schemas, storage and export all follow from it.
Event = Annotated[
    Turn
    | Transition
    | Walk
    | Stance
    | Freeze
    | Activity
    | Fall
    | FallOutcome
    | Tug
    | HandTask
    | RestTremor
    | Asymmetry
    | Trial
    | Comparison
    | Score
    | Quality
    | Day
    | Change,
    Field(discriminator="type"),
]
EVENT_TYPES: dict[str, type[BaseEvent]] = {
    name: model for model in get_args(get_args(Event)[0]) for name in get_args(model.model_fields["type"].annotation)
}
_EVENT: TypeAdapter[Event] = TypeAdapter(Event, config=ConfigDict(defer_build=True))  # A gateway never parses.
_FIRST_MSGPACK_MAP = b"\x80"  # No JSON begins with a byte as high.


def parse_event(payload: str | bytes) -> Event:
    """Returns the typed event in a payload, such as a `Walk`.

    Args:
        payload: One MQTT message, in JSON or MessagePack, or one line from `kinegate analyze --json`.

    Raises:
        KinegateError: It is not an event, or its type or schema is newer than this version.
    """
    try:
        if isinstance(payload, bytes) and payload[:1] >= _FIRST_MSGPACK_MAP:
            return _EVENT.validate_python(msgpack.unpackb(payload))
        return _EVENT.validate_json(payload)
    except ValidationError as invalid:
        fault = invalid.errors()[0]
        if fault["type"] == "union_tag_invalid" or fault["loc"][1:] == ("schema",):
            raise KinegateError(
                "an event's type or schema is not known here: skip it, or upgrade Kinegate"
            ) from invalid
        place = ".".join(map(str, fault["loc"])) or "as a whole"
        raise KinegateError(f"this is not an event ({place}: {fault['msg']}); give one event's payload") from invalid
    except ValueError as error:
        raise KinegateError("this is neither JSON nor MessagePack; give one event's payload") from error


def event_json_schema() -> dict[str, Any]:
    """The JSON Schema that every event satisfies."""
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "Kinegate event",
        **_EVENT.json_schema(mode="serialization"),
    }
