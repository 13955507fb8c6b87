"""A state folder's days and events, for the daemon's thread and for commands. Every call waits for the disk."""

import logging
from collections.abc import Collection, Iterator
from itertools import count
from pathlib import Path

from edge.clinical.change import load_changes
from edge.config import Config
from edge.outcomes.quarters import Quarters, joined
from edge.outcomes.shifts import new_changes
from edge.outcomes.summary import Calendar, summarise
from edge.outcomes.trends import Trends, trends_of
from edge.storage.days import DAYS_FILE, SIMULATED_DAYS_FILE, is_damaged, open_store
from edge.storage.schema import OUTBOX_FILE
from edge.storage.stored_events import StoredEvents
from protocols.events import Change, Day, Event, parse_event
from protocols.samples import ON_ARM

LAST_WALK_S = 5 * 60  # A day is summed up this long after it ends, once a walk across midnight has been reported.
LAST_TREMOR_S = 65 * 60  # Tremor is reported by the hour.

log = logging.getLogger(__name__)


class Records:
    def __init__(self, folder: Path, config: Config, *, simulated: bool = False) -> None:
        self.path = folder / (SIMULATED_DAYS_FILE if simulated else DAYS_FILE)
        self.calendar = Calendar(config.timezone)
        self.unsaved: Quarters = {}
        self._events, self._config, self.simulated = StoredEvents(folder / OUTBOX_FILE), config, simulated
        self._limits = load_changes(config.detectable_change)

    def people(self) -> list[str]:
        """Everyone who is in the config, or has days or events."""
        with open_store(self.path) as store:
            names = store.people() | {worn.person or worn.name for worn in self._config.worn}
        return sorted(names | self._events.people())

    def trends(self, person: str, dates: int, now_unix_s: float) -> Trends:
        with open_store(self.path) as store:
            days = {day.date: day for day in store.days(person)}
            changes, quarters = store.changes(person), joined(store.quarters(), self.unsaved)
        now = self.calendar.local(now_unix_s).date()
        for (name, date), its in self.calendar.by_day(quarters).items():
            if name == person and date not in days and date <= now:  # A later one is from a clock that was wrong.
                days[date] = summarise(name, date, its, self.calendar, self._config.gateway, simulated=self.simulated)
        today = days.pop(now, None)
        trends = trends_of(person, [days[date] for date in sorted(days)], changes, self._limits, dates)
        return trends.model_copy(update={"today": today})

    def events(
        self, person: str, types: Collection[str] = (), limit: int = -1, before_unix_s: float | None = None
    ) -> list[Event]:
        """Newest first. A real gateway's leave out what was simulated."""
        found = self._events.newest(person, types, limit, before_unix_s, with_simulated=self.simulated)
        return [parse_event(text) for text in found]

    def every_event(self, person: str | None, kind: str | None) -> Iterator[tuple[str, str]]:
        """The person and JSON of each, as stored, one at a time."""
        return self._events.in_order(person, kind)

    def summaries(self, person: str | None) -> Iterator[Day | Change]:
        for name in self.people() if person is None else [person]:
            with open_store(self.path) as store:  # Closed before yielding, or a slow reader would block the daemon.
                found: list[Day | Change] = [*store.days(name), *store.changes(name)]
            yield from found

    def save(self) -> None:
        if self.unsaved:
            with open_store(self.path, create=True) as store:
                store.add_quarters(self.unsaved)
            self.unsaved = {}

    def end_days(self, now_unix_s: float) -> None:
        """Sum up and judge each saved day that is over."""
        on_arm = {worn.person or worn.name for worn in self._config.worn if worn.placement in ON_ARM}
        with open_store(self.path) as store:
            for (person, date), quarters in self.calendar.by_day(store.quarters()).items():
                wait_s = LAST_TREMOR_S if person in on_arm else LAST_WALK_S
                if now_unix_s < self.calendar.bounds_unix_s(date)[1] + wait_s:
                    continue
                days, new = store.days(person), list[Day | Change]()
                if all(day.date != date for day in days):
                    day = summarise(
                        person, date, quarters, self.calendar, self._config.gateway, simulated=self.simulated
                    )
                    before = [each for each in days if each.date < date]
                    new = [day, *new_changes([*before, day], store.changes(person), self._limits)]
                store.add_summaries(new, used=quarters)

    def unpublished(self) -> list[Day | Change]:
        """Those that the outbox has not committed. Asking it is what makes each go once, wherever a crash falls."""
        with open_store(self.path) as store:
            waiting = store.unconfirmed()
            taken = {
                found for person in {each.person for each in waiting} for found in self._events.summary_ids(person)
            }
            store.confirm(each.id for each in waiting if each.id in taken)
        return [each for each in waiting if each.id not in taken]

    def set_aside_if_damaged(self) -> None:
        """Kept for rescue, and never written again."""
        if is_damaged(self.path):
            names = (self.path.with_name(f"{self.path.name}.damaged{number}") for number in count(1))
            kept = self.path.rename(next(name for name in names if not name.exists()))
            log.error("the file of days is damaged, and is set aside as %s: baselines start again", kept)
