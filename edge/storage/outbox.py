"""Written before sent: takes events without waiting, commits them on a thread, and hands them out in order.

Only while the disk takes no writes is an event handed out unwritten.
"""

import asyncio
import logging
import sqlite3
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from edge.config import Config
from edge.listeners import Listeners
from edge.storage import clock
from edge.storage.database import Database, Stored
from edge.storage.disk import Disk, open_disk
from edge.storage.salvage import is_damage
from edge.storage.store import Store
from edge.storage.waiting import Waiting, WaitingRoom
from edge.tasks import background
from protocols.errors import KinegateError
from protocols.events import Event, Quality

BATCH = 100  # Events read at a time, so that a backlog of months takes no memory.
IDLE_COMMIT_S = 30.0  # What was sent is noted with the next event, or after this. A crash before then only repeats it.
DISK_RETRY_S = 2.0
UNWRITTEN = 0  # The position of an event that is handed out from memory.

log = logging.getLogger(__name__)


class Outbox:
    """Get one from `open_outbox`."""

    def __init__(self, disk: Disk, database: Database) -> None:
        """Runs on the disk's thread."""
        self.client_id = database.client_id
        self.notices: Listeners[[Event]] = Listeners()
        """Each event that storage itself makes, once it is committed."""
        self.fault: Exception | None = None
        """Why nothing can be committed just now."""
        self._disk, self._sent_position = disk, database.sent_position()
        self._stored = database.count_after(self._sent_position)
        self._waiting = WaitingRoom()
        self._is_damaged = self._needs_count = False
        self._boot_unix_s = clock.boot_unix_s()
        self._turn = asyncio.Lock()
        self._due, self._committed, self._emptied = (asyncio.Event() for _ in range(3))

    @property
    def unsent(self) -> int:
        """Events that no broker has acknowledged, an earlier run's included."""
        return self._stored + self._waiting.unsent

    def add(self, topic: str, json: str, person: str | None = None) -> None:
        self._waiting.add(Waiting(topic, json, person, clock.boot_unix_s()))
        if self.fault:
            self._committed.set()  # It will not be, so the publisher need not wait.
        self._due.set()

    async def next_batch(self) -> list[Stored]:
        """The oldest events that are not marked sent. Waits until there is one."""
        while True:
            self._committed.clear()
            if self.fault and not is_damage(self.fault):  # No commit is coming, so send what there is.
                if batch := ([] if self._is_damaged else await self._read()) or await self._unwritten():
                    return batch
            elif self._is_damaged or abs(clock.boot_unix_s() - self._boot_unix_s) >= clock.MIN_STEP_S:
                self._due.set()  # A commit puts either right.
            elif self._stored and (batch := await self._read()):
                return batch
            await self._committed.wait()

    def mark_sent(self, event: Stored) -> None:
        if event.position == UNWRITTEN:
            self._waiting.mark_sent(event.json)
        else:
            self._sent_position = event.position
            self._stored = max(self._stored - 1, int(self._needs_count))
        if not self.unsent:
            self._emptied.set()

    async def emptied(self) -> None:
        while self.unsent:
            self._emptied.clear()
            await self._emptied.wait()

    async def disk_answers(self) -> None:
        """Returns once the disk's thread has done all that was asked of it."""
        await self._disk.do(lambda _: None)

    async def _read(self) -> list[Stored]:
        async with self._turn:
            try:
                if self._needs_count:  # Only here is it exact, since the publisher has no event in hand.
                    self._stored, self._needs_count = await self._count(), False
                    self._emptied.set()
                return await self._disk.do(lambda store: store.database.after(self._sent_position, BATCH))
            except sqlite3.Error as error:
                self._failed(error)
                self._due.set()
                return []

    async def _unwritten(self) -> list[Stored]:
        async with self._turn:
            if not (self.fault and not is_damage(self.fault) and self._waiting.unsent):
                return []
            first = self._waiting.first_unsent()
            event = await self._disk.do(lambda store: store.dated(first))
            self._waiting.replace_first_unsent(event)
            return [Stored(UNWRITTEN, event.topic, event.json)]

    async def _keep_committing(self) -> None:
        """At once, since a subscriber is waiting. Events that come during a commit share the next."""
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(IDLE_COMMIT_S):
                    await self._due.wait()
            self._due.clear()
            await asyncio.shield(self._commit())
            if self.fault:
                self._due.set()
                await asyncio.sleep(DISK_RETRY_S)

    async def _commit(self) -> None:
        """Never cancelled, or what it had written would be written again."""
        async with self._turn:
            batch, boot_unix_s = self._waiting.batch(), clock.boot_unix_s()
            try:
                if self._is_damaged:
                    await self._disk.do(lambda store: store.replace_damaged(self._sent_position))
                    self._is_damaged = False
                sent_position = await self._disk.do(lambda store: store.commit(batch, self._sent_position))
                self._sent_position = max(self._sent_position, sent_position)
                self._waiting.committed(batch)
                self._stored += len(batch.unsent)
                if self.fault:  # The file may have been out of reach until now.
                    await self._recount()
                self._boot_unix_s = boot_unix_s
                self._committed.set()
                await self._tell(await self._disk.do(Store.tidy))
            except (OSError, sqlite3.Error) as error:
                self._failed(error)
                self._waiting.make_room()
                self._committed.set()
            else:
                if self.fault:
                    log.info("the outbox can be written again")
                self.fault = None

    async def _tell(self, told: list[Quality]) -> None:
        for notice in told:
            log.warning("%s", notice.message)
            self.notices.tell(notice)
        if told:  # Each is an event to send, and may tell of others that have gone.
            await self._recount()

    async def _recount(self) -> None:
        self._needs_count = True
        self._stored = max(await self._count(), 1)
        self._committed.set()

    async def _count(self) -> int:
        return await self._disk.do(lambda store: store.database.count_after(self._sent_position))

    def _failed(self, error: Exception) -> None:
        if str(error) != str(self.fault):
            remedy = "it will be set aside and salvaged" if is_damage(error) else "check the disk's free space"
            log.error("cannot use the outbox (%s): new events are only in memory; %s", error, remedy)
        self.fault = error
        self._is_damaged |= is_damage(error)

    async def _finish(self, path: Path) -> None:
        await self._commit()
        if self._is_damaged:
            await self._commit()
        left = self._waiting.batch()
        if unkept := len(left.sent) + left.unkept:
            log.error("events that were sent, but could not be kept in the history: %d", unkept)
        if lost := len(left.unsent) + left.lost:
            raise KinegateError(f"cannot write {path} ({self.fault}); events lost: {lost}. Check its disk")


@asynccontextmanager
async def open_outbox(path: Path, config: Config | None = None) -> AsyncIterator[Outbox]:
    """Everything added is on disk by the time this block ends."""
    async with open_disk(path, config or Config()) as disk:
        outbox = await disk.do(lambda store: Outbox(disk, store.database))
        await asyncio.shield(outbox._commit())  # Before anything is sent: the clock may have been set meanwhile.
        try:
            async with background(outbox._keep_committing()):
                yield outbox
        finally:
            await asyncio.shield(outbox._finish(path))
