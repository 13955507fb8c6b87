"""`kinegate demo`"""

import asyncio
import tempfile
import time
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path

import aiomqtt

from edge.cli.browser import open_in_browser
from edge.cli.demo_days import add_simulated_days
from edge.cli.output import EventPrinter, print_message
from edge.cli.stopping import run_until_stopped
from edge.config import Config
from edge.config.broker import Broker
from edge.config.page import Page
from edge.config.sensors import Sensor
from edge.daemon.gateway import open_gateway
from edge.daemon.sensor import LiveSensor
from edge.models.defaults import DEFAULT_MODELS
from edge.mqtt.embedded import ANY_FREE_PORT, embedded_broker
from edge.mqtt.publisher import AT_LEAST_ONCE
from edge.pipeline.warm_up import WarmUp
from edge.tasks import background
from edge.web.server import open_page
from firmware_bridge import simulator
from firmware_bridge.replay import paced
from protocols.events import Event, Trial, parse_event
from protocols.samples import Readings
from protocols.topics import OFFLINE, ROOT, status_topic

GATEWAY = "demo"
BELT = Sensor(
    name="belt", placement="lower_back", height_m=simulator.HEIGHT_M, make="movesense", address="00:00:00:00:00:01"
)
WATCH = Sensor(
    name="watch", placement="wrist", test="pronation", side="right", make="movesense", address="00:00:00:00:00:02"
)
BELT_SEED = 5  # The freeze is random trembling, which the model now and then misses. With this seed it is plain.
GOODBYE_S = 5.0  # The gateway's `OFFLINE` follows its last event. It never comes if the gateway never connected.


def demo(speed: float, *, once: bool) -> None:
    warm_up = WarmUp(DEFAULT_MODELS, [BELT.placement, WATCH.placement])
    # A folder and ports of its own keep simulated events out of the real history and away from real subscribers.
    with tempfile.TemporaryDirectory(prefix="kinegate-demo-") as folder:
        run_until_stopped(_play(Path(folder), warm_up, speed, once=once))


async def _play(folder: Path, warm_up: WarmUp, speed: float, *, once: bool) -> None:
    async with embedded_broker(ANY_FREE_PORT) as url:
        config = Config(gateway=GATEWAY, broker=Broker(url=url), sensors=[BELT, WATCH], page=Page(port=ANY_FREE_PORT))
        add_simulated_days(config, folder)
        async with (
            _subscribed(config.broker, partial(_print_once, EventPrinter())),
            open_gateway(config, warm_up.models, folder, simulated=True, warm_up=warm_up) as gateway,
            open_page(gateway) as page,
        ):
            print_message(
                "A simulated wearer does a Timed Up and Go: they rise, walk, turn, walk back, freeze and sit."
            )
            print_message("Then they rest, lie down, walk off, trip and fall, get up, and go back to the chair.")
            print_message(
                "Another sits with a watch on a wrist that trembles at rest, and then does the pronation test."
            )
            print_message(f"These events come from a subscriber to {ROOT}/# at {url}. Ctrl-C stops.")
            if page.url and not once:
                open_in_browser(page.url)
            await gateway.prepared.wait()  # Nobody is waiting to be measured, so the show starts from its beginning.
            passes = 1 if once else None
            belt = simulator.readings(time.time(), passes, BELT_SEED, simulator.home_pose, simulator.HOME_DURATION_S)
            watch = simulator.readings(time.time(), passes, pose=simulator.wrist_pose)
            await asyncio.gather(
                _wear(gateway.sensors[BELT.name], belt, speed, battery_pct=86, rssi_dbm=-58),
                _wear(gateway.sensors[WATCH.name], watch, speed, battery_pct=64, rssi_dbm=-73),
            )
            await gateway.uplink.outbox.emptied()


def _print_once(printer: EventPrinter, event: Event) -> None:
    """Print any event but the watch's `trial`, which repeats the measures of its `hand_task`."""
    if not isinstance(event, Trial):
        printer(event)


async def _wear(sensor: LiveSensor, parts: Iterable[Readings], speed: float, battery_pct: int, rssi_dbm: int) -> None:
    sensor.on_battery(battery_pct)
    sensor.on_signal(rssi_dbm)
    async for readings in paced(parts, speed):
        sensor.on_readings(readings)
    sensor.close()


@asynccontextmanager
async def _subscribed(broker: Broker, on_event: Callable[[Event], None]) -> AsyncIterator[None]:
    """Subscribe before the block begins, and listen after it until the gateway has published `OFFLINE`."""

    async def listen() -> None:
        async for message in client.messages:
            if message.topic.matches(f"{ROOT}/{GATEWAY}/+/+"):
                on_event(parse_event(message.payload))
            elif message.topic.value == status_topic(GATEWAY) and message.payload == OFFLINE:
                return

    async with aiomqtt.Client(*broker.address) as client:
        await client.subscribe(f"{ROOT}/{GATEWAY}/#", AT_LEAST_ONCE)
        async with background(listen()) as listening:
            try:
                yield
            finally:
                await asyncio.wait([listening], timeout=GOODBYE_S)
