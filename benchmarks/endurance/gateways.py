"""100 gateways on one local Mosquitto, which restarts midway: python -m benchmarks.endurance.gateways

Each is the real daemon, with its own outbox, connection, health and discovery. Its events come from no pipeline.
It exits 1 if any event is lost.
"""

import asyncio
import json
import logging
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import AsyncExitStack
from pathlib import Path

import aiomqtt

from edge.config import Config
from edge.config.broker import Broker
from edge.daemon.uplink import open_uplink
from edge.mqtt.home_assistant.discovery import discovery_messages
from edge.tasks import background
from tests.rigs.mosquitto import Mosquitto
from tests.rigs.reporting import BELT, reporting, walk

GATEWAYS = 100
EVENTS_EACH = 100
PATIENCE_S = 80


class Tally:
    def __init__(self):
        self.ids, self.messages, self.discovery, self.clashes = defaultdict(dict), 0, set(), set()

    async def listen(self, port, subscribed):
        while True:
            try:
                async with aiomqtt.Client("127.0.0.1", port, identifier="tally", clean_session=False) as client:
                    await client.subscribe("#", qos=1)
                    subscribed.set()
                    async for message in client.messages:
                        self._hear(message.topic.value.split("/"), message.payload)
            except aiomqtt.MqttError:
                await asyncio.sleep(0.1)

    def _hear(self, levels, payload):
        if levels[-1] == "walk":
            self.messages += 1
            self.ids[levels[1]][json.loads(payload)["id"]] = None
        elif levels[-1] == "config":
            self.discovery.add(json.loads(payload)["unique_id"])
        elif levels[-1] == "health" and json.loads(payload)["name_clash"]:
            self.clashes.add(levels[1])

    @property
    def distinct(self):
        return sum(map(len, self.ids.values()))


async def measure(folder):
    tally, subscribed, sent = Tally(), asyncio.Event(), defaultdict(list)
    with Mosquitto(folder, persistent=True) as broker:
        configs = [Config(gateway=f"home {n}", broker=Broker(url=broker.url), sensors=[BELT]) for n in range(GATEWAYS)]
        entities = sum(len(discovery_messages(config)) for config in configs)
        done = asyncio.Event()

        async def run(config):
            async with AsyncExitStack() as stack:
                uplink = await stack.enter_async_context(open_uplink(config, folder / config.gateway))
                await stack.enter_async_context(reporting(config, uplink, folder))
                for number in range(EVENTS_EACH):
                    uplink.publish([event := walk(number)])
                    sent[config.gateway].append(event.id)
                    await asyncio.sleep(0.05)
                await done.wait()

        async with background(tally.listen(broker.port, subscribed)), asyncio.TaskGroup() as group:
            await subscribed.wait()
            started_s, is_restarted = time.monotonic(), False
            for config in configs:
                group.create_task(run(config))
            while time.monotonic() - started_s < PATIENCE_S:
                await asyncio.sleep(0.05)
                if not is_restarted and tally.distinct >= GATEWAYS * EVENTS_EACH / 3:
                    broker.restart()
                    is_restarted = True
                if tally.distinct == GATEWAYS * EVENTS_EACH and len(tally.discovery) == entities:
                    break
            elapsed_s = time.monotonic() - started_s
            done.set()
    whole = sum(list(tally.ids[name]) == ids for name, ids in sent.items())
    print(f"{tally.distinct:,} of {GATEWAYS * EVENTS_EACH:,} events arrived in {elapsed_s:.0f} s")
    print(f"repeats: {tally.messages - tally.distinct}; gateways complete and in order: {whole} of {GATEWAYS}")
    print(f"distinct entities: {len(tally.discovery):,} of {entities:,}; name clashes: {len(tally.clashes)}")
    return whole == GATEWAYS and len(tally.discovery) == entities and not tally.clashes


if __name__ == "__main__":
    logging.disable(logging.WARNING)  # Each gateway would tell of the restart.
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not asyncio.run(measure(Path(scratch))))
