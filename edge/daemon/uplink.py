"""The way out of a gateway: its state folder's outbox, and the connection to the broker."""

import asyncio
import logging
from collections.abc import AsyncIterable, AsyncIterator, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path

from edge.config import Config
from edge.mqtt.publisher import Publisher, Session
from edge.pipeline.pipeline import Pipeline
from edge.state import claim
from edge.storage.events_db import EVENTS_FILE
from edge.storage.outbox import Outbox, open_outbox
from edge.tasks import background
from protocols.events import Event
from protocols.samples import Readings
from protocols.topics import event_topic

LAST_SEND_S = 2.0  # On stopping, for the events that the stop itself ended. The next run sends whatever is left.

log = logging.getLogger(__name__)


class Uplink:
    """Events leave through `publish`, and other messages through `session`. Get one from `open_uplink`."""

    def __init__(self, gateway: str, outbox: Outbox, on_event: Callable[[Event], None] | None) -> None:
        self.outbox, self.session = outbox, Session()
        self._gateway, self._on_event = gateway, on_event

    def publish(self, events: Sequence[Event], person: str | None = None) -> None:
        """Add events to the outbox without waiting. They are stored under `person`, or else their sensor's wearer."""
        for event in events:
            self.outbox.add(event_topic(self._gateway, event), event.model_dump_json(), person)
        if self._on_event:
            for event in events:
                self._on_event(event)

    async def play(self, source: AsyncIterable[Readings], pipeline: Pipeline) -> None:
        """Publish a source's events. However it ends, what was open is ended and published too."""
        try:
            async for readings in source:
                self.publish(pipeline.push(readings))
        finally:
            self.publish(pipeline.close())


@asynccontextmanager
async def open_uplink(
    config: Config, folder: Path, on_event: Callable[[Event], None] | None = None
) -> AsyncIterator[Uplink]:
    """Claim the state folder, start the embedded broker if there is no other, and keep sending the outbox.

    `on_event` is called with every event that is published, storage's own notices included.
    """
    async with AsyncExitStack() as stack:
        stack.enter_context(claim(folder))
        outbox = await stack.enter_async_context(open_outbox(folder / EVENTS_FILE, config))
        if on_event:
            stack.enter_context(outbox.notices.listening(on_event))
        broker = config.broker
        if not broker.url:
            from edge.mqtt.embedded import configured_broker  # Megabytes that a gateway with Mosquitto never needs.

            broker = await stack.enter_async_context(configured_broker(broker))
            log.info("no broker is configured, so the embedded one listens at %s", broker.url)
        if outbox.unsent:
            log.info("events left by an earlier run go first: %d", outbox.unsent)
        uplink = Uplink(config.gateway, outbox, on_event)
        await stack.enter_async_context(background(Publisher(outbox, broker, config.gateway, uplink.session).run()))
        try:
            yield uplink
        finally:
            with suppress(TimeoutError):
                async with asyncio.timeout(LAST_SEND_S):
                    await outbox.emptied()
                    await uplink.session.flushed()
            if outbox.unsent:
                log.warning("events that stay in the outbox until the next run or replay: %d", outbox.unsent)
