"""Readings and events in, days out, under a clock that the test sets."""

import asyncio
import datetime
import sqlite3
from contextlib import asynccontextmanager, closing

import numpy as np
import pytest

import edge
from edge.config import Config
from edge.config.file import checked_config
from edge.daemon.history import open_history
from edge.daemon.live_state import LiveState
from edge.outcomes.summary import Calendar
from edge.report.report import report_html
from edge.storage.days_db import DAYS_FILE, open_days
from edge.storage.events_db import EVENTS_FILE, EventsDatabase
from edge.storage.records import Records
from protocols import KinegateError, Readings
from protocols.events import Freeze, RestTremor, Transition, Walk
from tests.rigs.days import day, header

HOUR = 3600
PLACEMENTS = {"belt": "lower_back", "phone": "pocket", "left": "wrist", "right": "wrist"}


def unix_s(text):
    return datetime.datetime.fromisoformat(text).timestamp()


class Home:
    def __init__(self, folder, sensors=("belt",), start="2025-06-01T09:00Z", timezone="UTC"):
        entries = [
            {"name": name, "placement": PLACEMENTS[name], "person": "P01", "make": "movesense"}
            | {"address": f"00:00:00:00:00:0{number}", "side": name if PLACEMENTS[name] == "wrist" else None}
            for number, name in enumerate(sensors)
        ]
        self.config = Config.model_validate({"sensors": entries, "timezone": timezone})
        self.folder, self.now, self.published, self.commits = folder, unix_s(start), [], True
        self.random = np.random.default_rng(0)

    @asynccontextmanager
    async def running(self):
        self.state = LiveState(self.config.worn)
        async with open_history(
            Records(self.folder, self.config), self.state, self.publish, lambda: self.now
        ) as history:
            yield history

    def publish(self, events, person):
        self.published += events
        with closing(EventsDatabase(self.folder / EVENTS_FILE)) as database, database.sql:
            for event in events if self.commits else ():
                database.insert("topic", event.model_dump_json(), person)

    def wear(self, minutes, *sensors, moving=True):
        for _ in range(minutes):
            values = self.random.normal(0, 0.04, (300, 6)) + np.array([0, 0, 9.8, 20, 0, 0])
            values[:, 0] += moving * np.sin(np.arange(300) / 20)
            for sensor in sensors:
                self.state.measured.notify(sensor, Readings(np.arange(300) / 5, values, self.now))
            self.now += 60

    def walk(self, sensor, steps, speed_mps=1.0, **more):
        strikes = [7 + step / 2 for step in range(steps)]
        fields = header(sensor, self.now, steps / 2, **more)
        self.state.events.notify(Walk(**fields, heel_strikes_s=strikes, cadence_spm=120, speed_mps=speed_mps))

    def live(self, *runs):
        """Each is a run of the gateway. One more follows two days later, and its events are returned."""

        async def main():
            for run in runs:
                async with self.running() as history:
                    run(history)
            self.now += 48 * HOUR
            async with self.running():
                pass

        asyncio.run(main())
        return self.published


def test_a_table_is_not_worn_and_sitting_still_is(tmp_path):
    home = Home(tmp_path)

    def run(_):
        home.walk("belt", 120)
        for minutes, moving in ((20, True), (20, False), (20, True), (60, False), (1, True)):
            home.wear(minutes, "belt", moving=moving)

    (found,) = home.live(run)
    assert found.worn_by_hour_s == [None] * 9 + [HOUR, 0, 60] + [None] * 12
    assert (found.steps, found.rises, found.steps_per_h) == (120, 0, pytest.approx(120 * 60 / 61, abs=1e-3))
    assert (found.freezes, found.tremor_s) == (None, None)  # No model, and nothing on an arm.


@pytest.mark.parametrize(("is_added", "watched_minutes"), [(True, 10), (False, 25)])
def test_a_minute_counts_for_freezing_by_the_model_that_ran_in_it(tmp_path, is_added, watched_minutes):
    home, models = Home(tmp_path), [edge.load_model("freeze")]

    def run(history):
        history.use([] if is_added else models)
        home.wear(5, "belt")
        home.wear(20, "belt", moving=False)  # Known to be worn only after the swap.
        history.use(models if is_added else [])
        home.wear(10, "belt")
        home.state.events.notify(
            Freeze(**header("belt", home.now - 60 * (5 if is_added else 33), 6), probability=1, model="freeze")
        )

    (found,) = home.live(run)
    assert found.freezing_pct == pytest.approx(100 * 6 / (60 * watched_minutes))


def test_a_report_with_no_chart_explains_none(tmp_path):
    records, today = Records(tmp_path, Config()), datetime.date(2025, 6, 1)
    html = report_html(records.trends("P01", 90, 0.0), [], records.calendar, today)
    assert ("A dot" in html, "not a medical device" in html) == (False, True)


def test_a_damaged_version_number_costs_no_day_and_a_newer_one_is_refused(tmp_path):
    home = Home(tmp_path)
    found = home.live(lambda _: home.wear(5, "belt"))
    data = (tmp_path / DAYS_FILE).read_bytes()
    (tmp_path / DAYS_FILE).write_bytes(data[:61] + b"\xff" + data[62:])
    with open_days(tmp_path / DAYS_FILE) as store:
        assert store.days("P01") == found
    (tmp_path / DAYS_FILE).write_bytes(data[:63] + b"\2" + data[64:])
    with pytest.raises(KinegateError, match="upgrade"), open_days(tmp_path / DAYS_FILE):
        pass


def test_a_day_not_worn_is_missing_and_not_zero(tmp_path):
    home = Home(tmp_path)
    (found,) = home.live(lambda _: home.wear(45, "belt", moving=False))
    assert (found.worn_s, found.steps, found.turns, found.steps_per_h) == (0, None, None, None)


def test_two_sensors_count_once_and_either_stands_in(tmp_path):
    home = Home(tmp_path, PLACEMENTS)

    def run(history):
        history.use([edge.load_model("freeze")])
        for sensor, tremor_s in (("left", 90), ("right", 360)):
            sums = {"worn_s": 1800, "rest_s": 900, "tremor_s": tremor_s, "tremor_pct": 1, "tremor_of_rest_pct": 1}
            for period in ("hour", "episode"):
                home.state.events.notify(RestTremor(**header(sensor, home.now, 1800), period=period, **sums))
        for sensor, steps, speed_mps in (("belt", 100, 1.0), ("phone", 104, 2.0)):
            home.walk(sensor, steps, speed_mps)
            for kind in ("sit_to_stand", "stand_to_sit"):
                sizes = dict.fromkeys(Transition.model_fields.keys() - Freeze.model_fields.keys(), 1)
                home.state.events.notify(Transition(**header(sensor, home.now), type=kind, **sizes))
        home.state.events.notify(Freeze(**header("belt", home.now, 9), probability=1, model="freeze"))
        home.wear(15, *PLACEMENTS)
        home.walk("phone", 300, 0.6)
        home.walk("phone", 5, 0.1)
        home.wear(15, "phone")

    (found,) = home.live(run)
    assert (found.worn_s, found.steps, found.speed_mps, found.rises) == (1800, 405, 0.7, 1)
    assert (found.freezes, found.freezing_pct, found.tremor_s, found.tremor_pct) == (1, 1, 360, 20)


def test_only_the_wearers_own_live_events_count(tmp_path):
    home = Home(tmp_path)

    def run(_):
        home.walk("belt", 11)
        home.walk("belt", 20, simulated=True)
        home.walk("belt", 40, source="belt.csv")
        home.wear(2, "belt")
        home.state.sensors["belt"].guided_person = "P02"
        home.walk("belt", 80)
        home.wear(2, "belt")

    assert [(each.person, each.steps, each.worn_s) for each in home.live(run)] == [("P01", 11, 120)]


@pytest.mark.parametrize(
    ("timezone", "midnight", "hours"),
    [
        ("Europe/Berlin", "2025-03-31T00:00+02:00", 23),
        ("Europe/Berlin", "2025-10-27T00:00+01:00", 25),
        ("Asia/Kathmandu", "2025-06-02T00:00+05:45", 24),
        ("America/Santiago", "2025-09-08T00:00-03:00", 23),  # That day has no 00:00.
    ],
)
def test_a_walk_across_local_midnight_is_shared(tmp_path, timezone, midnight, hours):
    home = Home(tmp_path, start=midnight, timezone=timezone)
    home.now -= 60

    def run(_):
        home.walk("belt", 150)
        home.wear(3, "belt")

    first, second = home.live(run)
    assert (first.end_s, first.worn_by_hour_s, first.steps) == (hours * HOUR, [None] * (hours - 1) + [60], 120)
    assert (str(second.date), second.time.timestamp(), second.steps) == (midnight[:10], unix_s(midnight), 30)


def test_a_day_adds_up_across_restarts_and_is_published_once(tmp_path):
    home = Home(tmp_path)

    def run(_):
        home.walk("belt", 50)
        home.wear(5, "belt")

    def next_morning(_):
        home.now += 24 * HOUR

    home.live(run, run, next_morning, lambda _: None, lambda _: None)
    assert [(each.date.day, each.steps, each.worn_s) for each in home.published] == [(1, 100, 600), (2, None, 0)]


def test_a_day_that_a_crash_kept_from_the_outbox_goes_again(tmp_path):
    home = Home(tmp_path)
    home.commits = False
    (lost,) = home.live(lambda _: home.wear(5, "belt"))
    home.commits = True
    assert home.live(lambda _: None).count(lost) == 2


def test_a_running_gateway_publishes_the_day_and_its_change_which_outlive_events(tmp_path):
    home = Home(tmp_path, start="2025-02-25T19:00Z")
    with open_days(tmp_path / DAYS_FILE, create=True) as store:
        days = [day(number, speed_mps=1.0 if number < 45 else 0.7) for number in range(55)]
        store.add_summaries(days)
        store.confirm(each.id for each in days)

    async def main():
        async with home.running() as history:
            home.walk("belt", 50, 0.7)
            home.wear(299, "belt")
            await history.keep_up()
            so_far = await history.days("P01", 0)
            assert "Steps: 50<" in report_html(so_far, [], Calendar(), so_far.today.date)
            assert home.published == []
            home.wear(7, "belt")
            for _ in range(2):
                await history.keep_up()
            assert [each.type for each in home.published] == ["day", "change"]
            assert await history.events("P01", ["change"]) == home.published[1:]
            assert await history.events("P01", before=home.published[0].time) == []
            with closing(sqlite3.connect(tmp_path / EVENTS_FILE)) as sql, sql:
                sql.execute("DELETE FROM events")
            await history.keep_up()
            trends = await history.days("P01", 7)
            assert [trends.days[-1], *trends.changes] == home.published
            assert (len(trends.days), await history.people()) == (7, ["P01"])

    asyncio.run(main())


def test_a_damaged_file_is_set_aside_and_the_day_goes_on(tmp_path):
    (tmp_path / DAYS_FILE).write_bytes(b"not a database" * 99)
    home = Home(tmp_path)
    assert [each.worn_s for each in home.live(lambda _: home.wear(5, "belt"))] == [300]
    assert (tmp_path / f"{DAYS_FILE}.damaged1").read_bytes() == b"not a database" * 99
    assert (tmp_path / DAYS_FILE).stat().st_mode & 0o077 == 0


@pytest.mark.parametrize("name", ["Europe/Londn", "Europe", "", "../UTC", "x" * 999])
def test_an_unknown_time_zone_is_refused(tmp_path, name):
    with pytest.raises(KinegateError, match=r"timezone: .* is not a time zone"):
        checked_config({"timezone": name}, tmp_path)
