"""After each fault, every committed event arrives, in order, under its first id."""

import asyncio
import re
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path
from subprocess import PIPE

import pytest

from edge.config.broker import Broker
from edge.mqtt.publisher import Publisher
from edge.storage.events_db import EVENTS_FILE, PAGE_BYTES
from edge.storage.outbox import open_outbox
from edge.tasks import background
from tests.rigs.light_gateway import KILLS, add, running, stored
from tests.rigs.mosquitto import Mosquitto, eventually, subscribe

COUNT = 300
IDS = [str(number) for number in range(COUNT)]


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr("edge.storage.outbox.DISK_RETRY_S", 0.01)


@pytest.fixture
def url(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker.url


@pytest.fixture
def home(kinegate_home):
    kinegate_home.mkdir()
    return kinegate_home


async def child(mode, home, url):
    command = [sys.executable, "-m", "tests.rigs.light_gateway", mode, home, url]
    process = await asyncio.create_subprocess_exec(*command, stdout=PIPE, stderr=PIPE, cwd=Path(__file__).parents[3])
    out, log = await process.communicate()
    return process.returncode, out.decode(), log.decode()


async def delivered(heard, outbox):
    """Each event once, in the order of first arrival. A repeat must equal the first."""
    add(outbox, "last")
    await outbox.emptied()
    await heard.until(lambda: heard.messages and b'"last"' in heard.messages[-1].payload)
    first = {}
    for event in heard.events[:-1]:
        assert first.setdefault(event["id"], event) == event
    return list(first.values())


def ids(events):
    return [event["id"] for event in events if event["type"] != "quality"]


def notice(events, problem):
    (only,) = [event for event in events if event["type"] == "quality"]
    assert only["problem"] == problem
    return only["message"]


async def test_kill_9_at_random_moments(home, url):
    async with subscribe(url) as heard:
        code, out, log = await child("kill", home, url)
        assert code == 0, log
        async with running(home, url) as outbox:
            events = await delivered(heard, outbox)
    assert len(out.split()) > KILLS / 2
    assert set(out.split()) <= set(ids(events))
    assert events == stored(home)[:-1]  # So nothing was sent without being committed, either.
    assert len(ids(events)) == len(events)
    numbers = [tuple(map(int, name.split("-"))) for name in ids(events)]
    assert numbers == sorted(numbers)


async def test_a_full_disk_keeps_what_memory_can_hold_and_counts_the_rest(home, url):
    async with subscribe(url) as heard:
        code, _, log = await child("fill", home, url)
        assert code == 0, log
        async with running(home, url) as outbox:
            events = await delivered(heard, outbox)
    lost = int(re.search(r"written: (\d+)", notice(events, "events_lost"))[1])
    assert 60 < lost < 70
    counts = {"before": 10, "during": 100 - lost, "after": 10}
    assert ids(events) == [f"{when}-{number}" for when, count in counts.items() for number in range(count)]
    assert "new ones are lost" in log
    assert f"written: {lost}" in log


async def test_a_second_daemon_is_refused_and_the_first_goes_on(home, url):
    async with subscribe(url) as heard, running(home, url) as outbox:
        add(outbox, "before")
        code, _, log = await child("once", home, url)
        add(outbox, "after")
        assert ids(await delivered(heard, outbox)) == ["before", "after"]
    assert code == 1
    assert "another kinegate is using" in log
    assert heard.statuses == ["online"]


async def backlog(home):
    async with open_outbox(home / EVENTS_FILE) as outbox:
        for name in IDS:
            add(outbox, name)
    return outbox.client_id


@pytest.mark.parametrize("earlier", ["nothing", "a stop", "a power cut"])
async def test_a_start_on_a_full_disk_sends_everything_once_and_stores_again(earlier, home, url, tmp_path):
    if earlier == "a stop":
        await backlog(home)
    elif earlier == "a power cut":  # The events are in the log alone.
        async with open_outbox(tmp_path / EVENTS_FILE) as outbox:
            for name in IDS:
                add(outbox, name)
            await outbox.next_batch()
            for suffix in ("", "-wal"):
                shutil.copy(tmp_path / f"{EVENTS_FILE}{suffix}", home)
    old, new = IDS * (earlier != "nothing"), [*(f"during-{number}" for number in range(100)), "after"]
    async with subscribe(url) as heard:
        code, _, log = await child("start_full", home, url)
        assert code == 0, log
        async with running(home, url) as outbox:
            await delivered(heard, outbox)
    assert ids(heard.events) == [*old, *new, "last"]
    unkept = int(re.search(r"was full: (\d+)", notice(heard.events, "events_lost"))[1])
    assert 80 < unkept < 100
    assert ids(stored(home)) == [*old, *new[unkept:], "last"]
    assert "check the disk's free space" in log


def page_of(data, name):
    start = data.index(f'"id": "{name}"'.encode()) // PAGE_BYTES * PAGE_BYTES
    return slice(start, start + PAGE_BYTES)


def wipe(data, part):
    return data[: part.start] + b"\xff" * (part.stop - part.start) + data[part.stop :]


DAMAGE = {
    "first page": lambda data: wipe(data, slice(0, PAGE_BYTES)),
    "write version": lambda data: wipe(data, slice(18, 19)),
    "version too high": lambda data: wipe(data, slice(62, 63)),
    "version negative": lambda data: wipe(data, slice(60, 64)),
    "version 0": lambda data: data[:63] + b"\0" + data[64:],
    "version 1": lambda data: data[:63] + b"\1" + data[64:],
    "schema": lambda data: data.replace(b"CREATE INDEX", b"CREATE \xf4NDEX"),
    "oldest events": lambda data: wipe(data, page_of(data, "0")),
    "middle events": lambda data: wipe(data, page_of(data, "150")),
    "cut short": lambda data: data[: page_of(data, "200").start],
    "one event": lambda data: data.replace(b'"id": "150"', b'"id": \xff150"'),
}


@pytest.mark.parametrize("kind", DAMAGE)
async def test_a_damaged_database_is_set_aside_and_all_that_it_still_holds_arrives(kind, home, url, caplog):
    client_id = await backlog(home)
    damaged = DAMAGE[kind]((home / EVENTS_FILE).read_bytes())
    (home / EVENTS_FILE).write_bytes(damaged)
    intact = [name for name in IDS if f'"id": "{name}"'.encode() in damaged]
    async with subscribe(url) as heard, running(home, url) as outbox:
        await outbox.emptied()
        events = await delivered(heard, outbox)
    assert len(intact) > COUNT / 2
    assert ids(events) == intact
    assert f"Unsent events lost: {COUNT - len(intact)}." in notice(events, "storage_damaged")
    assert notice(events, "storage_damaged") in caplog.text
    assert (home / "damaged-1" / EVENTS_FILE).read_bytes() == damaged
    assert outbox.client_id == client_id
    assert {file.name for file in home.iterdir()} == {"damaged-1", EVENTS_FILE, "lock"}
    assert not [file for file in home.rglob("*") if file.stat().st_mode & 0o077]


async def test_damage_in_mid_run_loses_neither_the_log_nor_what_waits(home, url):
    await backlog(home)
    path = home / EVENTS_FILE
    data = path.read_bytes()
    async with subscribe(url) as heard, open_outbox(path) as outbox:
        add(outbox, "in the log")
        await eventually(lambda: len(stored(home)) > COUNT)
        path.write_bytes(damaged := wipe(data, page_of(data, "10")))  # Too old to be in SQLite's cache.
        add(outbox, "waiting")
        async with background(Publisher(outbox, Broker(url=url), "hall").run()):
            await outbox.emptied()
            events = await delivered(heard, outbox)
    assert ids(events) == [name for name in IDS if f'"id": "{name}"'.encode() in damaged] + ["in the log", "waiting"]
    assert notice(events, "storage_damaged")
    assert (home / "damaged-1" / EVENTS_FILE).read_bytes() == damaged


async def test_a_second_damaged_file_never_replaces_the_first(home):
    for text in ("one ", "two "):
        (home / EVENTS_FILE).write_text(text * 100)
        async with open_outbox(home / EVENTS_FILE):
            pass
    assert [(home / f"damaged-{number}" / EVENTS_FILE).read_text()[:3] for number in (1, 2)] == ["one", "two"]
    assert "Unsent events lost: unknown" in notice(stored(home), "storage_damaged")


async def test_a_salvage_cut_off_between_its_renames_is_finished(home):
    await backlog(home)
    (home / EVENTS_FILE).rename(home / f"{EVENTS_FILE}.salvaged")
    async with open_outbox(home / EVENTS_FILE) as outbox:
        assert outbox.unsent == COUNT


async def test_a_file_whose_creation_was_cut_off_is_not_taken_for_damaged(home, tmp_path):
    with closing(sqlite3.connect(tmp_path / EVENTS_FILE)) as sql:
        sql.executescript("PRAGMA cache_size = 1; BEGIN; CREATE TABLE half AS SELECT zeroblob(1000000)")
        for suffix in ("", "-journal"):
            shutil.copy(tmp_path / f"{EVENTS_FILE}{suffix}", home)
    await backlog(home)
    assert [event["id"] for event in stored(home)] == IDS
