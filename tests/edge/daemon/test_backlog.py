import asyncio
from contextlib import contextmanager

import numpy as np
import pytest

from edge.config import Config
from edge.daemon import backlog as holding
from edge.daemon.backlog import Backlog
from edge.daemon.live_state import LiveState
from edge.daemon.sensor import live_sensors
from edge.storage import clock
from firmware_bridge import simulator
from protocols import Readings
from tests.rigs.reporting import BELT
from tests.rigs.streams import at_rest, only

CONFIG = Config(sensors=[BELT, BELT.model_copy(update={"name": "other", "address": "0C:8C:DC:00:00:02"})])
PACKETS = list(simulator.readings(1_750_000_000.0))


@contextmanager
def sensors_with_backlog(folder, *, is_preparing):
    live, events = LiveState(CONFIG.worn), []
    live.is_preparing, backlog = is_preparing, Backlog(live)
    with live_sensors(CONFIG, [], events.extend, live, folder, backlog) as sensors:
        yield sensors, backlog, events


def play(sensors, packets):
    for number, readings in enumerate(packets):
        for sensor in sensors.values():
            sensor.on_readings(readings)
        if number == len(packets) // 2:
            sensors["belt"].on_problem("disconnected", "Why.")
            sensors["other"].on_battery(5)


def without_ids(events):
    return [event.model_dump(exclude={"id"}) for event in events]


async def test_held_readings_and_problems_give_the_same_events_while_the_loop_runs_on(tmp_path, monkeypatch):
    monkeypatch.setattr(holding, "SLICE_S", 0)  # One step in each turn of the loop.
    early, late = PACKETS[:-100], PACKETS[-100:]
    with sensors_with_backlog(tmp_path, is_preparing=False) as (sensors, _, expected):
        play(sensors, early)
        play(sensors, late)
    with sensors_with_backlog(tmp_path, is_preparing=True) as (sensors, backlog, events):
        play(sensors, early)
        assert (events, sensors["belt"].state.connected, sensors["other"].state.battery_pct) == ([], True, 5)
        catching_up = asyncio.create_task(backlog.catch_up())
        while not events:  # noqa: ASYNC110
            await asyncio.sleep(0)
        assert not catching_up.done()
        play(sensors, late)
        assert await catching_up == []
    assert {"walk", "turn", "quality"} <= {event.type for event in events}
    assert without_ids(events) == without_ids(expected)


async def test_readings_past_the_bound_leave_one_gap_and_are_counted(tmp_path, monkeypatch, caplog):
    packets = [Readings(second + np.arange(100) / 100, at_rest(1, second).values) for second in range(30)]
    monkeypatch.setattr(holding, "MAX_HELD_BYTES", 10 * holding._size_bytes(packets[0]))
    with sensors_with_backlog(tmp_path, is_preparing=True) as (sensors, backlog, events):
        for readings in packets[:25]:
            sensors["belt"].on_readings(readings)
        assert caplog.text.count("no more readings can be held") == 1
        (lost,) = await backlog.catch_up()
        for readings in packets[25:]:
            sensors["belt"].on_readings(readings)
    assert (lost.sensor, lost.problem, lost.message.split()[-1]) == ("belt", "events_lost", "1,500.")
    gaps = [(event.start_s, event.end_s) for event in only(events, "quality") if event.problem == "gap"]
    assert gaps == [pytest.approx((10, 25), abs=0.02)]


async def test_held_readings_follow_a_clock_that_is_set_meanwhile(tmp_path, monkeypatch):
    with sensors_with_backlog(tmp_path, is_preparing=True) as (sensors, backlog, events):
        monkeypatch.setattr(clock, "boot_unix_s", lambda: 0.0)
        for readings in PACKETS:
            sensors["belt"].on_readings(readings)
        monkeypatch.setattr(clock, "boot_unix_s", lambda: 3600.0)
        await backlog.catch_up()
    walk = only(events, "walk")[0]
    assert walk.time.timestamp() == pytest.approx(PACKETS[0].zero_unix_s + 3600 + walk.start_s, abs=0.1)
