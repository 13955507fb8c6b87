"""amqtt 0.12's broker, mended where it departs from MQTT in ways that a gateway's clients meet."""

import asyncio

from amqtt.adapters import ReaderAdapter, WriterAdapter
from amqtt.broker import Broker
from amqtt.mqtt.protocol.broker_handler import BrokerProtocolHandler
from amqtt.session import Session

DELIVERY_POLL_S = 0.01


class MendedBroker(Broker):  # type: ignore[misc]  # amqtt has no types.
    async def external_connected(self, reader: ReaderAdapter, writer: WriterAdapter, listener_name: str) -> None:
        await super().external_connected(_SlowToEnd(reader), writer, listener_name)

    async def _publish_retained_messages_for_subscription(self, wanted: tuple[str, int], session: Session) -> None:
        """amqtt calls this on each new client with the filters of every other."""
        if any(each is session for each, _ in self._subscriptions.get(wanted[0], ())):
            await super()._publish_retained_messages_for_subscription(wanted, session)

    async def _client_message_loop(self, session: Session, handler: BrokerProtocolHandler) -> None:
        """amqtt drops what a client published just before it left, and keeps even a clean session for good."""
        wait_disconnect = handler.wait_disconnect

        async def after_its_messages() -> object:
            packet = await wait_disconnect()
            while not session.delivered_message_queue.empty():  # noqa: ASYNC110  # Nothing tells when it empties.
                await asyncio.sleep(DELIVERY_POLL_S)
            return packet

        handler.wait_disconnect = after_its_messages
        await super()._client_message_loop(session, handler)
        if session.clean_session and self._sessions.get(session.client_id) == (session, handler):
            await self._delete_session(session.client_id)


class _SlowToEnd(ReaderAdapter):  # type: ignore[misc]
    """At the end of a stream amqtt cancels its packets' tasks, so this first lets them run."""

    def __init__(self, reader: ReaderAdapter) -> None:
        self._reader = reader

    async def read(self, n: int = -1) -> bytes:
        try:
            return bytes(await self._reader.read(n))
        except (EOFError, OSError):
            await asyncio.sleep(0)
            raise

    def feed_eof(self) -> None:
        self._reader.feed_eof()
