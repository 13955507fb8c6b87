"""Health, metrics, many gateways, broker faults and the example, with the real daemon and a real Mosquitto."""

import asyncio
import shutil
import signal
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import aiomqtt
import pytest
from prometheus_client.parser import text_string_to_metric_families

from edge.config import Config
from edge.config.broker import Broker
from edge.config.page import Page
from edge.daemon.gateway import open_gateway
from edge.daemon.uplink import open_uplink
from edge.mqtt import publisher
from edge.web.metrics import metrics_text
from protocols.health import Health
from tests.rigs.mosquitto import Mosquitto, Subscriber, eventually, subscribe
from tests.rigs.reporting import BELT, reporting, walk

ODD_NAME = 'a "b"\\n\n{c}'


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path, persistent=True) as broker:
        yield broker


def configure(broker, gateway="hall", sensor=BELT):
    return Config(gateway=gateway, broker=Broker(url=broker.url), sensors=[sensor], page=Page(enabled=False))


def healths(heard):
    return [Health.model_validate_json(each.payload) for each in heard.messages if each.topic.matches("+/+/health")]


async def test_health_is_retained_and_follows_a_sensor_and_metrics_agree(broker, tmp_path, monkeypatch):
    monkeypatch.setattr("edge.daemon.health.POLL_INTERVAL_S", 0.01)
    config = configure(broker, sensor=BELT.model_copy(update={"name": ODD_NAME, "person": "Zoë"}))
    async with subscribe(broker.url) as early, open_gateway(config, [], tmp_path / "state") as gateway:
        await early.until(lambda: healths(early))
        assert not healths(early)[0].sensors[ODD_NAME].connected
        gateway.uplink.publish([walk(sensor=ODD_NAME), walk(sensor=ODD_NAME)])
        state = gateway.live.sensors[ODD_NAME]
        state.connected, state.battery_pct = True, 55
        await early.until(lambda: healths(early)[-1].sensors[ODD_NAME].connected)
        async with subscribe(broker.url) as late:
            await late.until(lambda: healths(late))
        families = list(text_string_to_metric_families(metrics_text(gateway.health)))
    health = healths(late)[0]
    assert (late.messages[-1].retain, health.events, health.sensors[ODD_NAME].battery_pct) == (True, 2, 55)
    assert "Zo" not in health.model_dump_json()
    samples = {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}
    assert samples["kinegate_events_total", ODD_NAME, "walk"] == 2
    assert samples["kinegate_sensor_battery_ratio", ODD_NAME] == 0.55
    assert samples["kinegate_broker_connected",] == 1
    assert ("kinegate_sensor_rssi_dbm", ODD_NAME) not in samples
    assert {family.type for family in families} == {"gauge", "counter"}


async def test_health_and_metrics_tell_of_a_disk_that_takes_no_events(broker, tmp_path, monkeypatch):
    monkeypatch.setattr("edge.daemon.health.POLL_INTERVAL_S", 0.01)
    monkeypatch.setattr("edge.storage.outbox.DISK_RETRY_S", 0.01)
    monkeypatch.setattr("edge.daemon.health._free_bytes", lambda _: 0)
    async with subscribe(broker.url) as heard, open_gateway(configure(broker), [], tmp_path / "state") as gateway:
        with closing(sqlite3.connect(tmp_path / "state/events.sqlite")) as other:
            other.execute("CREATE TRIGGER full BEFORE INSERT ON events BEGIN SELECT raise(FAIL, 'I/O'); END")
            gateway.uplink.publish([walk()])
            await heard.until(lambda: healths(heard) and healths(heard)[-1].storage_fault == "the disk is full (I/O)")
            assert "\nkinegate_storage_fault 1.0\n" in metrics_text(gateway.health)
            other.execute("DROP TRIGGER full")
        await heard.until(lambda: healths(heard)[-1].storage_fault is None)
        assert "\nkinegate_storage_fault 0.0\n" in metrics_text(gateway.health)


async def test_a_fault_in_health_stops_no_event(broker, tmp_path, caplog, monkeypatch):
    monkeypatch.setattr("edge.daemon.health.HealthMonitor.now", lambda _: 1 / 0)
    async with subscribe(broker.url) as heard, open_gateway(configure(broker), [], tmp_path / "state") as gateway:
        await eventually(lambda: "health failed" in caplog.text)
        gateway.uplink.publish([walk()])
        await heard.until(lambda: heard.events)


async def test_subscriptions_and_retained_messages_outlast_a_broker_that_forgets(tmp_path, monkeypatch):
    monkeypatch.setattr(publisher, "MAX_WAITING", 2)
    broker, got, greetings = Mosquitto(tmp_path), [], []
    async with open_uplink(configure(broker), tmp_path / "state") as uplink:
        uplink.session.subscribe("mine/+", lambda *_: 1 / 0)
        uplink.session.subscribe("mine/+", lambda *message: got.append(message))
        uplink.session.on_connect(lambda: greetings.append(None))
        for number in "123":
            uplink.session.send("mine/kept", number, retain=True)
            uplink.session.send("mine/passing", number)
        with broker:
            await eventually(lambda: len(got) == 3)
            await uplink.session.flushed()
        with broker:
            await eventually(lambda: len(got) == 4)
    assert [payload for topic, payload, _ in got if topic == "mine/passing"] == [b"2", b"3"]
    assert got[0] == got[3] == ("mine/kept", b"3", False)
    assert len(greetings) == 2


@pytest.mark.parametrize(
    ("other_name", "is_copy", "clash"), [("hall", False, True), ("hall", True, True), ("attic", True, False)]
)
async def test_a_second_gateway_is_noticed_only_if_it_has_the_same_name(broker, tmp_path, other_name, is_copy, clash):
    one, two = configure(broker), configure(broker, other_name)
    async with open_uplink(one, tmp_path / "one") as earlier, reporting(one, earlier, tmp_path):
        await eventually(lambda: earlier.session.connected)  # Its retained health is no namesake's.
    if is_copy:
        shutil.copytree(tmp_path / "one", tmp_path / "two")
    async with open_uplink(one, tmp_path / "one") as first, reporting(one, first, tmp_path) as first_monitor:
        await eventually(lambda: first.session.connected)
        await first.session.flushed()
        assert not first_monitor.now().name_clash
        async with open_uplink(two, tmp_path / "two") as second, reporting(two, second, tmp_path) as second_monitor:
            await eventually(lambda: second.session.connected)
            await second.session.flushed()
            await eventually(lambda: first_monitor.now().name_clash == second_monitor.now().name_clash == clash)
            assert clash or first.session.connected


async def test_every_event_arrives_in_order_under_its_first_id_through_each_fault(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr("edge.mqtt.publisher.ANSWER_TIMEOUT_S", 0.5)
    monkeypatch.setattr("edge.mqtt.publisher.LONGEST_RETRY_S", 0.25)
    broker, sent = Mosquitto(tmp_path, persistent=True), []

    def keeper():
        return aiomqtt.Client("127.0.0.1", broker.port, identifier="keeper", clean_session=False)

    def publish():
        events = [walk(len(sent) + number, sensor) for number in range(30) for sensor in ("belt", "watch")]
        sent.extend(events)
        uplink.publish(events)

    with broker:
        async with keeper() as client:
            await client.subscribe("kinegate/+/+/+", qos=1)
        broker.stop()
    async with open_uplink(configure(broker), tmp_path / "state") as uplink:
        publish()
        await eventually(lambda: "out of reach" in caplog.text)
        with broker:
            await eventually(lambda: uplink.outbox.unsent < len(sent))
            publish()
            broker.restart()
            await uplink.outbox.emptied()
            await eventually(lambda: uplink.session.connected)
            broker.process.send_signal(signal.SIGSTOP)  # The kernel goes on accepting connections for it.
            publish()
            await eventually(lambda: not uplink.session.connected)
            await asyncio.sleep(1.0)  # Long enough for a new connection to hang too.
            assert uplink.outbox.unsent == 60
            broker.process.send_signal(signal.SIGCONT)
            await uplink.outbox.emptied()
            async with keeper() as client:
                heard = Subscriber(client)
                await heard.until(lambda: heard.messages and sent[-1].id.encode() in heard.messages[-1].payload)
    assert list(dict.fromkeys(event["id"] for event in heard.events)) == [event.id for event in sent]


async def test_the_example_prints_each_walk_once(broker, tmp_path):
    script, pipe = Path(__file__).parents[3] / "examples" / "subscriber.py", asyncio.subprocess.PIPE
    example = await asyncio.create_subprocess_exec(
        sys.executable, script, "127.0.0.1", str(broker.port), stdout=pipe, stderr=pipe
    )
    try:
        assert await example.stderr.readline() == b"listening\n"
        async with open_uplink(configure(broker), tmp_path / "state") as uplink:
            uplink.publish([*[walk()] * 2, walk(speed_mps=None)])
            lines = [await example.stdout.readline() for _ in range(2)]
    finally:
        example.kill()
        await example.wait()
    assert lines == [b"belt walked 8 s at 1.23 m/s\n", b"belt walked 8 s at an unknown speed\n"]
