"""The topics and their payloads as an AsyncAPI 3 document, made from the models: python -m protocols.asyncapi"""

import json
from importlib.metadata import version
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.json_schema import JsonSchemaMode, models_json_schema

from protocols import topics
from protocols.commands import MAX_COMMAND_BYTES, Action, Command, GuideState, Reply, Start
from protocols.events import EVENT_TYPES
from protocols.health import Health

_GATEWAY, _SENSOR = "{gateway}", "{sensor}"
_ESCAPING = "`/`, `+`, `#`, `%` and characters that do not print are percent-encoded."
_PARAMETERS = {
    "gateway": {"description": f"The gateway's name. {_ESCAPING}"},
    "sensor": {"description": f"The sensor's name, or the person's for `day` and `change`. {_ESCAPING}"},
}
_STATUS = {
    "description": "Whether the gateway is connected. `offline` is also its last will.",
    "type": "string",
    "enum": [topics.ONLINE.decode(), topics.OFFLINE.decode()],
}
_PROBE = {
    "description": "The test message of `kinegate doctor`.",
    "type": "object",
    "properties": {"probe": {"type": "string"}},
}
_RETAINED = ("status", "health")

Json = dict[str, Any]


def asyncapi_document() -> Json:
    """Operations are the gateway's: it sends events and receives commands."""
    sent: dict[str, tuple[str, type[BaseModel]]] = {
        **{name: (topics.sensor_topic(_GATEWAY, _SENSOR, name), model) for name, model in EVENT_TYPES.items()},
        "health": (topics.health_topic(_GATEWAY), Health),
        "guided": (topics.guided_topic(_GATEWAY), GuideState),
        "reply": (topics.reply_topic(_GATEWAY), Reply),
    }
    received = {action: Start if action == "start" else Command for action in get_args(Action)}
    modes: dict[type[BaseModel], JsonSchemaMode] = {model: "serialization" for _, model in sent.values()}
    modes |= dict.fromkeys(received.values(), "validation")
    payloads, schemas = models_json_schema(list(modes.items()), ref_template="#/components/schemas/{model}")

    channels = {name: _channel(name, topic, payloads[model, "serialization"]) for name, (topic, model) in sent.items()}
    channels["status"] = _channel("status", topics.status_topic(_GATEWAY), _STATUS, contentType="text/plain")
    channels["doctor"] = _channel("doctor", topics.doctor_topic(_GATEWAY), _PROBE)
    operations = {name: _operation(name, "send") for name in channels}
    for action, model in received.items():
        summary = f"Of a guided test, in up to {MAX_COMMAND_BYTES} bytes. A retained command is ignored."
        topic = topics.command_topic(_GATEWAY, action)
        channels[action] = _channel(action, topic, payloads[model, "validation"], summary=summary)
        operations[action] = _operation(action, "receive") | {"reply": {"channel": {"$ref": "#/channels/reply"}}}
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "Kinegate",
            "version": version("kinegate"),
            "description": 'What a gateway sends and receives. With `encoding = "msgpack"`, events are MessagePack.',
        },
        "defaultContentType": "application/json",
        "servers": {"embedded": {"host": "127.0.0.1:1883", "protocol": "mqtt", "protocolVersion": "3.1.1"}},
        "channels": channels,
        "operations": operations,
        "components": {"parameters": _PARAMETERS, "schemas": schemas["$defs"]},
    }


def _channel(name: str, address: str, payload: Json, **message: str) -> Json:
    parameters = {key: {"$ref": f"#/components/parameters/{key}"} for key in _PARAMETERS if f"{{{key}}}" in address}
    return {"address": address, "parameters": parameters, "messages": {name: {"payload": payload, **message}}}


def _operation(name: str, action: str) -> Json:
    return {
        "action": action,
        "channel": {"$ref": f"#/channels/{name}"},
        "bindings": {"mqtt": {"qos": 1, "retain": name in _RETAINED}},
    }


if __name__ == "__main__":
    print(json.dumps(asyncapi_document(), indent=2))
