"""Listens for browsers. Nothing that goes wrong here stops the gateway."""

import asyncio
import logging
import os
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from importlib import import_module
from typing import TYPE_CHECKING

from edge.config.page import Page
from edge.config.section import http_url
from edge.tasks import background
from edge.web.live import LiveStream

if TYPE_CHECKING:
    from edge.daemon.gateway import Gateway

MAX_CONNECTIONS = 128  # A browser opens six. Far fewer than the descriptors that the rest of the gateway needs.
PORT_RETRY_S = 15.0

log = logging.getLogger(__name__)


@asynccontextmanager
async def open_page(gateway: "Gateway") -> AsyncIterator[None]:
    """Sets `gateway.page_url` once it listens."""
    stream = LiveStream(gateway)
    with closing(_Door(gateway, stream)) as door, stream.listening():
        door.open()
        async with background(stream.run()), background(door.keep()):
            yield


class _TurnAway(asyncio.Protocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        transport.close()


class _Door:
    def __init__(self, gateway: "Gateway", stream: LiveStream) -> None:
        self._gateway, self._stream = gateway, stream
        self._listener: socket.socket | None = None
        self._has_warned = False

    def open(self) -> None:
        page = self._gateway.config.page
        try:
            family, *_, address = socket.getaddrinfo(page.host, page.port, flags=socket.AI_NUMERICHOST)[0]
            self._listener = socket.create_server(address, family=family)
        except OSError as error:
            if not self._has_warned:
                self._has_warned = True
                log.warning(
                    "no page until %s port %d can be used (%s); or change host or port under [page]",
                    *(page.host, page.port, os.strerror(error.errno) if error.errno else error),
                )
            return
        self._gateway.page_url = _url(page, self._listener.getsockname()[1])
        log.info("the page is at %s", self._gateway.page_url)

    async def keep(self) -> None:
        """The port may come free, or the Wi-Fi's address may come up, after the gateway has started."""
        while not self._listener:
            await asyncio.sleep(PORT_RETRY_S)
            self.open()
        await _first_visitor(self._listener)
        try:
            await self._serve(self._listener)
        except Exception:
            log.exception("the page has stopped, and measuring goes on; please report this")
            self.close()

    def close(self) -> None:
        if self._listener:
            self._listener.close()

    async def _serve(self, listener: socket.socket) -> None:
        # Only now, and on a thread: aiohttp takes 9 MB, and a tenth of the time that the whole gateway takes to start.
        await asyncio.to_thread(import_module, "edge.web.api")
        from edge.web.api import http_server

        async with http_server(self._gateway, self._stream) as http:

            def admit() -> asyncio.Protocol:
                return http() if len(http.connections) < MAX_CONNECTIONS else _TurnAway()

            with closing(await asyncio.get_running_loop().create_server(admit, sock=listener)):
                await asyncio.Event().wait()


async def _first_visitor(listener: socket.socket) -> None:
    """Who stays in the socket's queue."""
    loop, has_come = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(listener, has_come.set)
    try:
        await has_come.wait()
    finally:
        loop.remove_reader(listener)


def _url(page: Page, port: int) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(page.host, page.host)
    return http_url(host, port)
