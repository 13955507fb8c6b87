"""Listens for browsers. Nothing that goes wrong here stops the gateway."""

import asyncio
import logging
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING

from aiohttp import web

from edge.config.page import Page
from edge.tasks import background
from edge.web.api import application
from edge.web.news import News

if TYPE_CHECKING:
    from edge.gateway import Gateway

MAX_CONNECTIONS = 128  # A browser opens six. Far fewer than the descriptors that the rest of the gateway needs.
IDLE_S = 30.0  # For a connection to begin a request, or its next.
PORT_RETRY_S = 15.0
SHUTDOWN_S = 0.1

log = logging.getLogger(__name__)
_http_log = logging.getLogger(f"{__name__}.http")
_http_log.setLevel(logging.CRITICAL)  # aiohttp quotes a malformed request, password and all.


@asynccontextmanager
async def open_page(gateway: "Gateway") -> AsyncIterator[None]:
    """Sets `gateway.page_url` once it listens."""
    news = News(gateway)
    runner = web.AppRunner(
        application(gateway, news),
        access_log=None,
        logger=_http_log,
        auto_decompress=False,
        handler_cancellation=True,
        keepalive_timeout=IDLE_S,
        shutdown_timeout=SHUTDOWN_S,
    )
    await runner.setup()
    assert runner.server
    door = _Door(gateway, runner.server)
    try:
        await door.open()
        with news.listening():
            async with background(news.run()), background(door.keep()):
                yield
    finally:
        door.close()
        await runner.cleanup()


class _TurnAway(asyncio.Protocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        transport.close()


class _Door:
    def __init__(self, gateway: "Gateway", http: web.Server) -> None:
        self._gateway, self._http = gateway, http
        self._listener: asyncio.Server | None = None
        self._has_warned = False

    async def open(self) -> None:
        page = self._gateway.config.page
        try:
            self._listener = await asyncio.get_running_loop().create_server(self._admit, page.host, page.port)
        except OSError as error:
            if not self._has_warned:
                self._has_warned = True
                log.warning(
                    "no page until %s port %d can be used (%s); or change host or port under [page]",
                    *(page.host, page.port, os.strerror(error.errno) if error.errno else error),
                )
            return
        self._gateway.page_url = _url(page, self._listener.sockets[0].getsockname()[1])
        log.info("the page is at %s", self._gateway.page_url)

    async def keep(self) -> None:
        """The port may come free, or the Wi-Fi's address may come up, after the gateway has started."""
        while not self._listener:
            await asyncio.sleep(PORT_RETRY_S)
            await self.open()

    def close(self) -> None:
        if self._listener:
            self._listener.close()

    def _admit(self) -> asyncio.Protocol:
        return self._http() if len(self._http.connections) < MAX_CONNECTIONS else _TurnAway()


def _url(page: Page, port: int) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(page.host, page.host)
    return f"http://{f'[{host}]' if ':' in host else host}:{port}/"
