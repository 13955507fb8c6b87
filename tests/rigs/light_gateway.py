"""The real lock, outbox and publisher in a process that can be killed: python -m tests.rigs.light_gateway MODE DIR URL

It prints the id of each event that it has seen committed.
"""

import asyncio
import json
import logging
import os
import random
import resource
import signal
import sys
import time
from contextlib import asynccontextmanager, closing
from itertools import count
from pathlib import Path

from edge.config.broker import Broker
from edge.mqtt.publisher import Publisher
from edge.state import claim
from edge.storage import outbox as outbox_module
from edge.storage.events_db import EVENTS_FILE, read_only
from edge.storage.outbox import open_outbox
from edge.tasks import background
from tests.rigs.mosquitto import eventually

KILLS = 50
SENSORS = ("belt", "watch")


def add(outbox, name, sensor="belt", person=None, **fields):
    event = {"id": name, "type": "turn", "sensor": sensor, "source": None, "time": None, "pad": "x" * 500, **fields}
    outbox.add(f"kinegate/hall/{sensor}/turn", json.dumps(event), person)


def stored(folder):
    with closing(read_only(folder / EVENTS_FILE)) as sql:
        return [json.loads(text) for (text,) in sql.execute("SELECT json FROM events ORDER BY position")]


@asynccontextmanager
async def running(folder, url, config=None):
    with claim(folder):
        async with (
            open_outbox(folder / EVENTS_FILE, config) as outbox,
            background(Publisher(outbox, Broker(url=url), "hall").run()),
        ):
            yield outbox


async def measure_for_ever(folder, url, run, started):
    async with running(folder, url) as outbox:
        printed = 0
        for number in count():
            add(outbox, f"{run}-{number}", SENSORS[number % 2])
            await asyncio.sleep(0.002)
            committed = number + 1 - len(outbox._pending)
            os.write(1, "".join(f"{run}-{each}\n" for each in range(printed, committed)).encode())
            if committed and not printed:
                started()
            printed = committed


def kill(folder, url):
    """Forked, so that Python starts once. The first runs die as they create the file, and every fifth as it opens."""
    chance = random.Random(0)
    for run in range(KILLS):
        reader, writer = os.pipe()
        if not (child := os.fork()):
            try:
                asyncio.run(measure_for_ever(folder, url, run, lambda writer=writer: os.write(writer, b"!")))
            except BaseException:
                logging.exception("a run failed")
            os._exit(1)
        os.close(writer)
        if run > 2 and run % 5:
            os.read(reader, 1)
            time.sleep(chance.uniform(0, 0.04))
        else:
            time.sleep(chance.uniform(0, 0.03))
        os.kill(child, signal.SIGKILL)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL
        os.close(reader)


async def fill(folder, _url):
    """With no broker: ten events, then a hundred on a full disk with memory for a third of them, then ten more."""
    outbox_module.DISK_RETRY_S = 0.01
    outbox_module.MAX_PENDING_BYTES = 20_000
    async with open_outbox(folder / EVENTS_FILE) as outbox:
        for number in range(10):
            add(outbox, f"before-{number}")
        await outbox.next_batch()
        limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, ((folder / f"{EVENTS_FILE}-wal").stat().st_size + 6000, limits[1]))
        for number in range(100):
            add(outbox, f"during-{number}")
            if number == 20:
                await eventually(lambda: outbox.fault)
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        await eventually(lambda: not outbox.fault)
        for number in range(10):
            add(outbox, f"after-{number}")


async def start_full(folder, url):
    """Start where no file can grow, send a hundred events with memory for a third of them, and then get room."""
    outbox_module.DISK_RETRY_S = 0.01
    outbox_module.MAX_PENDING_BYTES = 20_000
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    async with running(folder, url) as outbox:
        assert outbox.fault
        for number in range(100):
            add(outbox, f"during-{number}")
            await outbox.emptied()
            if number % 10 == 9:
                await eventually(lambda: len(outbox._pending) < 20)
        async with outbox._lock:  # An event that is acknowledged in the midst of its commit would be repeated.
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        await eventually(lambda: not outbox.fault)
        add(outbox, "after")
        await outbox.emptied()


async def once(folder, url):
    async with running(folder, url) as outbox:
        add(outbox, "second")


if __name__ == "__main__":
    mode, folder, url = sys.argv[1], Path(sys.argv[2]), sys.argv[3]
    modes = {"fill": fill, "start_full": start_full, "once": once}
    kill(folder, url) if mode == "kill" else asyncio.run(modes[mode](folder, url))
