"""A year of history beside 36 days: python -m benchmarks year

The stored events are the pipeline's own, dated again. The days are made up. Half of each belong to a second person.
"""

import asyncio
import datetime
import io
import tempfile
from contextlib import ExitStack, closing
from functools import partial
from itertools import count, cycle, islice
from pathlib import Path

from benchmarks.speed.growth import FLAT, LINEAR, SCALE, grown, least_cpu_s
from edge import analyze
from edge.config import Config
from edge.outcomes.quarters import QUARTER_S, Key, Quarter
from edge.report.report import MAX_TUGS, report_html
from edge.storage.erasure import erase
from edge.storage.events_db import EVENTS_FILE, EventsDatabase
from edge.storage.outbox import open_outbox
from edge.storage.records import Records
from edge.storage.tables import long_rows, wide_rows
from protocols.sheet import write_rows

USUAL_DAYS = 36
EVENTS_A_DAY = 400
GUEST_EVENTS = 20  # Of someone who was tested once.
PAGE_EVENTS, PAGE_DAYS = 30, 36
PEOPLE = ("ada", "bo")
DAY_S = 86_400
FIRST_UNIX_S = datetime.datetime(2025, 1, 1, tzinfo=datetime.UTC).timestamp()
CONFIG = Config(timezone="UTC")
ALL_MINUTES = (1 << 15) - 1


class Home:
    """A state folder that holds so many days, and the jobs that read or write it."""

    def __init__(self, folder, days, events):
        self.folder, self.records, self.now_s = folder, Records(folder, CONFIG), FIRST_UNIX_S
        self._events, self._numbers = cycle(events), count()
        self.database = EventsDatabase(folder / EVENTS_FILE)
        with self.database.sql:
            self._insert("guest", GUEST_EVENTS)
        for _ in range(days):
            with self.database.sql:
                for person in PEOPLE:
                    self._insert(person, EVENTS_A_DAY // len(PEOPLE))
            self.end_day()
        with self.database.sql as sql:
            sql.execute("UPDATE sender SET sent_position = (SELECT max(position) FROM events)")

    def _insert(self, person, events):
        for number, event in enumerate(islice(self._events, events)):
            time = datetime.datetime.fromtimestamp(self.now_s + number * DAY_S / events, datetime.UTC)
            dated = event.model_copy(update={"id": str(next(self._numbers)), "person": person, "time": time})
            self.database.insert(f"kinegate/hall/belt/{event.type}", dated.model_dump_json(), person)

    def store_events(self):
        for _ in range(100):
            with self.database.sql:
                self._insert("ada", 1)

    def end_day(self):
        """Summarises a day, looks for changes, publishes and confirms."""
        first, worn = int(self.now_s // QUARTER_S), Quarter(*[ALL_MINUTES] * 5, steps=99, turns=9, rises=1)
        self.records.unsaved = {Key(who, "belt", "lower_back", first + at): worn for who in PEOPLE for at in range(48)}
        self.now_s += DAY_S
        self.records.save()
        self.records.end_days(self.now_s + DAY_S / 2)
        days = self.records.unpublished()
        with self.database.sql:
            for day in days:
                self.database.insert("kinegate/hall/belt/day", day.model_dump_json(), day.person)
        assert days
        assert not self.records.unpublished()

    def page_history(self):
        """Reads the history's newest page, its oldest, and a type that never happened."""
        assert self.records.people() == [*PEOPLE, "guest"]
        for before_s in (None, FIRST_UNIX_S + DAY_S):
            assert len(self.records.events("ada", (), PAGE_EVENTS, before_s)) == PAGE_EVENTS
        assert not self.records.events("ada", ["hand_task", "asymmetry"], PAGE_EVENTS)

    def page_trends(self):
        trends = self.records.trends("ada", PAGE_DAYS, self.now_s)
        assert len(trends.days) == PAGE_DAYS
        return trends

    def report(self):
        tugs, calendar = self.records.events("ada", ["tug"], MAX_TUGS), self.records.calendar
        report_html(self.page_trends(), tugs, calendar, calendar.local(self.now_s).date())

    def export_guest(self):
        write_rows(io.StringIO(), long_rows(self.records, "guest"))

    def export_turns(self):
        write_rows(io.StringIO(), wide_rows(self.records, "ada", "turn"))

    def start(self):
        """Reads what a daemon does at its start: the outbox's check and backlog, and the days that have ended."""

        async def open_and_close():
            async with open_outbox(self.folder / EVENTS_FILE, CONFIG):
                records = Records(self.folder, CONFIG)
                records.end_days(self.now_s)
                records.unpublished()

        asyncio.run(open_and_close())

    def erase(self):
        assert erase(self.folder, CONFIG, "bo").events


JOBS = (  # With their rounds and limits.
    ("the page's history", Home.page_history, 5, FLAT),
    ("the page's trends", Home.page_trends, 5, LINEAR),  # These three seek baselines among all the days.
    ("report", Home.report, 5, LINEAR),
    ("daily summary and change check", Home.end_day, 5, LINEAR),
    ("export of a guest", Home.export_guest, 3, FLAT),
    ("export of a person's turns", Home.export_turns, 1, LINEAR),
    ("storing 100 events", Home.store_events, 3, FLAT),
    ("daemon start", Home.start, 3, LINEAR),  # It checks every page of an outbox of up to 100 MB.
    ("erase", Home.erase, 1, LINEAR),  # It writes the file anew, to leave no trace.
)


def measure(readings):
    events = [event for event in analyze(readings, "lower_back", height_m=1.72) if event.type != "tug"]
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        homes = []
        for days in (USUAL_DAYS, SCALE * USUAL_DAYS):
            Path(scratch, str(days)).mkdir()
            homes.append(Home(Path(scratch, str(days)), days, events))
            stack.enter_context(closing(homes[-1].database))
        for name, job, rounds, limit in JOBS:
            times_s = (least_cpu_s(partial(job, home), rounds) for home in homes)
            yield grown(f"A year: {name}", f"{USUAL_DAYS} days", *times_s, limit)
