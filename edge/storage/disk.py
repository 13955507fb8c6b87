"""The store on a thread of its own, so that the event loop never waits for the disk."""

import asyncio
import sqlite3
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from pathlib import Path
from typing import TypeVar

from edge.config import Config
from edge.storage.store import Store
from protocols.errors import KinegateError

Result = TypeVar("Result")


class Disk:
    """Get one from `open_disk`."""

    def __init__(self, store: Store, thread: ThreadPoolExecutor) -> None:
        self._store, self._thread = store, thread

    def do(self, work: Callable[[Store], Result]) -> asyncio.Future[Result]:
        """After all that was asked before."""
        return asyncio.wrap_future(self._thread.submit(work, self._store))


@asynccontextmanager
async def open_disk(path: Path, config: Config) -> AsyncIterator[Disk]:
    with ThreadPoolExecutor(1, "outbox") as thread:
        try:
            store = await asyncio.wrap_future(thread.submit(Store, path, config))
        except (OSError, sqlite3.Error) as error:
            raise KinegateError(f"cannot open {path} ({error}): check its owner, and its disk's free space") from None
        try:
            yield Disk(store, thread)
        finally:
            thread.submit(store.close)
