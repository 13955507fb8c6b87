import json

import msgpack
import pytest

from protocols import KinegateError, parse_event
from tests.rigs.days import tug

TUG = tug("belt", 1.8e9)
FIELDS = TUG.model_dump(mode="json")


@pytest.mark.parametrize("encode", [json.dumps, lambda fields: json.dumps(fields).encode(), msgpack.packb])
def test_either_encoding_is_read_with_a_newer_gateways_added_fields(encode):
    assert parse_event(encode(FIELDS | {"added": 1})) == TUG


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (json.dumps(FIELDS | {"schema": 2}), "upgrade Kinegate"),
        (msgpack.packb(FIELDS | {"type": "somersault"}), "upgrade Kinegate"),
        (json.dumps(FIELDS | {"duration_s": "long"}), "tug.duration_s"),
        (msgpack.packb(FIELDS)[:-3], "neither JSON nor MessagePack"),
        (b"online", "not an event"),
        (b"", "not an event"),
    ],
    ids=["schema", "type", "field", "cut short", "status", "empty"],
)
def test_anything_else_is_refused_with_its_reason(payload, reason):
    with pytest.raises(KinegateError, match=reason):
        parse_event(payload)
