import asyncio
import json
import sqlite3
import time
from contextlib import closing
from datetime import UTC, datetime

import pytest

from edge.config import Config
from edge.storage.events_db import EVENTS_FILE, EventsDatabase, read_only
from edge.storage.outbox import open_outbox
from protocols import KinegateError
from protocols.events import parse_event
from tests.rigs.light_gateway import add, stored
from tests.rigs.mosquitto import eventually

BELT = {"name": "belt", "address": "0C:8C:DC:00:00:01", "make": "movesense", "placement": "pocket", "person": "Ada"}
NOON = "2026-03-01T12:00:00.250000Z"
NOON_S = datetime(2026, 3, 1, 12, 0, 0, 250_000, UTC).timestamp()
DAY_S = 86_400
VERSION_1 = """
    PRAGMA journal_mode = WAL;
    CREATE TABLE events (
        position INTEGER PRIMARY KEY AUTOINCREMENT, stored_unix_s REAL NOT NULL, topic TEXT NOT NULL, json TEXT NOT NULL
    );
    CREATE TABLE sender (client_id TEXT NOT NULL, sent_position INTEGER NOT NULL);
    INSERT INTO sender VALUES ('kinegate0123', 1);
    PRAGMA user_version = 1;
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / EVENTS_FILE


@pytest.fixture
def set_clock(monkeypatch):
    wall = time.time
    return lambda ahead_s: monkeypatch.setattr("time.time", lambda: wall() + ahead_s)


def opened(path, **storage):
    return open_outbox(path, Config(sensors=[BELT], storage=storage))


def select(path, columns):
    with closing(read_only(path)) as sql:
        return sql.execute(f"SELECT {columns} FROM events ORDER BY position").fetchall()


async def send(outbox, count):
    events = []
    while len(events) < count:
        for event in (await outbox.next_batch())[: count - len(events)]:
            events.append(json.loads(event.json))
            outbox.mark_sent(event)
    return events


async def test_version_1_keeps_its_events_and_gains_their_people(path):
    with closing(sqlite3.connect(path)) as sql, sql:
        sql.executescript(VERSION_1)
        for sensor, when in (("belt", NOON), ("walk", None)):
            text = json.dumps({"id": sensor, "type": "turn", "sensor": sensor, "time": when})
            sql.execute("INSERT INTO events VALUES (NULL, 1.0, 'topic', ?)", [text])
    path.chmod(0o644)
    async with opened(path) as outbox:
        assert (outbox.client_id, outbox.unsent) == ("kinegate0123", 1)
        add(outbox, "new")
        add(outbox, "guided", person="Bo")
        assert [event["id"] for event in await send(outbox, 3)] == ["walk", "new", "guided"]
    assert select(path, "person, sensor, type, unix_s") == [
        ("Ada", "belt", "turn", NOON_S),
        ("walk", "walk", "turn", None),
        ("Ada", "belt", "turn", None),
        ("Bo", "belt", "turn", None),
    ]
    assert path.stat().st_mode & 0o777 == 0o600


async def test_erasing_leaves_no_byte_of_a_person(path):
    async with opened(path) as outbox:
        for number in range(200):
            add(outbox, f"{'secret' if number % 2 else 'other'}-{number}", person="Zelda" if number % 2 else "Bo")
    with closing(EventsDatabase(path)) as database:
        assert database.erase("Zelda") == 100
        left = b"".join(file.read_bytes() for file in path.parent.iterdir())
    assert (b"Zelda" in left, b"secret" in left, left.count(b"other")) == (False, False, 100)


async def test_age_removes_only_what_was_sent(path, set_clock, monkeypatch):
    async with opened(path) as outbox:
        for name in ("sent", "unsent"):
            add(outbox, name)
        await send(outbox, 1)
    for days, kept in ((29, ["sent", "unsent"]), (31, ["unsent"])):
        set_clock(days * DAY_S)
        monkeypatch.setattr("edge.storage.clock.boot_id", lambda days=days: f"day {days}")
        async with opened(path, keep_days=30):
            assert [event["id"] for event in stored(path.parent)] == kept


async def test_size_removes_the_sent_first_and_counts_any_unsent(path, caplog):
    async with opened(path, events_mb=1) as outbox:
        for number in range(150):
            add(outbox, number, pad="x" * 10_000)
            if number % 10 == 9:
                await send(outbox, 10)
        assert 60 < len(stored(path.parent)) < 110
        assert not caplog.records
        for number in range(150, 300):
            add(outbox, number, pad="x" * 10_000)
        await eventually(lambda: "unsent events were removed" in caplog.text)
    async with opened(path, events_mb=1) as outbox:
        *events, notice = await send(outbox, outbox.unsent)
    removed = 150 - len(events)
    assert [event["id"] for event in events] == list(range(150 + removed, 300))
    assert f"{removed} now, and {removed} in all" in parse_event(json.dumps(notice)).message
    assert select(path, "person")[-1] == (None,)


async def test_the_count_of_unsent_survives_removal_of_events_in_the_publishers_hand(path, caplog):
    async with opened(path, events_mb=1) as outbox:
        add(outbox, "in hand")
        (in_hand,) = await outbox.next_batch()
        for number in range(150):
            add(outbox, number, pad="x" * 10_000)
        await eventually(lambda: "unsent events were removed" in caplog.text)
        outbox.mark_sent(in_hand)
        await send(outbox, len(stored(path.parent)) - 1)
        assert outbox.unsent == 1


@pytest.mark.parametrize("step_s", [40 * DAY_S + 0.5, -3600])
async def test_setting_the_clock_corrects_what_it_dated_and_is_not_yet_sent(step_s, path, set_clock, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr("edge.storage.clock.boot_id", lambda: "an earlier boot")
        async with opened(path):
            pass
    async with opened(path) as outbox:
        add(outbox, "sent", time=NOON)
        add(outbox, "earlier run", time=NOON)
        await send(outbox, 1)
    async with opened(path, keep_days=30) as outbox:
        add(outbox, "in memory", time=NOON)
        add(outbox, "phone", "phone", time=NOON)
        add(outbox, "file", source="belt.csv", time=NOON)
        set_clock(step_s)
        add(outbox, "after", time=datetime.fromtimestamp(NOON_S + step_s, UTC).isoformat())
        *events, notice = await send(outbox, 6)
    moved_s = {event["id"]: datetime.fromisoformat(event["time"]).timestamp() - NOON_S for event in events}
    expected = {"earlier run": step_s, "in memory": step_s, "phone": 0, "file": 0, "after": step_s}
    assert moved_s == pytest.approx(expected, abs=0.06)
    assert notice["problem"] == "clock_set"
    async with opened(path, keep_days=30):
        assert stored(path.parent)[0]["time"] == NOON  # Sent, so unchanged; and not taken to be 40 days old.


async def test_an_earlier_boots_events_keep_their_times(path, set_clock, monkeypatch):
    async with opened(path) as outbox:
        add(outbox, "earlier boot", time=NOON)
    monkeypatch.setattr("edge.storage.clock.boot_id", lambda: "the next boot")
    async with opened(path) as outbox:
        set_clock(3600)
        event, notice = await send(outbox, 2)
    assert (event["time"], notice["problem"]) == (NOON, "clock_set")


async def test_events_that_come_together_share_a_commit_and_sending_costs_none(path):
    log = path.with_name(f"{path.name}-wal")
    async with opened(path) as outbox:
        sizes = [log.stat().st_size]
        for count in (1, 5):
            for number in range(count):
                add(outbox, f"{number} of {count}")
            assert len(await outbox.next_batch()) == count
            sizes.append(log.stat().st_size)
            await send(outbox, count)
            await asyncio.sleep(0.02)
            assert log.stat().st_size == sizes[-1]
    assert sizes[2] - sizes[1] < 2 * (sizes[1] - sizes[0])


async def test_an_event_sent_from_memory_follows_the_clock_and_is_stored_as_sent(path, set_clock, monkeypatch):
    monkeypatch.setattr("edge.storage.outbox.DISK_RETRY_S", 0.01)
    async with opened(path) as outbox:
        with closing(sqlite3.connect(path)) as other:
            other.execute("CREATE TRIGGER full BEFORE INSERT ON events BEGIN SELECT raise(FAIL, 'full'); END")
            for name in ("before the step", "after it"):
                add(outbox, name, time=NOON)
            sent = await send(outbox, 1)
            set_clock(3600)
            sent += await send(outbox, 1)
            other.execute("DROP TRIGGER full")
    moved_s = [datetime.fromisoformat(event["time"]).timestamp() - NOON_S for event in sent]
    assert moved_s == pytest.approx([0, 3600], abs=0.06)
    assert stored(path.parent)[:2] == sent


async def test_stopping_on_a_full_disk_counts_what_is_lost(path):
    async def stop_while_full():
        async with opened(path) as outbox:
            with closing(sqlite3.connect(path)) as other:
                other.execute("CREATE TRIGGER full BEFORE INSERT ON events BEGIN SELECT raise(FAIL, 'full'); END")
            add(outbox, "lost")

    with pytest.raises(KinegateError, match="events lost: 1"):
        await stop_while_full()
