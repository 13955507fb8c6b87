"""Tells systemd that the gateway is ready, alive or stopping, as sd_notify(3) describes. Elsewhere it does nothing."""

import asyncio
import logging
import os
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

from edge.tasks import background

FEEDS_PER_TIMEOUT = 4  # So that one slow write to the card is no cause for a restart.

log = logging.getLogger(__name__)


def is_supervised() -> bool:
    return bool(os.environ.get("NOTIFY_SOCKET"))


def notify(state: str) -> None:
    """Send one notice to systemd. It never waits or raises, since measuring matters more."""
    if not is_supervised():
        return
    address = os.environ["NOTIFY_SOCKET"]
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
            systemd.setblocking(False)
            systemd.sendto(state.encode(), "\0" + address[1:] if address.startswith("@") else address)
    except OSError as error:
        log.warning("cannot tell systemd %s (%s)", state, error)


@asynccontextmanager
async def supervised(answers: Callable[[], Awaitable[object]]) -> AsyncIterator[None]:
    """Report the gateway as ready within the block, and feed the watchdog each time that `answers` returns."""
    notify("READY=1")
    try:
        async with background(_feed_watchdog(answers)):
            yield
    finally:
        notify("STOPPING=1")


async def _feed_watchdog(answers: Callable[[], Awaitable[object]]) -> None:
    timeout_us, own_pid = os.environ.get("WATCHDOG_USEC", ""), str(os.getpid())
    if not (timeout_us.isdecimal() and int(timeout_us)) or os.environ.get("WATCHDOG_PID", own_pid) != own_pid:
        return
    while True:
        await answers()
        notify("WATCHDOG=1")
        await asyncio.sleep(int(timeout_us) / 1e6 / FEEDS_PER_TIMEOUT)
