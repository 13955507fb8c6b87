import json
from pathlib import Path

from jsonschema import Draft7Validator

from protocols.asyncapi import asyncapi_document
from protocols.commands import Reply
from protocols.events import event_json_schema
from protocols.topics import command_topic, event_topic, reply_topic
from tests.rigs.reporting import walk

PUBLISHED = json.loads((Path(__file__).parents[2] / "docs" / "asyncapi.json").read_text())


def fits(topic, payload):
    channels = PUBLISHED["channels"].values()
    (channel,) = [each for each in channels if each["address"].format(gateway="hall", sensor="belt") == topic]
    (message,) = channel["messages"].values()
    return Draft7Validator(message["payload"] | {"components": PUBLISHED["components"]}).is_valid(json.loads(payload))


def test_the_published_file_is_current_and_has_every_event():
    assert asyncapi_document() == PUBLISHED, "run `make schema`"
    assert set(event_json_schema()["discriminator"]["mapping"]) < set(PUBLISHED["channels"])


def test_messages_fit_the_channel_of_their_topic_and_no_other():
    event = walk()
    assert fits(event_topic("hall", event), event.model_dump_json())
    assert not fits("kinegate/hall/belt/turn", event.model_dump_json())
    assert fits(command_topic("hall", "start"), '{"person": "P01", "test": "tug"}')
    assert not fits(command_topic("hall", "start"), '{"person": "P01"}')
    assert fits(reply_topic("hall"), Reply(ok=True).model_dump_json())
