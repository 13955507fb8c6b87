"""Listens for browsers. Nothing that goes wrong here stops the gateway."""

import asyncio
import logging
import os
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from importlib import import_module

from edge.config.page import Page
from edge.config.section import http_url
from edge.daemon.gateway import Gateway
from edge.daemon.guided.guide import Guide
from edge.daemon.health import HealthMonitor
from edge.daemon.history import History
from edge.tasks import background
from edge.web.live import LiveStream

MAX_CONNECTIONS = 128  # A browser opens six. Far fewer than the descriptors that the rest of the gateway needs.
PORT_RETRY_S = 15.0

log = logging.getLogger(__name__)


@asynccontextmanager
async def open_page(gateway: Gateway) -> AsyncIterator["PageServer"]:
    """Serve a gateway's page within the block, unless its config turns the page off."""
    stream = LiveStream(gateway.config.gateway, gateway.live, gateway.guide)
    server = PageServer(gateway.config.page, stream, gateway.guide, gateway.history, gateway.health)
    if not gateway.config.page.enabled:
        yield server
        return
    with closing(server), stream.listening():
        server.open()
        async with background(stream.run()), background(server.run()):
            yield server


class _RefuseConnection(asyncio.Protocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        transport.close()


class PageServer:
    """The page's listening socket. Get one from `open_page`."""

    def __init__(self, page: Page, stream: LiveStream, guide: Guide, history: History, health: HealthMonitor) -> None:
        self.url: str | None = None
        """None while it is not listening."""
        self._page, self._stream, self._guide, self._history, self._health = page, stream, guide, history, health
        self._listener: socket.socket | None = None
        self._has_warned = False

    def open(self) -> None:
        page = self._page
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
        self.url = _url(page, self._listener.getsockname()[1])
        log.info("the page is at %s", self.url)

    async def run(self) -> None:
        """Serve until cancelled. It retries the port, which may come free, or get its address, after the start."""
        while not self._listener:
            await asyncio.sleep(PORT_RETRY_S)
            self.open()
        await _wait_for_connection(self._listener)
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
        from edge.web.api import Api, http_server

        async with http_server(self._page, Api(self._stream, self._guide, self._history, self._health)) as http:

            def admit() -> asyncio.Protocol:
                return http() if len(http.connections) < MAX_CONNECTIONS else _RefuseConnection()

            with closing(await asyncio.get_running_loop().create_server(admit, sock=listener)):
                await asyncio.Event().wait()


async def _wait_for_connection(listener: socket.socket) -> None:
    """Return once a browser has connected, without accepting the connection."""
    loop, has_come = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(listener, has_come.set)
    try:
        await has_come.wait()
    finally:
        loop.remove_reader(listener)


def _url(page: Page, port: int) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(page.host, page.host)
    return http_url(host, port)
