import asyncio
import gc

import aiomqtt
import pytest
from amqtt.session import Session

from edge.mqtt.embedded import ANY_FREE_PORT, LOOPBACK, embedded_broker


@pytest.fixture
async def port():
    async with embedded_broker(ANY_FREE_PORT) as url:
        yield int(url.rpartition(":")[2])


async def heard(client, count):
    async with asyncio.timeout(10):
        return [(await anext(client.messages)).payload for _ in range(count)]


async def publish_and_leave(port, payloads, keep_alive_s=60, goodbye=b"\xe0\x00"):
    """At QoS 0 and in one write, as a busy broker finds what `mosquitto_pub` sent."""
    reader, writer = await asyncio.open_connection(LOOPBACK, port)
    writer.write(b"\x10\x0c\x00\x04MQTT\x04\x02" + bytes([0, keep_alive_s, 0, 0]))
    assert await reader.readexactly(4) == b"\x20\x02\x00\x00"
    writer.write(b"".join(bytes([0x30, 3 + len(each), 0, 1]) + b"t" + each for each in payloads) + goodbye)
    writer.write_eof()
    await reader.read()
    writer.close()


async def test_a_client_gets_only_the_retained_messages_that_it_asked_for(port):
    async with aiomqtt.Client(LOOPBACK, port) as first:
        for topic in ("health", "status"):
            await first.publish(topic, topic, qos=1, retain=True)
        await first.subscribe("#")
        await heard(first, 2)
        async with aiomqtt.Client(LOOPBACK, port) as second:
            await second.subscribe([("status", 1), ("walk", 1)])
            assert await heard(second, 1) == [b"status"]
            await first.publish("walk", "walk", qos=1)
            assert await heard(second, 1) == [b"walk"]


@pytest.mark.parametrize("keep_alive_s", [0, 60])
@pytest.mark.parametrize("goodbye", [b"\xe0\x00", b""])
async def test_what_a_client_publishes_as_it_leaves_arrives_in_order(port, keep_alive_s, goodbye):
    payloads = [b"%d" % number for number in range(20)]
    async with aiomqtt.Client(LOOPBACK, port) as subscriber:
        await subscriber.subscribe("t")
        for sent in (payloads[:1], payloads):
            await publish_and_leave(port, sent, keep_alive_s, goodbye)
            assert await heard(subscriber, len(sent)) == sent


async def test_clients_that_have_left_take_no_memory(port):
    def sessions():
        gc.collect()
        return sum(type(each) is Session for each in gc.get_objects())

    before = sessions()
    for _ in range(30):
        await publish_and_leave(port, [b"x"])
    assert sessions() - before < 5  # The latest may still be closing.
