"""From the notification that decides an event to a subscriber, through `kinegate run` and Mosquitto.

The time includes D-Bus, measuring and the flush to disk. Bare publishes go to the same subscriber meanwhile.
"""

import asyncio
import json
import socket
import tempfile
import time
from pathlib import Path

import aiomqtt
import numpy as np

from benchmarks.rows import Row
from benchmarks.speed.household import SENSORS, compile_kernels, gateway, require, sensors, until
from edge.models.defaults import DEFAULT_MODELS
from edge.pipeline.pipeline import Pipeline
from edge.pipeline.warm_up import prepare
from edge.tasks import background
from firmware_bridge.sensors import CODECS, Receiver
from protocols.samples import Stream
from tests.rigs.bluez import FakeBlueZ
from tests.rigs.mosquitto import Mosquitto
from tests.rigs.movesense import FakeMovesense

SPEED = 5  # Events are seconds apart, and a 99th percentile needs hundreds. So the daemon is five times as busy.
PLAYED_S = 450
BARE_EVERY_S = 0.1
BARE_PAYLOAD = bytes(1300)  # An event's mean size.
MAX_EXTRA_MS = 25
NO_DELAY = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]


class TimedMovesense(FakeMovesense):
    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.sent_s = []

    def play(self, notify, drop):
        def timed(uuid, notification):
            self.sent_s.append(time.monotonic())
            notify(uuid, notification)

        super().play(timed, drop)


def measure(readings):
    require("dbus-daemon", "mosquitto")
    compile_kernels(readings)
    worn, models = sensors(readings, SENSORS, PLAYED_S, SPEED, TimedMovesense), prepare(DEFAULT_MODELS)
    deciders = {
        (str(number), event.type, event.start_s): (sensor, index)
        for number, sensor in enumerate(worn)
        for index, event in decided(sensor, models)
    }
    with tempfile.TemporaryDirectory() as scratch, Mosquitto(Path(scratch)) as broker:
        heard_s, bare_s = asyncio.run(listen(Path(scratch, "home"), worn, broker))
    assert deciders.keys() <= heard_s.keys(), "some events never came"
    ours_ms = (
        np.percentile([heard_s[key] - sensor.sent_s[at] for key, (sensor, at) in deciders.items()], [50, 99]) * 1e3
    )
    bare_ms = np.percentile(bare_s, [50, 99]) * 1e3
    form, extra_ms = "{1:.1f} ms (median {0:.1f})".format, ours_ms[1] - bare_ms[1]
    yield Row(
        f"Deciding packet to subscriber, 99% of {len(deciders)}",
        form(*ours_ms),
        extra_ms <= MAX_EXTRA_MS,
        f"bare publish {form(*bare_ms)}",
        f"{extra_ms:.1f} ms more",
        f"≤ {MAX_EXTRA_MS}",
    )


def decided(sensor, models):
    """Yields the index of the notification that completes each of this sensor's events, and the event."""
    receiver, pipeline = Receiver(CODECS["movesense"]), Pipeline(Stream("belt", "lower_back", repeats=True), models)
    for index, notification in enumerate(sensor.notifications):
        for readings in receiver.receive(notification, 0.0, 0.0):
            yield from ((index, event) for event in pipeline.push(readings))


async def listen(home, worn, broker):
    """Runs the gateway, and returns when each event came and how long each bare publish took."""
    heard_s, bare_s = {}, []

    async def hear():
        async for message in subscriber.messages:
            now_s = time.monotonic()
            if message.topic.matches("bare/+"):
                bare_s.append(now_s - float(message.topic.value.removeprefix("bare/")))
            else:
                event = json.loads(message.payload)
                heard_s.setdefault((event["sensor"], event["type"], event["start_s"]), now_s)

    async with (
        aiomqtt.Client("127.0.0.1", broker.port, socket_options=NO_DELAY) as subscriber,
        aiomqtt.Client("127.0.0.1", broker.port, socket_options=NO_DELAY) as publisher,
        background(hear()),
    ):
        await subscriber.subscribe([("kinegate/+/+/+", 1), ("bare/+", 1)])
        with FakeBlueZ(*worn), gateway(home, worn, broker) as daemon:
            await asyncio.to_thread(until, lambda: any(sensor.streaming for sensor in worn), daemon)
            while daemon.poll() is None and not all(sensor.finished.is_set() for sensor in worn):
                await publisher.publish(f"bare/{time.monotonic()}", BARE_PAYLOAD, qos=1)
                await asyncio.sleep(BARE_EVERY_S)
            await asyncio.sleep(2)  # For the last events.
    return heard_s, bare_s
