"""Keeps the days of a running gateway, and publishes each as it ends."""

import asyncio
import datetime
import logging
import sqlite3
import time
from collections.abc import AsyncIterator, Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from typing import TypeVar

from edge.daemon.board import Board
from edge.models.model import Model
from edge.outcomes.quarters import joined
from edge.outcomes.tally import Tally
from edge.outcomes.trends import Trends
from edge.storage.records import Records
from edge.tasks import background
from protocols.errors import KinegateError
from protocols.events import Event

SAVE_EVERY_S = 300.0  # The most that a power cut takes from a day. Counts go with their wear time, so rates hold.
MAX_EVENTS = 1000

Publish = Callable[[Sequence[Event], str], None]
Result = TypeVar("Result")
log = logging.getLogger(__name__)


class History:
    """Get one from `open_history`."""

    def __init__(
        self, records: Records, tally: Tally, publish: Publish, disk: ThreadPoolExecutor, clock: Callable[[], float]
    ) -> None:
        self._records, self._tally, self._publish, self._disk, self._clock = records, tally, publish, disk, clock
        self._published: set[str] = set()
        self._is_failing = False

    def use(self, models: Sequence[Model]) -> None:
        freezing = (model.freeze_manifest for model in models if model.manifest.task == "freeze")
        self._tally.freeze_placements = {manifest.domain.placement for manifest in freezing}

    async def people(self) -> list[str]:
        return await self._on_disk(self._records.people)

    async def days(self, person: str, count: int = 90) -> Trends:
        """The last `count` dates, today so far, each measure's baseline and the changes."""
        return await self._on_disk(lambda: self._records.trends(person, count, self._clock()))

    async def events(
        self, person: str, types: Collection[str] = (), limit: int = 50, before: datetime.datetime | None = None
    ) -> list[Event]:
        """Newest first, of any type if none is given. The last one's `time` is the next page's `before`."""
        limit, before_s = min(max(limit, 0), MAX_EVENTS), before.timestamp() if before else None
        return await self._on_disk(lambda: self._records.events(person, types, limit, before_s))

    async def keep_up(self, *, final: bool = False) -> None:
        """Save what is new and publish the days that have ended. A fault is logged, and the next call tries again."""

        def work() -> Sequence[Event]:
            self._records.save()
            if not final:
                self._records.end_days(self._clock())
            return self._records.unpublished()

        self._tally.open_day()
        try:
            waiting = await self._on_disk(work, final=final)
        except Exception as error:
            if not self._is_failing:
                log.error("daily summaries wait in memory: %s", error, exc_info=not isinstance(error, KinegateError))
            self._is_failing = True
            return
        self._is_failing = False
        for event in waiting:
            if event.id not in self._published:
                self._publish([event], event.sensor)
        self._published = {event.id for event in waiting}

    async def _keep_running(self) -> None:
        while True:
            await asyncio.sleep(SAVE_EVERY_S)
            await self.keep_up()

    async def _on_disk(self, work: Callable[[], Result], *, final: bool = False) -> Result:
        records, new = self._records, self._tally.take(final=final)

        def guarded() -> Result:
            records.unsaved = joined(records.unsaved, new)
            try:
                return work()
            except (OSError, sqlite3.Error) as error:
                records.set_aside_if_damaged()
                raise KinegateError(f"cannot use the history in {records.path.parent} ({error})") from None

        # Shielded, or a browser that leaves would cancel the job and `new` with it.
        return await asyncio.shield(asyncio.wrap_future(self._disk.submit(guarded)))


@asynccontextmanager
async def open_history(
    records: Records,
    board: Board,
    publish: Publish,
    clock: Callable[[], float] = time.time,
) -> AsyncIterator[History]:
    """Open it before the sensors, so that the events which their closing ends are counted."""
    tally = Tally(board.sensors, clock, simulated=records.simulated)
    with (
        ThreadPoolExecutor(1, "history") as disk,
        board.readings.listening(tally.on_readings),
        board.events.listening(tally.on_event),
    ):
        history = History(records, tally, publish, disk, clock)
        await history.keep_up()
        try:
            async with background(history._keep_running()):
                yield history
        finally:
            await history.keep_up(final=True)
