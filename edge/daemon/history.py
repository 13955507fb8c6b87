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

from edge.daemon.live_state import LiveState
from edge.models.model import Model
from edge.outcomes.quarters import joined
from edge.outcomes.tally import Tally
from edge.outcomes.trends import Trends
from edge.storage.records import Records
from edge.tasks import background
from protocols.errors import KinegateError
from protocols.events import Event
from protocols.samples import Readings

SAVE_EVERY_S = 300.0  # The most that a power cut takes from a day. Counts go with their wear time, so rates hold.
MAX_EVENTS = 1000

Publish = Callable[[Sequence[Event], str], None]
Result = TypeVar("Result")
log = logging.getLogger(__name__)


class History:
    """Saves what the sensors saw, and answers queries on a thread of its own. Get one from `open_history`."""

    def __init__(
        self, records: Records, live: LiveState, publish: Publish, disk: ThreadPoolExecutor, clock: Callable[[], float]
    ) -> None:
        self._records, self._live, self._publish, self._disk, self._clock = records, live, publish, disk, clock
        self._tally = Tally({name: (state.owner, state.worn.placement) for name, state in live.sensors.items()})
        self._started_unix_s = clock()
        self._published: set[str] = set()
        self._is_failing = False

    def use(self, models: Sequence[Model]) -> None:
        freezing = (model.freeze_manifest for model in models if model.manifest.task == "freeze")
        self._tally.freeze_placements = {manifest.domain.placement for manifest in freezing}

    async def people(self) -> list[str]:
        return await self._on_disk(self._records.people)

    async def days(self, person: str, count: int = 90) -> Trends:
        """Return a person's last `count` dates, today so far, each measure's baseline and the changes."""
        return await self._on_disk(lambda: self._records.trends(person, count, self._clock()))

    async def events(
        self, person: str, types: Collection[str] = (), limit: int = 50, before: datetime.datetime | None = None
    ) -> list[Event]:
        """Return a person's events, newest first, of these types or of any. To page, give the last time as `before`."""
        limit, before_s = min(max(limit, 0), MAX_EVENTS), before.timestamp() if before else None
        return await self._on_disk(lambda: self._records.events(person, types, limit, before_s))

    async def keep_up(self, *, final: bool = False) -> None:
        """Save what is new and publish the days that have ended. A fault is logged, and the next call tries again."""

        # A day must not end while some of its readings are still held.
        measured_unix_s = self._started_unix_s if self._live.is_preparing else self._clock()

        def work() -> Sequence[Event]:
            self._records.save()
            if not final:
                self._records.end_days(measured_unix_s)
            return self._records.unpublished()

        self._tally.open_day(self._clock())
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

    def _on_readings(self, sensor: str, readings: Readings) -> None:
        if len(readings.time_s) and self._is_with_owner(sensor):
            zero_s = readings.zero_unix_s
            end_unix_s = self._clock() if zero_s is None else zero_s + readings.time_s.item(-1)
            self._tally.add_readings(sensor, readings, end_unix_s)

    def _on_event(self, event: Event) -> None:
        if event.source is None and event.simulated == self._records.simulated and self._is_with_owner(event.sensor):
            start_unix_s = event.time.timestamp() if event.time else self._clock() - (event.end_s - event.start_s)
            self._tally.add_event(event, start_unix_s)

    def _is_with_owner(self, sensor: str) -> bool:
        """Return whether a sensor's owner wears it. One that is lent for a guided test adds to nobody's day."""
        state = self._live.sensors.get(sensor)
        return state is not None and state.person == state.owner

    async def _keep_running(self) -> None:
        while True:
            await asyncio.sleep(SAVE_EVERY_S)
            await self.keep_up()

    async def _on_disk(self, work: Callable[[], Result], *, final: bool = False) -> Result:
        records, new = self._records, self._tally.take(self._clock(), final=final)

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
    live: LiveState,
    publish: Publish,
    clock: Callable[[], float] = time.time,
) -> AsyncIterator[History]:
    """Follow the live readings and events. Open this before the sensors, so that their last events are counted."""
    with ThreadPoolExecutor(1, "history") as disk:
        history = History(records, live, publish, disk, clock)
        # Readings that are never measured must add no wear time, or they would lower the day's rates.
        with live.measured.listening(history._on_readings), live.events.listening(history._on_event):
            await history.keep_up()
            try:
                async with background(history._keep_running()):
                    yield history
            finally:
                await history.keep_up(final=True)
