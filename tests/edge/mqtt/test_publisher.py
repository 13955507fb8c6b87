import asyncio
import json
import signal
from contextlib import asynccontextmanager

import msgpack
import pytest
from pydantic import SecretStr

from edge.config.broker import Broker, host_and_port
from edge.mqtt.embedded import ANY_FREE_PORT, embedded_broker
from edge.mqtt.publisher import Publisher
from edge.storage.outbox import open_outbox
from edge.tasks import background
from protocols import KinegateError
from protocols.topics import status_topic
from tests.rigs.mosquitto import Mosquitto, eventually, subscribe

TOPIC = "kinegate/hall/belt/turn"


@pytest.fixture(params=["mosquitto", "embedded"])
async def url(request, tmp_path):
    if request.param == "mosquitto":
        with Mosquitto(tmp_path) as broker:
            yield broker.url
    else:
        async with embedded_broker(ANY_FREE_PORT) as url:
            yield url


@asynccontextmanager
async def publishing(folder, url, gateway="hall", **settings):
    async with (
        open_outbox(folder / "events.sqlite") as outbox,
        background(Publisher(outbox, Broker(url=url, **settings), gateway).run()),
    ):
        yield outbox


def add(outbox, ids):
    for number in ids:
        outbox.add(TOPIC, json.dumps({"id": number}))


async def test_an_earlier_runs_events_go_first_then_all_in_order_between_online_and_offline(url, tmp_path):
    async with open_outbox(tmp_path / "events.sqlite") as earlier:
        add(earlier, range(150))
    async with subscribe(url) as heard:
        async with publishing(tmp_path, url) as outbox:
            add(outbox, range(150, 250))
            await outbox.emptied()
        await heard.until_status("offline")
    assert [event["id"] for event in heard.events] == list(range(250))
    assert [heard.messages[0].payload, heard.messages[-1].payload] == [b"online", b"offline"]
    assert {(message.qos, message.retain) for message in heard.event_messages} == {(1, False)}


async def test_a_late_subscriber_learns_the_status(url, tmp_path):
    async def retained():
        async with subscribe(url) as late:
            await late.until(lambda: late.messages)
        return late.messages[0].topic.value, late.messages[0].payload, late.messages[0].retain

    async with subscribe(url) as early:
        async with publishing(tmp_path, url, gateway="a/+#\0\uffff"):
            await early.until_status("online")
            assert await retained() == (status_topic("a/+#\0\uffff"), b"online", True)
        await early.until_status("offline")
        assert (await retained())[1:] == (b"offline", True)


async def test_msgpack_holds_the_same_values(url, tmp_path):
    async with subscribe(url) as heard, publishing(tmp_path, url, encoding="msgpack") as outbox:
        outbox.add(TOPIC, '{"angle_deg": -90.5, "time": null}')
        await heard.until(lambda: heard.event_messages)
    assert msgpack.unpackb(heard.event_messages[0].payload) == {"angle_deg": -90.5, "time": None}


async def test_events_wait_for_an_absent_broker(tmp_path, caplog):
    broker = Mosquitto(tmp_path)
    async with publishing(tmp_path, broker.url) as outbox:
        add(outbox, range(3))
        await eventually(lambda: "out of reach" in caplog.text)
        assert outbox.unsent == 3
        with broker:
            await outbox.emptied()


async def test_an_idle_gateway_says_online_to_a_restarted_broker(tmp_path):
    broker = Mosquitto(tmp_path)
    async with publishing(tmp_path, broker.url):
        for _ in range(2):
            with broker:
                async with subscribe(broker.url) as heard:
                    await heard.until(lambda: heard.statuses)
            assert heard.statuses == ["online"]


async def test_a_broker_that_hangs_gets_the_same_event_again(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr("edge.mqtt.publisher.ANSWER_TIMEOUT_S", 0.5)
    with Mosquitto(tmp_path) as broker:
        async with subscribe(broker.url) as heard, publishing(tmp_path, broker.url) as outbox:
            add(outbox, [0])
            await outbox.emptied()
            broker.process.send_signal(signal.SIGSTOP)
            caplog.clear()
            add(outbox, [1, 2])
            await eventually(lambda: "timed out" in caplog.text)
            assert outbox.unsent == 2
            broker.process.send_signal(signal.SIGCONT)
            await heard.until(lambda: {"id": 2} in heard.events)
    assert list(dict.fromkeys(event["id"] for event in heard.events)) == [0, 1, 2]


async def test_stopping_does_not_wait_for_a_broker_that_hangs(tmp_path, monkeypatch):
    monkeypatch.setattr("edge.mqtt.publisher.ANSWER_TIMEOUT_S", 3600)
    monkeypatch.setattr("edge.tasks.CLEAN_UP_S", 0.05)
    with Mosquitto(tmp_path) as broker:
        async with publishing(tmp_path, broker.url) as outbox:
            add(outbox, [0])
            await outbox.emptied()
            broker.process.send_signal(signal.SIGSTOP)
            add(outbox, [1])
    async with open_outbox(tmp_path / "events.sqlite") as later:
        assert later.unsent == 1


async def test_a_login_is_used_and_never_logged(tmp_path, caplog):
    caplog.set_level("DEBUG")
    with Mosquitto(tmp_path, login=("hall", "right-secret")) as broker:
        async with publishing(tmp_path, broker.url, username="hall", password=SecretStr("wrong-secret")) as outbox:
            add(outbox, [0])
            await eventually(lambda: "check username and password" in caplog.text)
        assert outbox.unsent == 1
        async with publishing(tmp_path, broker.url, username="hall", password=SecretStr("right-secret")) as outbox:
            await outbox.emptied()
    assert "-secret" not in caplog.text


async def test_the_embedded_broker_names_a_busy_port(url):
    _, port = host_and_port(url)
    with pytest.raises(KinegateError, match=f"port {port} .*in use.*embedded_port"):
        async with embedded_broker(port):
            pass


async def test_the_embedded_broker_outlives_a_client_that_is_not_mqtt_and_closes_a_silent_one(tmp_path):
    async with embedded_broker(ANY_FREE_PORT) as url:
        silent_reader, silent = await asyncio.open_connection(*host_and_port(url))
        _, browser = await asyncio.open_connection(*host_and_port(url))
        browser.write(b"GET / HTTP/1.1\r\n\r\n")
        browser.close()
        async with publishing(tmp_path, url) as outbox:
            add(outbox, [0])
            await outbox.emptied()
    assert await silent_reader.read() == b""
    silent.close()


async def test_stopping_in_mid_connection_leaves_no_error_behind(tmp_path):
    errors, asked, closed = [], asyncio.Event(), asyncio.Event()
    asyncio.get_running_loop().set_exception_handler(lambda _, context: errors.append(context))

    async def slow_broker(reader, writer):
        await reader.read(1000)
        asked.set()
        await asyncio.sleep(0.1)
        writer.write(b"\x20\x02\x00\x00")  # CONNACK
        await asyncio.sleep(0.1)
        writer.close()
        await asyncio.sleep(0.1)
        closed.set()

    async with await asyncio.start_server(slow_broker, "127.0.0.1", 0) as server:
        async with publishing(tmp_path, f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}"):
            await asked.wait()
        await closed.wait()
    assert errors == []
