"""What real walking costs the disk: python -m benchmarks.endurance.writes. Linux only.

The events come at their real moments, on a clock that runs `SPEED` times too fast, as does the outbox's wait.
The broker acknowledges each at once.
"""

import asyncio
import re
import tempfile
import time
from pathlib import Path

from benchmarks.speed.workload import workload
from edge.models.defaults import DEFAULT_MODELS
from edge.pipeline.pipeline import Pipeline
from edge.pipeline.warm_up import prepare
from edge.storage import outbox as outbox_module
from edge.tasks import background
from protocols import Readings
from protocols.samples import Stream

SPEED = 20
PACKET = 8  # Readings, as a Movesense sends them.


def arrivals():
    """Yields the time of the packet that completes each event, and the event as JSON."""
    readings, pipeline = workload()[0], Pipeline(Stream("belt", "lower_back"), prepare(DEFAULT_MODELS))
    for first in range(0, len(readings.time_s), PACKET):
        part = slice(first, first + PACKET)
        for event in pipeline.push(Readings(readings.time_s[part], readings.values[part], 1.8e9)):
            yield readings.time_s[part][-1], event.model_dump_json()


def written_bytes():
    return int(re.search(r"wchar: (\d+)", Path("/proc/self/io").read_text())[1])


async def acknowledge(outbox):
    while True:
        for event in await outbox.next_batch():
            outbox.mark_sent(event)


def count_commits(sql, changes):
    sql.set_trace_callback(lambda text: text == "COMMIT" and changes.add(sql.total_changes))


async def play(path, events):
    """Returns the count of commits that changed something."""
    changes = set()
    async with outbox_module.open_outbox(path) as outbox, background(acknowledge(outbox)):
        await outbox._disk.run(lambda store: count_commits(store.database.sql, changes))
        start_s = time.monotonic()
        for at_s, text in events:
            if (wait_s := start_s + at_s / SPEED - time.monotonic()) > 0:
                await asyncio.sleep(wait_s)
            outbox.add("kinegate/hall/belt/event", text)
    return len(changes)


def main():
    events = list(arrivals())
    outbox_module.IDLE_COMMIT_S /= SPEED
    with tempfile.TemporaryDirectory() as scratch:
        before = written_bytes()
        commits = asyncio.run(play(Path(scratch, "events.sqlite"), events))
        kb = (written_bytes() - before) / 1000
    mean_bytes = sum(len(text) for _, text in events) / len(events)
    print(f"{len(events)} events in {events[-1][0] / 60:.0f} minutes, of {mean_bytes:.0f} bytes")
    print(f"For each: {commits / len(events):.2f} commits, and {kb / len(events):.0f} kB written")


if __name__ == "__main__":
    main()
