"""A whole gateway: the daemon, a pipeline for each sensor, and the services around them."""

from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

from edge.config import Config
from edge.daemon.board import Board
from edge.daemon.guided.guide import Guide
from edge.daemon.guided.remote import remote_control
from edge.daemon.guided.sensors import ordinary_events
from edge.daemon.health import Vitals
from edge.daemon.history import History, open_history
from edge.daemon.publishing import Daemon, open_daemon
from edge.daemon.sensor import LiveSensor, live_sensors
from edge.models.model import Model
from edge.mqtt.home_assistant.announcer import announce
from edge.storage.records import Records
from edge.tasks import background
from edge.web.server import open_page
from protocols.events import Event


@dataclass
class Gateway:
    """Get one from `open_gateway`, then give its `sensors` their readings."""

    config: Config
    folder: Path
    daemon: Daemon
    board: Board
    sensors: dict[str, LiveSensor]
    simulated: bool
    vitals: Vitals
    history: History
    guide: Guide
    page_url: str | None = None
    """None while there is no page."""

    def use(self, models: Sequence[Model]) -> None:
        """Go on with other models. A guided battery that is under way keeps its own."""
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
) -> AsyncIterator[Gateway]:
    board = Board(config.worn)

    def tell(event: Event) -> None:
        board.events.tell(event)
        if on_event:
            on_event(event)

    async with AsyncExitStack() as stack:
        daemon = await stack.enter_async_context(open_daemon(config, folder, tell))
        vitals = Vitals(config.gateway, daemon, board, folder, simulated=simulated)
        stack.enter_context(board.events.listening(vitals.count))
        await stack.enter_async_context(background(vitals.report()))
        if config.home_assistant.discovery and not simulated:
            await stack.enter_async_context(background(announce(config, daemon)))
        records = Records(folder, config, simulated=simulated)
        history = await stack.enter_async_context(open_history(records, board, daemon.publish))
        history.use(models)
        publish = ordinary_events(board, daemon.publish)
        sensors = stack.enter_context(live_sensors(config, models, publish, board, folder, simulated=simulated))
        guide = Guide(
            board, sensors, models, daemon.publish, folder, simulated=simulated, with_features=config.features
        )
        await stack.enter_async_context(guide.running())
        stack.enter_context(remote_control(guide, config.gateway, daemon))
        gateway = Gateway(config, folder, daemon, board, sensors, simulated, vitals, history, guide)
        if config.page.enabled:
            await stack.enter_async_context(open_page(gateway))
        yield gateway
