"""A whole gateway: a pipeline for each sensor, the uplink, and the services that follow them."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

from edge.config import Config
from edge.daemon.backlog import Backlog
from edge.daemon.guided.guide import Guide, ordinary_events
from edge.daemon.guided.remote import remote_control
from edge.daemon.health import HealthMonitor
from edge.daemon.history import History, open_history
from edge.daemon.live_state import LiveState
from edge.daemon.models import compile_kernels
from edge.daemon.sensor import LiveSensor, live_sensors
from edge.daemon.uplink import Uplink, open_uplink
from edge.models.model import Model
from edge.mqtt.home_assistant.announcer import announce
from edge.pipeline.warm_up import WarmUp
from edge.storage.records import Records
from edge.tasks import background
from protocols.events import Event

log = logging.getLogger(__name__)


@dataclass
class Gateway:
    """Get one from `open_gateway`, and then give its `sensors` their readings."""

    config: Config
    uplink: Uplink
    live: LiveState
    sensors: dict[str, LiveSensor]
    health: HealthMonitor
    history: History
    guide: Guide
    prepared: asyncio.Event
    """Set once the kernels are loaded and every held reading has been measured."""

    def use(self, models: Sequence[Model]) -> None:
        """Go on with other models, once `prepared`. A guided battery that is under way keeps its own."""
        self.guide.models = models
        self.history.use(models)
        for sensor in self.sensors.values():
            sensor.use(models)


@asynccontextmanager
async def open_gateway(
    config: Config,
    models: Sequence[Model],
    folder: Path,
    on_event: Callable[[Event], None] | None = None,
    *,
    simulated: bool = False,
    warm_up: WarmUp | None = None,
) -> AsyncIterator[Gateway]:
    """Run a gateway within the block, with its state in `folder`. `on_event` is given every event that it publishes.

    If `warm_up` has kernels left to compile, the gateway opens at once and holds its readings until they are ready.
    """
    live, prepared = LiveState(config.worn, simulated=simulated), asyncio.Event()
    live.is_preparing = warm_up is not None and not warm_up.is_done
    backlog = Backlog(live)

    def on_published(event: Event) -> None:
        live.events.notify(event)
        if on_event:
            on_event(event)

    async def prepare(warm_up: WarmUp) -> None:
        log.info("preparing: readings are held until the code is compiled, and then measured")
        await compile_kernels(warm_up)
        uplink.publish(await backlog.catch_up())
        log.info("prepared: the held readings have been measured")
        prepared.set()

    async with AsyncExitStack() as stack:
        uplink = await stack.enter_async_context(open_uplink(config, folder, on_published))
        health = HealthMonitor(config.gateway, uplink, live, folder)
        stack.enter_context(live.events.listening(health.count))
        await stack.enter_async_context(background(health.report()))
        if config.home_assistant.discovery and not simulated:
            await stack.enter_async_context(background(announce(config, uplink.session)))
        records = Records(folder, config, simulated=simulated)
        history = await stack.enter_async_context(open_history(records, live, uplink.publish))
        history.use(models)
        publish = ordinary_events(live, uplink.publish)
        sensors = stack.enter_context(live_sensors(config, models, publish, live, folder, backlog))
        guide = Guide(
            live, sensors, models, uplink.publish, folder, with_features=config.features, parameters=config.parameters
        )
        await stack.enter_async_context(guide.running())
        stack.enter_context(remote_control(guide, config.gateway, uplink))
        if warm_up and live.is_preparing:
            stack.callback(lambda: uplink.publish(backlog.abandon()))
            await stack.enter_async_context(background(prepare(warm_up)))
        else:
            prepared.set()
        yield Gateway(config, uplink, live, sensors, health, history, guide, prepared)
