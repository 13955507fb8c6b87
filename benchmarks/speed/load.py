"""The CPU that `kinegate run` takes for sensors in real time, beside bleak alone, and with ten times as many."""

import sys
import tempfile
import time
from pathlib import Path

from benchmarks.peers import BLEAK_ALONE
from benchmarks.rows import Row, at_most
from benchmarks.speed.household import (
    SENSORS,
    compile_kernels,
    cpu_s,
    gateway,
    process,
    require,
    resident_mb,
    sensors,
    until,
)
from tests.rigs.bluez import FakeBlueZ
from tests.rigs.command import committed
from tests.rigs.mosquitto import Mosquitto

SETTLE_S = 5  # Until windows are long enough to be scored.
WATCH_S = 30
PLAYED_S = 300  # Enough for the first sensor to go on while the last one connects.
MAX_TIMES_BLEAK = 4
MAX_GROWTH = 1.1  # For each sensor, with ten times as many. Flat, but for noise.


def measure(readings):
    require("dbus-daemon", "mosquitto")
    with tempfile.TemporaryDirectory() as scratch, Mosquitto(Path(scratch)) as broker:
        compile_kernels(readings)
        few, alone, few_mb = beside_bleak(readings, Path(scratch), broker)
        yield at_most(f"CPU with {SENSORS} sensors", few, "bleak alone", alone, MAX_TIMES_BLEAK, "{:.2%} of a core")
        many, many_mb = crowded(readings, Path(scratch), broker)
    crowd, usual = f"with {10 * SENSORS}", f"with {SENSORS}"
    yield at_most(f"CPU for each sensor, {crowd}", many / 10 / SENSORS, usual, few / SENSORS, MAX_GROWTH, "{:.3%}")
    each_mb = (many_mb - few_mb) / (9 * SENSORS)
    yield Row(
        f"Memory {crowd} sensors", f"{many_mb:.0f} MB, {each_mb:.1f} for each more", peer=f"{usual} {few_mb:.0f} MB"
    )


def beside_bleak(readings, folder, broker):
    """Returns the gateway's and bleak's shares of a core, and the gateway's MB.

    They run at once, under the same load.
    """
    ours, theirs = (sensors(readings, SENSORS, PLAYED_S, speed=1) for _ in range(2))
    peer = sys.executable, BLEAK_ALONE, *(sensor.address for sensor in theirs)
    with FakeBlueZ(*ours) as our_bluez, gateway(folder / "few", ours, broker, **our_bluez.env) as daemon:
        until(lambda: all(sensor.streaming for sensor in ours), daemon)
        with FakeBlueZ(*theirs) as their_bluez, process(folder / "bleak", *peer, **their_bluez.env) as alone:
            shares = core_shares({daemon: ours, alone: theirs})
        check_measured(folder / "few")
        return *shares, resident_mb(daemon.pid)


def crowded(readings, folder, broker):
    worn = sensors(readings, 10 * SENSORS, PLAYED_S, speed=1)
    with FakeBlueZ(*worn), gateway(folder / "many", worn, broker) as daemon:
        (share,) = core_shares({daemon: worn})
        check_measured(folder / "many")
        return share, resident_mb(daemon.pid)


def core_shares(listeners):
    """Returns each process's CPU time over its sensors' own time, since a busy rig sends notifications late."""

    def spent():
        return [
            (cpu_s(child.pid), sum(each.played_s for each in worn) / len(worn)) for child, worn in listeners.items()
        ]

    until(lambda: all(sensor.played_s > SETTLE_S for worn in listeners.values() for sensor in worn), *listeners)
    before = spent()
    time.sleep(WATCH_S)
    return [
        (cpu - cpu_0) / (played - played_0) for (cpu_0, played_0), (cpu, played) in zip(before, spent(), strict=True)
    ]


def check_measured(home):
    events = committed(home)
    assert any(event["type"] == "walk" for event in events), "a daemon that finds nothing is not worth timing"
    assert not any(event.get("problem") in ("disconnected", "internal_error") for event in events), "a sensor failed"
