"""Listens for phones' requests, and refuses whatever is not theirs, too large or too frequent before reading it."""

import asyncio
import hmac
import logging
import os
import time
from collections.abc import AsyncIterator, Callable, Coroutine, Sequence
from contextlib import asynccontextmanager
from math import inf
from typing import Any

from aiohttp import web

from firmware_bridge.phone.batch import parse
from firmware_bridge.phone.link import TICK_S, Link, OtherPhoneError, Phone
from protocols.errors import KinegateError

MAX_BODY_BYTES = 4_000_000  # Three sensors at 100 Hz make about 45 kB a second.
BYTES_PER_S = 1_000_000  # For each phone.
BURST_BYTES = 32_000_000  # Ten minutes' backlog, after the Wi-Fi was away.
MIN_CHARGE_BYTES = 20_000  # What the smallest request counts as, which allows 50 a second.
BODY_TIMEOUT_S = 30.0
SHUTDOWN_S = 1.0
BAD_TOKEN_LOG_EVERY_S = 60.0

log = logging.getLogger(__name__)
_silent = logging.Logger("aiohttp", logging.CRITICAL + 1)  # aiohttp quotes a malformed request, token and all.


class TokenBucket:
    """Limits the rate of bytes from one phone."""

    def __init__(self) -> None:
        self._bytes, self._at_s = float(BURST_BYTES), time.monotonic()

    def take(self, size: int) -> bool:
        now_s = time.monotonic()
        self._bytes, self._at_s = min(BURST_BYTES, self._bytes + (now_s - self._at_s) * BYTES_PER_S), now_s
        if self._bytes < size:
            return False
        self._bytes -= size
        return True

    def give_back(self, size: int) -> None:
        self._bytes += size


class PushHandler:
    """Handles the phones' requests, and passes each batch to its phone's link."""

    def __init__(self, phones: Sequence[Phone]) -> None:
        self._links = {Link(phone): TokenBucket() for phone in phones}
        self._bad_token_logged_s = -inf
        self._fault: Exception | None = None

    async def handle(self, request: web.Request) -> web.Response:
        link = self._link(request)
        if request.method != "POST":
            return web.Response(status=405, headers={"Allow": "POST"}, text="The URL is right: give it to the app.\n")
        size = MAX_BODY_BYTES if request.content_length is None else request.content_length
        too_large = f"it is over {MAX_BODY_BYTES:,} bytes; shorten the batch period, or switch off other sensors"
        if size > MAX_BODY_BYTES:
            return _refuse(link, 413, too_large)
        if not self._links[link].take(charge := max(size, MIN_CHARGE_BYTES)):
            return _refuse(link, 429, "too much is being sent; lengthen the batch period, or switch off other sensors")
        try:
            async with asyncio.timeout(BODY_TIMEOUT_S):
                body = await request.read()
            self._links[link].give_back(charge - max(len(body), MIN_CHARGE_BYTES))
            batch = parse(body)
        except web.HTTPRequestEntityTooLarge:
            return _refuse(link, 413, too_large)
        except (OSError, web.RequestPayloadError):
            return _refuse(link, 408, "it did not arrive whole; check the Wi-Fi")
        except ValueError as error:
            return _refuse(link, 400, f"{error}; send with Sensor Logger's HTTP Push")
        try:
            link.receive(batch)
        except OtherPhoneError:
            return _refuse(link, 409, "another phone is sending to this URL; give each its own [[phones]] section")
        except Exception as error:  # Such as a full disk. aiohttp would swallow it, and it must stop the daemon.
            self._fault = error
            return web.Response(status=500)
        return web.Response(text="ok\n")

    async def watch(self) -> None:
        while True:
            await asyncio.sleep(TICK_S)
            if self._fault:
                raise self._fault
            for link in self._links:
                link.tick()

    def flush(self) -> None:
        for link in self._links:
            link.flush()

    def _link(self, request: web.Request) -> Link:
        path = request.path.rstrip("/").encode(errors="replace")
        if known := [link for link in self._links if hmac.compare_digest(path, f"/push/{link.phone.token}".encode())]:
            return known[0]
        if time.monotonic() - self._bad_token_logged_s >= BAD_TOKEN_LOG_EVERY_S:
            self._bad_token_logged_s = time.monotonic()
            log.warning("refused %s: its URL has no phone's token; check the URL in the app", request.remote)
        raise web.HTTPForbidden(text="This URL has no phone's token.\n")


def _refuse(link: Link, status: int, reason: str) -> web.Response:
    link.report_bad_batch(f"A batch was refused: {reason}.")
    return web.Response(status=status, text=f"Refused: {reason}.\n")


@asynccontextmanager
async def serving(
    phones: Sequence[Phone], host: str, port: int
) -> AsyncIterator[Callable[[], Coroutine[Any, Any, None]]]:
    """Listen for the phones for the length of the block.

    Gives a coroutine function to run meanwhile, which notices silent phones and raises any error of a callback.
    """
    handler = PushHandler(phones)
    app = web.Application(client_max_size=MAX_BODY_BYTES + 1)
    app.router.add_route("*", "/{path:.*}", handler.handle)
    runner = web.AppRunner(app, access_log=None, logger=_silent, auto_decompress=False, shutdown_timeout=SHUTDOWN_S)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno else error
            raise KinegateError(
                f"cannot listen for phones on {host} port {port} ({reason}); change host or port under [push]"
            ) from None
        yield handler.watch
    finally:
        await runner.cleanup()
        handler.flush()
