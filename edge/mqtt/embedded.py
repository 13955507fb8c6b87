"""The broker that runs inside the gateway when none is configured: amqtt, with a login check and some repairs."""

import asyncio
import errno
import hmac
import ipaddress
import logging
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from amqtt.adapters import BufferReader, ReaderAdapter, StreamReaderAdapter, StreamWriterAdapter, WriterAdapter
from amqtt.broker import Broker as AmqttBroker
from amqtt.contexts import BrokerConfig, ListenerConfig, ListenerType
from amqtt.errors import AMQTTError, MQTTError, NoDataError
from amqtt.mqtt.connect import ConnectPacket
from amqtt.mqtt.protocol.broker_handler import BrokerProtocolHandler
from amqtt.session import Session
from pydantic import SecretStr

from edge.config.broker import Broker
from edge.mqtt.credentials import read_password
from protocols.errors import KinegateError

LOOPBACK = "127.0.0.1"
ANY_FREE_PORT = 0
MAX_CLIENTS = 256  # A quarter of the usual limit on open files, which sensors and the outbox need too.
LINGER_S = 0.3  # amqtt acknowledges a message before it passes it on, and drops what it holds when it stops.

CONNECT_TIMEOUT_S = 10.0  # A client sends its first packet at once.
MAX_LENGTH_BYTES = 2  # Of that packet's length, which allows 16 kB. With a login and a will it is a few hundred bytes.
_CONNECT = b"\x10"
_NOT_AUTHORIZED = b"\x20\x02\x00\x05"  # CONNACK, with return code 5.

Login = tuple[str, str]

DELIVERY_POLL_S = 0.01

log = logging.getLogger(__name__)


def local_url(host: str, port: int) -> str:
    """Return the URL at which this computer reaches a broker that listens on `host`."""
    address = ipaddress.ip_address(host)
    if address.version == 4:
        return f"mqtt://{LOOPBACK if address.is_unspecified else host}:{port}"
    return f"mqtt://[{'::1' if address.is_unspecified else host}]:{port}"


@asynccontextmanager
async def configured_broker(settings: Broker) -> AsyncIterator[Broker]:
    """Run the embedded broker as configured, and give the settings that reach it."""
    password = await asyncio.to_thread(read_password, settings)
    login = (settings.username, password) if settings.username and password else None
    async with embedded_broker(settings.embedded_port, settings.embedded_host, login) as url:
        # Its password is fixed now, so its own client must not read a changed file later.
        secret = SecretStr(password) if password else None
        yield Broker(url=url, username=settings.username, password=secret, encoding=settings.encoding)


@asynccontextmanager
async def embedded_broker(port: int, host: str = LOOPBACK, login: Login | None = None) -> AsyncIterator[str]:
    """Serve MQTT 3.1.1, and give the URL."""
    if not login and not ipaddress.ip_address(host).is_loopback:
        raise KinegateError(f"other computers can reach {host}: set a username and a password under [broker]")
    broker = _RepairedBroker(
        BrokerConfig(
            # The socket is ours, since amqtt neither tells which port it got nor closes idle connections.
            listeners={"default": ListenerConfig(type=ListenerType.EXTERNAL)},
            plugins={"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        )
    )
    connections: dict[asyncio.Task[None], asyncio.StreamWriter] = {}

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if stream := await _admit(reader, writer, login) if login else StreamReaderAdapter(reader):
            await broker.external_connected(stream, StreamWriterAdapter(writer), "default")

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(connections) >= MAX_CLIENTS:
            writer.close()
            return
        task = asyncio.create_task(serve(reader, writer))
        connections[task] = writer
        task.add_done_callback(hang_up)

    def hang_up(task: asyncio.Task[None]) -> None:
        connections.pop(task).close()
        if not task.cancelled() and task.exception():
            log.debug("the embedded broker dropped a client", exc_info=task.exception())

    try:
        server = await asyncio.start_server(accept, host, port, start_serving=False)
    except OSError as error:
        if error.errno in (None, errno.EADDRNOTAVAIL):  # asyncio gives no number when no address was usable.
            raise KinegateError(f"this computer does not have the address {host}: change embedded_host") from None
        raise KinegateError(
            f"the embedded broker cannot have port {port} ({os.strerror(error.errno or 0)}): if a broker runs there, "
            f"give mqtt://{LOOPBACK}:{port} as the broker's url; if not, set embedded_port under [broker] in the config"
        ) from None
    await broker.start()
    try:
        await server.start_serving()
        yield local_url(host, server.sockets[0].getsockname()[1])
        await asyncio.sleep(LINGER_S)
    finally:
        server.close()
        for writer in connections.values():
            writer.transport.abort()
        if connections:
            await asyncio.wait(connections, timeout=LINGER_S)
        await broker.shutdown()


async def _admit(reader: asyncio.StreamReader, writer: asyncio.StreamWriter, login: Login) -> ReaderAdapter | None:
    """Check a client's login, and return its whole stream, or None if it is refused.

    This comes before amqtt sees the client, since amqtt hands over a session before it checks the login.
    """
    try:
        async with asyncio.timeout(CONNECT_TIMEOUT_S):
            packet = await _first_packet(reader)
        connect = await ConnectPacket.from_stream(BufferReader(packet))
    except (OSError, EOFError, ValueError, AMQTTError, MQTTError, NoDataError):
        return None
    given = connect.username or "", connect.password or ""
    matches = [hmac.compare_digest(ours.encode(), theirs.encode()) for ours, theirs in zip(login, given, strict=True)]
    if all(matches):
        return _PrefixedReader(packet, reader)
    writer.write(_NOT_AUTHORIZED)
    return None


async def _first_packet(reader: asyncio.StreamReader) -> bytes:
    if (header := await reader.readexactly(1)) == _CONNECT:
        length = 0
        for place in range(MAX_LENGTH_BYTES):  # Seven bits each, and the eighth says that more follow.
            header += await reader.readexactly(1)
            length += (header[-1] & 0x7F) << 7 * place
            if header[-1] < 0x80:
                return header + await reader.readexactly(length)
    raise ValueError("not a CONNECT packet of a sane size")


class _PrefixedReader(StreamReaderAdapter):  # type: ignore[misc]  # amqtt has no types.
    """Reads the bytes of `start`, and then the stream that they were taken from."""

    def __init__(self, start: bytes, reader: asyncio.StreamReader) -> None:
        super().__init__(reader)
        self._start = start

    async def read(self, n: int = -1) -> bytes:
        end = len(self._start) if n < 0 else n
        head, self._start = self._start[:end], self._start[end:]
        return head + bytes(await super().read(n if n < 0 else n - len(head)))


class _RepairedBroker(AmqttBroker):  # type: ignore[misc]  # amqtt has no types.
    """amqtt 0.12's broker, repaired where it departs from MQTT in ways that a gateway's clients meet.

    It overrides private methods, which is why pyproject.toml holds amqtt to one minor version.
    """

    async def external_connected(self, reader: ReaderAdapter, writer: WriterAdapter, listener_name: str) -> None:
        await super().external_connected(_DrainingReader(reader), writer, listener_name)

    async def _publish_retained_messages_for_subscription(self, wanted: tuple[str, int], session: Session) -> None:
        """Send only what this client subscribed to: amqtt calls this with every other client's filters too."""
        if any(each is session for each, _ in self._subscriptions.get(wanted[0], ())):
            await super()._publish_retained_messages_for_subscription(wanted, session)

    async def _client_message_loop(self, session: Session, handler: BrokerProtocolHandler) -> None:
        """Deliver a leaving client's last messages and forget its clean session, neither of which amqtt does."""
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


class _DrainingReader(ReaderAdapter):  # type: ignore[misc]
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
