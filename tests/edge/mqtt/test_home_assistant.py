import json
import re
from datetime import date
from types import SimpleNamespace

import aiomqtt
import pytest
from jinja2 import StrictUndefined
from jinja2.sandbox import ImmutableSandboxedEnvironment

from edge.config import Config
from edge.config.broker import Broker, HomeAssistant
from edge.config.page import Page
from edge.daemon.gateway import open_gateway
from edge.daemon.health import HealthMonitor
from edge.daemon.live_state import LiveState
from edge.mqtt.home_assistant.discovery import discovery_messages
from edge.mqtt.publisher import Session
from edge.pipeline.pipeline import Pipeline
from firmware_bridge import simulator
from protocols.events import Day, Freeze
from protocols.samples import Stream
from protocols.topics import event_topic, health_topic
from tests.rigs.mosquitto import Mosquitto, Subscriber, eventually
from tests.rigs.reporting import BELT, walk

ODD_NAME = "a'\"\\ }} {{ 1/0 }} #/+ é 🚶"
WATCH = BELT.model_copy(update={"name": "watch", "address": "0C:8C:DC:00:00:02", "placement": "wrist"})
CONFIG = Config(gateway="hall/1", sensors=[BELT.model_copy(update={"name": ODD_NAME}), WATCH])
ENTITIES = [json.loads(payload) for payload in discovery_messages(CONFIG).values()]
# From the table of device classes in Home Assistant's developer documentation, "Sensor entity".
UNITS = {
    "battery": {"%"},
    "data_size": {"B", "kB", "MB", "GB"},
    "distance": {"km", "m", "cm", "mm"},
    "duration": {"d", "h", "min", "s", "ms"},
    "frequency": {"Hz", "kHz"},
    "signal_strength": {"dB", "dBm"},
    "speed": {"km/h", "m/s", "mm/s"},
}


def render(template, payload):
    jinja = ImmutableSandboxedEnvironment(undefined=StrictUndefined)
    return jinja.from_string(template).render(value_json=json.loads(payload), this={"state": "as it was"})


def shown(topic, payload):
    """By device and name."""
    return {
        (each["device"]["name"], each["name"]): render(each["value_template"], payload)
        for each in ENTITIES
        if each["state_topic"] == topic
    }


def test_topics_and_units_are_those_that_home_assistant_takes():
    for topic, payload in discovery_messages(CONFIG).items():
        entity = json.loads(payload)
        assert re.fullmatch(r"homeassistant/(binary_)?sensor(/[a-zA-Z0-9_-]+){2}/config", topic)
        if "/sensor/" in topic and "device_class" in entity:
            assert entity["unit_of_measurement"] in UNITS[entity["device_class"]]
        assert entity["availability"][0] == {"topic": "kinegate/hall%2F1/status"}
        assert entity["device"].get("via_device") in (None, *ENTITIES[0]["device"]["identifiers"])


def test_no_two_gateways_or_sensors_share_a_topic_or_an_id():
    names = ["a", "A", "a b", "a_b", "a/b", "a-b", "é", "è", "x" * 63 + "1", "x" * 63 + "2"]
    configs = [Config(gateway=one, sensors=[BELT.model_copy(update={"name": two})]) for one in names for two in names]
    pairs = [pair for config in configs for pair in discovery_messages(config).items() if "via_device" in pair[1]]
    assert len(pairs) == len(dict(pairs)) == len({json.loads(payload)["unique_id"] for _, payload in pairs}) > 1000


def test_every_template_of_an_event_renders_the_pipelines_events():
    events = []
    for stream, options in (
        (Stream(ODD_NAME, "lower_back"), {"pose": simulator.home_pose, "duration_s": simulator.HOME_DURATION_S}),
        (Stream("watch", "wrist", test="pronation", repeats=True), {"pose": simulator.wrist_pose}),
    ):
        feed = Pipeline(stream, ())
        events += [event for readings in simulator.readings(0.0, **options) for event in feed.push(readings)]
        events += [*feed.report("disconnected", "Gone."), *feed.close()]
        header = {"id": "1", "sensor": stream.sensor, "source": None, "time": None, "simulated": True}
        day = {"date": date(2026, 1, 1), "person": stream.sensor, "worn_s": 60, "worn_by_hour_s": []}
        events += [Day(**header, **day, start_s=0, end_s=86400)]
        events += [Freeze(**header, start_s=1.1, end_s=4.4, probability=0.9, model="freeze")]
    values = {}
    for event in [walk(sensor=ODD_NAME), *events]:
        values |= shown(event_topic(CONFIG.gateway, event), event.model_dump_json())
    for entity in ENTITIES:
        if entity["state_topic"] != health_topic(CONFIG.gateway):
            value = values[entity["device"]["name"], entity["name"]]
            assert "unit_of_measurement" not in entity or value == "None" or float(value) >= 0
    tug = [event for event in events if event.type == "tug"][-1]
    assert float(values[ODD_NAME, "Timed Up and Go"]) == tug.duration_s
    assert (values[ODD_NAME, "Last freeze"], values[ODD_NAME, "Last day's steps"]) == ("3.3", "None")
    assert values[ODD_NAME, "Last fall's outcome"] == "back_on_feet"
    assert values["watch", "Last problem"] == "disconnected"


def test_a_guests_results_do_not_become_the_owners():
    def seen(event, person):
        return shown(event_topic(CONFIG.gateway, event), event.model_copy(update={"person": person}).model_dump_json())

    own = walk(sensor=ODD_NAME)
    assert seen(own, ODD_NAME) == seen(own, None)
    assert seen(own, ODD_NAME)[ODD_NAME, "Steps in last walk"] == str(own.steps)
    assert set(seen(own, "guest").values()) == {""}  # Which a number's sensor ignores.
    feed = Pipeline(Stream("watch", "wrist", test="pronation", repeats=True), ())
    events = [event for part in simulator.readings(0.0, pose=simulator.wrist_pose) for event in feed.push(part)]
    task = next(event for event in events + feed.close() if event.type == "hand_task")
    assert [seen(task, person)["watch", "Last hand task"] for person in (None, "guest")] == ["pronation", "as it was"]
    assert seen(feed.report("disconnected", "Gone.")[-1], "guest") == {("watch", "Last problem"): "disconnected"}


@pytest.mark.parametrize(("connected", "word", "state"), [(True, "online", "ON"), (False, "offline", "OFF")])
def test_health_gives_diagnostics_and_each_sensors_availability(tmp_path, connected, word, state):
    live = LiveState(CONFIG.worn[:1])  # As retained by a run that had no watch.
    live.sensors[ODD_NAME].connected, live.sensors[ODD_NAME].battery_pct = connected, 55
    uplink = SimpleNamespace(outbox=SimpleNamespace(unsent=3, fault=None), session=Session())
    health = HealthMonitor(CONFIG.gateway, uplink, live, tmp_path).now().model_dump_json()
    values = shown(health_topic(CONFIG.gateway), health)
    assert [values[ODD_NAME, name] for name in ("Connection", "Battery", "Signal")] == [state, "55", "None"]
    assert [values["hall/1", name] for name in ("Unsent events", "Name used twice")] == ["3", "OFF"]
    assert {
        (entity["device"]["name"], render(each["value_template"], health))
        for entity in ENTITIES
        for each in entity["availability"][1:]
    } == {(ODD_NAME, word), ("watch", "offline")}


def test_msgpack_events_have_no_entities():
    messages = discovery_messages(CONFIG.model_copy(update={"broker": Broker(encoding="msgpack")}))
    assert {json.loads(payload)["state_topic"] for payload in messages.values()} == {health_topic(CONFIG.gateway)}


async def test_discovery_is_retained_repeated_on_birth_and_cleared_for_a_removed_sensor(tmp_path, monkeypatch):
    monkeypatch.setattr("edge.mqtt.home_assistant.announcer.LONGEST_DELAY_S", 0)
    with Mosquitto(tmp_path) as broker:
        settings = {"gateway": "hall", "broker": Broker(url=broker.url), "home_assistant": HomeAssistant(prefix="ha")}
        settings["page"] = Page(enabled=False)
        both, one = Config(**settings, sensors=[BELT, WATCH]), Config(**settings, sensors=[BELT])
        before, after = discovery_messages(both), discovery_messages(one)
        async with open_gateway(both, [], tmp_path / "state") as gateway:
            await eventually(lambda: gateway.uplink.session.connected)
            await gateway.uplink.session.flushed()
        async with aiomqtt.Client("127.0.0.1", broker.port) as client:
            await client.subscribe("ha/+/+/+/config", qos=1)
            heard = Subscriber(client)

            async def next_messages(count):
                heard.messages.clear()
                await heard.until(lambda: len(heard.messages) == count)
                return {each.topic.value: each.payload.decode() for each in heard.messages}

            assert await next_messages(len(before)) == before
            async with open_gateway(one, [], tmp_path / "state"):
                assert await next_messages(len(before)) == dict.fromkeys(before, "") | after
                await client.publish("ha/status", "online", qos=1)
                assert await next_messages(len(after)) == after
