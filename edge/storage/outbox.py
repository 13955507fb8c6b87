"""The outbox takes events without waiting, commits them on a thread, and then hands them to the publisher in order.

An event is handed out before it is committed only while the disk takes no writes.
"""

import asyncio
import logging
import sqlite3
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import TypeVar

from edge.config import Config
from edge.listeners import Listeners
from edge.storage import clock
from edge.storage.events_db import EventsDatabase, StoredEvent
from edge.storage.events_salvage import is_damage
from edge.storage.events_writer import Batch, EventsWriter, PendingEvent
from edge.tasks import background
from protocols.errors import KinegateError
from protocols.events import Event, Quality

BATCH = 100  # Events read at a time, so that a backlog of months takes no memory.
IDLE_COMMIT_S = 30.0  # What was sent is noted with the next event, or after this. A crash before then only repeats it.
DISK_RETRY_S = 2.0
UNWRITTEN = 0  # The position of an event that is handed out from memory.

MAX_PENDING_BYTES = 16_000_000  # Days of one wearer's events, in a tenth of the daemon's memory.

Result = TypeVar("Result")

log = logging.getLogger(__name__)


class Outbox:
    """The events on their way to the disk and the broker. Get one from `open_outbox`."""

    def __init__(self, disk: "WriterThread", database: EventsDatabase) -> None:
        """Construct it on the writer's thread, since this reads the database."""
        self.client_id = database.client_id
        self.notices: Listeners[[Event]] = Listeners()
        """Notified of each event that storage itself makes, once it is committed."""
        self.fault: Exception | None = None
        """Why nothing can be committed just now."""
        self._disk, self._sent_position = disk, database.sent_position()
        self._stored = database.count_after(self._sent_position)
        self._pending = PendingEvents()
        self._is_damaged = self._needs_count = False
        self._boot_unix_s = clock.boot_unix_s()
        self._lock = asyncio.Lock()
        self._due, self._committed, self._emptied = (asyncio.Event() for _ in range(3))

    @property
    def unsent(self) -> int:
        """The number of events that no broker has acknowledged, an earlier run's included."""
        return self._stored + self._pending.unsent

    def add(self, topic: str, json: str, person: str | None = None) -> None:
        self._pending.add(PendingEvent(topic, json, person, clock.boot_unix_s()))
        if self.fault:
            self._committed.set()  # No commit will succeed, so the publisher need not wait for one.
        self._due.set()

    async def next_batch(self) -> list[StoredEvent]:
        """Return the oldest events that are not marked sent, waiting until there is one."""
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

    def mark_sent(self, event: StoredEvent) -> None:
        if event.position == UNWRITTEN:
            self._pending.mark_sent(event.json)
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
        """Return once the disk's thread has done all that was asked of it."""
        await self._disk.run(lambda _: None)

    async def _read(self) -> list[StoredEvent]:
        async with self._lock:
            try:
                if self._needs_count:  # Only here is it exact, since the publisher has no event in hand.
                    self._stored, self._needs_count = await self._count(), False
                    self._emptied.set()
                return await self._disk.run(lambda writer: writer.database.after(self._sent_position, BATCH))
            except sqlite3.Error as error:
                self._failed(error)
                self._due.set()
                return []

    async def _unwritten(self) -> list[StoredEvent]:
        async with self._lock:
            if not (self.fault and not is_damage(self.fault) and self._pending.unsent):
                return []
            first = self._pending.first_unsent()
            event = await self._disk.run(lambda writer: writer.dated(first))
            self._pending.replace_first_unsent(event)
            return [StoredEvent(UNWRITTEN, event.topic, event.json)]

    async def _keep_committing(self) -> None:
        """Commit each event at once, since a subscriber is waiting. Those that come during a commit share the next."""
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
        """Commit the pending events. Shield this from cancellation, or they could be written twice."""
        async with self._lock:
            batch, boot_unix_s = self._pending.batch(), clock.boot_unix_s()
            try:
                if self._is_damaged:
                    await self._disk.run(lambda writer: writer.replace_damaged(self._sent_position))
                    self._is_damaged = False
                sent_position = await self._disk.run(lambda writer: writer.commit(batch, self._sent_position))
                self._sent_position = max(self._sent_position, sent_position)
                self._pending.committed(batch)
                self._stored += len(batch.unsent)
                if self.fault:  # The file may have been out of reach until now.
                    await self._recount()
                self._boot_unix_s = boot_unix_s
                self._committed.set()
                await self._announce(await self._disk.run(EventsWriter.tidy))
            except (OSError, sqlite3.Error) as error:
                self._failed(error)
                self._pending.make_room()
                self._committed.set()
            else:
                if self.fault:
                    log.info("the outbox can be written again")
                self.fault = None

    async def _announce(self, new_notices: list[Quality]) -> None:
        for notice in new_notices:
            log.warning("%s", notice.message)
            self.notices.notify(notice)
        if new_notices:  # Each is an event to send, and may mean that others were removed.
            await self._recount()

    async def _recount(self) -> None:
        self._needs_count = True
        self._stored = max(await self._count(), 1)
        self._committed.set()

    async def _count(self) -> int:
        return await self._disk.run(lambda writer: writer.database.count_after(self._sent_position))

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
        left = self._pending.batch()
        if unkept := len(left.sent) + left.unkept:
            log.error("events that were sent, but could not be kept in the history: %d", unkept)
        if lost := len(left.unsent) + left.lost:
            raise KinegateError(f"cannot write {path} ({self.fault}); events lost: {lost}. Check its disk")


@asynccontextmanager
async def open_outbox(path: Path, config: Config | None = None) -> AsyncIterator[Outbox]:
    """Open the outbox on the database at `path`. Every event added is on disk by the time the block ends."""
    async with open_writer(path, config or Config()) as disk:
        outbox = await disk.run(lambda writer: Outbox(disk, writer.database))
        await asyncio.shield(outbox._commit())  # Before anything is sent: the clock may have been set meanwhile.
        try:
            async with background(outbox._keep_committing()):
                yield outbox
        finally:
            await asyncio.shield(outbox._finish(path))


class PendingEvents:
    """The events that are not yet committed. While the disk takes no writes, they are sent from here."""

    def __init__(self) -> None:
        self._events: list[PendingEvent] = []
        self._bytes = self._sent = self._unkept = self._lost = 0

    def __len__(self) -> int:
        return len(self._events)

    @property
    def unsent(self) -> int:
        return len(self._events) - self._sent

    def add(self, event: PendingEvent) -> None:
        is_in_gap = self._lost and self.unsent  # One unbroken gap, until the disk or the broker has taken the rest.
        if is_in_gap or self._bytes + len(event.json) > MAX_PENDING_BYTES:
            if not self._lost:
                log.error(
                    "no more events can wait in memory: new ones are lost until the disk or the broker takes some"
                )
            self._lost += 1
        else:
            self._events.append(event)
            self._bytes += len(event.json)

    def first_unsent(self) -> PendingEvent:
        return self._events[self._sent]

    def replace_first_unsent(self, event: PendingEvent) -> None:
        self._bytes += len(event.json) - len(self.first_unsent().json)
        self._events[self._sent] = event

    def mark_sent(self, json: str) -> None:
        """Mark the first unsent event as sent. If it was committed meanwhile, it is sent again from the disk."""
        if self.unsent and self.first_unsent().json == json:
            self._sent += 1

    def batch(self) -> Batch:
        return Batch(self._events[: self._sent], self._events[self._sent :], self._unkept, self._lost)

    def committed(self, batch: Batch) -> None:
        self._remove(len(batch.sent) + len(batch.unsent))
        self._unkept -= batch.unkept
        self._lost -= batch.lost

    def make_room(self) -> None:
        """Drop sent events until half the memory is free. Never call this while a batch is being committed."""
        while self._sent and self._bytes > MAX_PENDING_BYTES / 2:
            if not self._unkept:
                log.error("the oldest events in memory were sent, and are dropped: the history will lack them")
            self._remove(1)
            self._unkept += 1

    def _remove(self, count: int) -> None:
        self._bytes -= sum(len(event.json) for event in self._events[:count])
        self._sent = max(self._sent - count, 0)
        del self._events[:count]


class WriterThread:
    """Runs the writer on a thread of its own, so that the event loop never waits for the disk."""

    def __init__(self, writer: EventsWriter, thread: ThreadPoolExecutor) -> None:
        self._writer, self._thread = writer, thread

    def run(self, work: Callable[[EventsWriter], Result]) -> asyncio.Future[Result]:
        """Call `work` with the writer, after all the work that was asked for earlier."""
        return asyncio.wrap_future(self._thread.submit(work, self._writer))


@asynccontextmanager
async def open_writer(path: Path, config: Config) -> AsyncIterator[WriterThread]:
    with ThreadPoolExecutor(1, "outbox") as thread:
        try:
            writer = await asyncio.wrap_future(thread.submit(EventsWriter, path, config))
        except (OSError, sqlite3.Error) as error:
            raise KinegateError(f"cannot open {path} ({error}): check its owner, and its disk's free space") from None
        try:
            yield WriterThread(writer, thread)
        finally:
            thread.submit(writer.close)
