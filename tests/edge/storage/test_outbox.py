import asyncio
import sqlite3
import stat
from contextlib import closing

import pytest

from edge.storage.events_writer import Batch, PendingEvent
from edge.storage.outbox import BATCH, PendingEvents, open_outbox
from protocols import KinegateError
from tests.rigs.mosquitto import eventually


@pytest.fixture
def path(tmp_path):
    return tmp_path / "events.sqlite"


def on_disk(path):
    with closing(sqlite3.connect(path)) as sql:
        return [json for (json,) in sql.execute("SELECT json FROM events ORDER BY position")]


async def test_an_event_is_on_disk_before_it_is_handed_out(path):
    async with open_outbox(path) as outbox:
        outbox.add("topic", "1")
        (event,) = await outbox.next_batch()
        assert on_disk(path) == [event.json] == ["1"]


async def test_the_next_run_gets_what_was_not_sent_and_the_rest_is_history(path):
    async with open_outbox(path) as first:
        for json in "123":
            first.add("topic", json)
        first.mark_sent((await first.next_batch())[0])
        first.add("topic", "4")
    async with open_outbox(path) as second:
        assert second.unsent == 3
        assert [event.json for event in await second.next_batch()] == ["2", "3", "4"]
    assert second.client_id == first.client_id
    assert on_disk(path) == ["1", "2", "3", "4"]


async def test_a_backlog_is_read_a_batch_at_a_time(path):
    async with open_outbox(path) as outbox:
        for number in range(3 * BATCH):
            outbox.add("topic", str(number))
        assert len(await outbox.next_batch()) == BATCH


async def test_a_blocked_disk_holds_events_back_but_not_the_loop(path):
    async with open_outbox(path) as outbox:
        with closing(sqlite3.connect(path)) as other:
            other.execute("BEGIN IMMEDIATE")
            outbox.add("topic", "1")
            batch = asyncio.create_task(outbox.next_batch())
            await asyncio.sleep(0.1)  # If the loop waited for the lock, it could never get here to release it.
            assert not batch.done()
        assert [event.json for event in await batch] == ["1"]


async def test_events_outlast_a_disk_that_fails_for_a_while(path, caplog, monkeypatch):
    monkeypatch.setattr("edge.storage.outbox.DISK_RETRY_S", 0.01)
    async with open_outbox(path) as outbox:
        with closing(sqlite3.connect(path)) as other:
            other.execute("CREATE TRIGGER full BEFORE INSERT ON events BEGIN SELECT raise(FAIL, 'disk is full'); END")
            outbox.add("topic", "1")
            await eventually(lambda: "disk is full" in caplog.text)
            outbox.add("topic", "2")
            other.execute("DROP TRIGGER full")
        await eventually(lambda: not outbox.fault)
        assert [event.json for event in await outbox.next_batch()] == ["1", "2"]


def test_a_gap_ends_when_the_broker_returns_though_the_disk_stays_full(monkeypatch):
    monkeypatch.setattr("edge.storage.outbox.MAX_PENDING_BYTES", 2)
    room, events = PendingEvents(), [PendingEvent("topic", json, None, 0.0) for json in "1234"]
    for event in events[:3]:
        room.add(event)
    for json in "12":
        room.mark_sent(json)
    room.make_room()
    room.add(events[3])
    assert room.batch() == Batch(sent=[events[1]], unsent=[events[3]], unkept=1, lost=1)


async def test_its_files_are_private(path):
    async with open_outbox(path):
        modes = {file.name: stat.S_IMODE(file.stat().st_mode) for file in path.parent.iterdir()}
    assert modes == dict.fromkeys(["events.sqlite", "events.sqlite-wal", "events.sqlite-shm"], 0o600)


async def test_a_newer_version_is_refused_by_name(path):
    with closing(sqlite3.connect(path)) as sql:
        sql.executescript("PRAGMA user_version = 3; CREATE TABLE later (x)")
    path.write_bytes(newer := path.read_bytes().replace(b"TABLE later", b"NOVEL later"))  # Beyond this SQLite.
    with pytest.raises(KinegateError, match=r"events.sqlite is outbox version 3.*upgrade"):
        async with open_outbox(path):
            pass
    assert (list(path.parent.iterdir()), path.read_bytes()) == ([path], newer)
