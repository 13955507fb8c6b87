"""Server-sent events for each open page. One that stops reading is dropped, and the others never wait for it."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress

from pydantic_core import to_json

MAX_VIEWERS = 16  # A household and a clinic room.
MAX_BACKLOG_BYTES = 1_000_000  # Several minutes of two sensors' traces, beyond what the socket holds.
STALL_S = 30.0  # With the socket full. This frees the place of a browser that is sent little.

log = logging.getLogger(__name__)


def message(kind: str, data: object) -> bytes:
    return b"event: %s\ndata: %s\n\n" % (kind.encode(), to_json(data, inf_nan_mode="null"))


class Viewer:
    def __init__(self, transport: asyncio.Transport) -> None:
        self.transport = transport
        self.backlog = bytearray()
        self.has_messages = asyncio.Event()


class Viewers:
    def __init__(self) -> None:
        self._viewers: set[Viewer] = set()

    def __len__(self) -> int:
        return len(self._viewers)

    def broadcast(self, kind: str, data: object) -> None:
        if not self._viewers:
            return
        encoded = message(kind, data)
        for viewer in list(self._viewers):
            if len(viewer.backlog) > MAX_BACKLOG_BYTES:
                self._drop(viewer)
            else:
                viewer.backlog += encoded
                viewer.has_messages.set()

    @property
    def is_full(self) -> bool:
        return len(self._viewers) >= MAX_VIEWERS

    async def serve(
        self, transport: asyncio.Transport, opening: Iterable[bytes], write: Callable[[bytearray], Awaitable[None]]
    ) -> None:
        """Write the `opening` messages and then each broadcast, until the connection ends and so cancels this."""
        viewer = Viewer(transport)
        viewer.backlog += b"".join(opening)  # With no wait before the next line, nothing is missed or sent twice.
        self._viewers.add(viewer)
        try:
            with suppress(ConnectionError):
                while True:
                    messages, viewer.backlog = viewer.backlog, bytearray()
                    viewer.has_messages.clear()
                    async with asyncio.timeout(STALL_S):
                        await write(messages)
                    await viewer.has_messages.wait()
        except TimeoutError:
            self._drop(viewer)
        finally:
            self._viewers.discard(viewer)

    def _drop(self, viewer: Viewer) -> None:
        log.info("a browser stopped reading the page, and was dropped")
        self._viewers.discard(viewer)
        viewer.transport.abort()
