"""The broker that runs inside the daemon when none is configured."""

import asyncio
import errno
import ipaddress
import logging
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter
from amqtt.contexts import BrokerConfig, ListenerConfig, ListenerType
from pydantic import SecretStr

from edge.config.broker import Broker
from edge.mqtt.admission import Login, admit
from edge.mqtt.credentials import read_password
from edge.mqtt.mended_broker import MendedBroker
from protocols.errors import KinegateError

LOOPBACK = "127.0.0.1"
ANY_FREE_PORT = 0
MAX_CLIENTS = 256  # A quarter of the usual limit on open files, which sensors and the outbox need too.
LINGER_S = 0.3  # amqtt acknowledges a message before it passes it on, and drops what it holds when it stops.

log = logging.getLogger(__name__)


def local_url(host: str, port: int) -> str:
    """Where this computer reaches a broker that listens on `host`."""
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
    broker = MendedBroker(
        BrokerConfig(
            # The socket is ours, since amqtt neither tells which port it got nor closes idle connections.
            listeners={"default": ListenerConfig(type=ListenerType.EXTERNAL)},
            plugins={"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        )
    )
    connections: dict[asyncio.Task[None], asyncio.StreamWriter] = {}

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if stream := await admit(reader, writer, login) if login else StreamReaderAdapter(reader):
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
