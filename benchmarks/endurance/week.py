"""A week of one sensor through the whole gateway and Mosquitto, as fast as it goes: python -m benchmarks.endurance.week

It exits 1 unless memory and descriptors stay flat, both size limits hold, and every event is stored and sent.
"""

import argparse
import asyncio
import os
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks.rows import hardware
from benchmarks.speed.household import resident_mb
from benchmarks.speed.workload import workload
from edge.config import Config
from edge.daemon.gateway import open_gateway
from edge.models.defaults import DEFAULT_MODELS
from edge.pipeline.warm_up import prepare
from edge.storage.events_db import EVENTS_FILE, last_position, read_only
from protocols import Readings
from protocols.samples import RATE_HZ
from tests.rigs.mosquitto import Mosquitto

DAY_S = 86_400
PACKET = 5 * RATE_HZ  # Readings. A sensor's own packets are far smaller, and would take hours.
LIMIT_MB = 20  # For events and for recordings: reached early, so that removal is measured too.
MAX_GROWTH_MB = 2  # After the first day. A leak of a twentieth of a byte a sample would exceed this.


def descriptors():
    return len([*Path("/proc/self/fd").iterdir()])


async def play(folder, url, days):
    """Returns each day's median memory and most descriptors, and the count of events made."""
    belt = {"name": "belt", "address": "0C:8C:DC:00:00:01", "make": "movesense", "placement": "lower_back"}
    settings = {"broker": {"url": url}, "storage": {"events_mb": LIMIT_MB, "recordings_mb": LIMIT_MB}}
    config = Config(record=True, sensors=[belt], page={"port": 0}, **settings)
    values, models = workload()[0].values, prepare(DEFAULT_MODELS)
    packets = [values[first : first + PACKET] for first in range(0, len(values) - PACKET + 1, PACKET)]
    per_day, zero_unix_s = DAY_S * RATE_HZ // PACKET, time.time()
    figures, made = [], 0

    def count(_):
        nonlocal made
        made += 1

    async with open_gateway(config, models, folder, count) as gateway:
        for day in range(days):
            hours = []
            for number in range(day * per_day, (day + 1) * per_day):
                time_s = (number * PACKET + np.arange(PACKET)) / RATE_HZ
                gateway.sensors["belt"].on_readings(Readings(time_s, packets[number % len(packets)], zero_unix_s))
                await asyncio.sleep(0)
                if (number + 1) % len(packets) == 0:
                    await gateway.uplink.outbox.emptied()
                    hours.append((resident_mb(os.getpid(), "VmRSS"), descriptors()))
            figures.append((np.median([mb for mb, _ in hours]), np.median([files for _, files in hours])))
            print(
                f"Day {day + 1}: {figures[-1][0]:.1f} MB, {figures[-1][1]:.0f} descriptors, {made:,} events", flush=True
            )
    return figures, made


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=7)
    days = parser.parse_args().days
    print(hardware(), flush=True)
    with tempfile.TemporaryDirectory() as scratch, Mosquitto(Path(scratch)) as broker:
        folder = Path(scratch, "state")
        figures, made = asyncio.run(play(folder, broker.url, days))
        with closing(read_only(folder / EVENTS_FILE)) as sql:
            stored, (sent, removed) = (
                last_position(sql),
                *sql.execute("SELECT sent_position, removed_unsent FROM sender"),
            )
        events_mb = (folder / EVENTS_FILE).stat().st_size / 1e6
        raw_mb = sum(file.stat().st_size for file in (folder / "recordings").iterdir()) / 1e6
    growth_mb, more_files = np.subtract(figures[-1], figures[0])
    results = [
        (f"Memory from the first day to the last: {growth_mb:+.1f} MB", growth_mb < MAX_GROWTH_MB),
        (f"Descriptors: {more_files:+.0f}", more_files <= 0),
        (
            f"Events: {made:,} made, {stored:,} stored, {sent - removed:,} acknowledged",
            made == stored == sent - removed,
        ),
        (f"Database: {events_mb:.1f} MB, with a limit of {LIMIT_MB}", events_mb < 1.05 * LIMIT_MB),
        (f"Recordings: {raw_mb:.1f} MB, with a limit of {LIMIT_MB}", raw_mb <= LIMIT_MB),
    ]
    for text, met in results:
        print(f"{text:<78}{'ok' if met else 'MISSED'}")
    print(f"{time.process_time() / 60:.1f} CPU-minutes")
    sys.exit(not all(met for _, met in results))


if __name__ == "__main__":
    main()
