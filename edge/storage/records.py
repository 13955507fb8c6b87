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
from edge.storage.days_db import DAYS_FILE, SIMULATED_DAYS_FILE, is_damaged, open_days
from edge.storage.events_db import EVENTS_FILE, EventsReader
from protocols.events import Change, Day, Event, parse_event
from protocols.samples import ON_ARM

LAST_WALK_S = 5 * 60  # A day is summed up this long after it ends, once a walk across midnight has been reported.
LAST_TREMOR_S = 65 * 60  # Tremor is reported by the hour.

log = logging.getLogger(__name__)


class Records:
    """Reads both databases by person, and turns saved quarters into days. `simulated` selects the demo's days."""

    def __init__(self, folder: Path, config: Config, *, simulated: bool = False) -> None:
        self.path = folder / (SIMULATED_DAYS_FILE if simulated else DAYS_FILE)
        self.calendar = Calendar(config.timezone)
        self.unsaved: Quarters = {}
        self._events, self._config, self.simulated = EventsReader(folder / EVENTS_FILE), config, simulated
        self._limits = load_changes(config.detectable_change)

    def people(self) -> list[str]:
        """Return everyone who is in the config, or has days or events."""
        with open_days(self.path) as database:
            names = database.people() | {worn.person or worn.name for worn in self._config.worn}
        return sorted(names | self._events.people())

    def trends(self, person: str, dates: int, now_unix_s: float) -> Trends:
        with open_days(self.path) as database:
            days = {day.date: day for day in database.days(person)}
            changes, quarters = database.changes(person), joined(database.quarters(), self.unsaved)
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
        """Return a person's events, newest first. Simulated ones are left out unless the records are simulated."""
        found = self._events.newest(person, types, limit, before_unix_s, with_simulated=self.simulated)
        return [parse_event(text) for text in found]

    def every_event(self, person: str | None, kind: str | None) -> Iterator[tuple[str, str]]:
        """Yield the person and JSON of each stored event, oldest first. None matches every person or type."""
        return self._events.in_order(person, kind)

    def summaries(self, person: str | None) -> Iterator[Day | Change]:
        for name in self.people() if person is None else [person]:
            with open_days(self.path) as database:  # Closed before yielding, or a slow reader would block the daemon.
                found: list[Day | Change] = [*database.days(name), *database.changes(name)]
            yield from found

    def save(self) -> None:
        if self.unsaved:
            with open_days(self.path, create=True) as database:
                database.add_quarters(self.unsaved)
            self.unsaved = {}

    def end_days(self, now_unix_s: float) -> None:
        """Summarise each saved day that is over, and look for lasting changes."""
        on_arm = {worn.person or worn.name for worn in self._config.worn if worn.placement in ON_ARM}
        with open_days(self.path) as database:
            for (person, date), quarters in self.calendar.by_day(database.quarters()).items():
                wait_s = LAST_TREMOR_S if person in on_arm else LAST_WALK_S
                if now_unix_s < self.calendar.bounds_unix_s(date)[1] + wait_s:
                    continue
                days, new = database.days(person), list[Day | Change]()
                if all(day.date != date for day in days):
                    day = summarise(
                        person, date, quarters, self.calendar, self._config.gateway, simulated=self.simulated
                    )
                    before = [each for each in days if each.date < date]
                    new = [day, *new_changes([*before, day], database.changes(person), self._limits)]
                database.add_summaries(new, used=quarters)

    def unpublished(self) -> list[Day | Change]:
        """Return the days and changes that the outbox lacks. Asking the outbox sends each once, even after a crash."""
        with open_days(self.path) as database:
            waiting = database.unconfirmed()
            taken = {
                found for person in {each.person for each in waiting} for found in self._events.summary_ids(person)
            }
            database.confirm(each.id for each in waiting if each.id in taken)
        return [each for each in waiting if each.id not in taken]

    def set_aside_if_damaged(self) -> None:
        """Rename a damaged database of days, so that it can be rescued and a new one begins."""
        if is_damaged(self.path):
            names = (self.path.with_name(f"{self.path.name}.damaged{number}") for number in count(1))
            kept = self.path.rename(next(name for name in names if not name.exists()))
            log.error("the file of days is damaged, and is set aside as %s: baselines start again", kept)
