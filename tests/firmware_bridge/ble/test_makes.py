"""Every make through bleak and the fake BlueZ, playing a real walk."""

import asyncio
from contextlib import asynccontextmanager

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial import KDTree

from benchmarks.recordings import readings
from firmware_bridge.ble import Sensor, run_link, scan
from firmware_bridge.sensors import CODECS, Receiver
from tests.firmware_bridge.ble.test_link import _impatient, movesense, until  # noqa: F401
from tests.rigs.bluez import FakeBlueZ
from tests.rigs.makes import FAKES
from tests.rigs.recordings import cases


class Heard:
    def __init__(self, make, fake):
        self.make, self.fake = make.split("/")[0], fake
        self.readings, self.problems, self.battery, self.captured = [], [], [], []
        self.sensor = Sensor(
            fake.address,
            self.readings.append,
            lambda *problem: self.problems.append(problem),
            self.make,
            on_battery=self.battery.append,
            on_notification=lambda *notification: self.captured.append(notification),
        )

    @property
    def connections(self):
        return sum(uuid == "connected" for uuid, *_ in self.captured)


@asynccontextmanager
async def listening(fakes):
    heard = [Heard(make, fake) for make, fake in fakes.items()]
    async with asyncio.TaskGroup() as tasks:
        task = tasks.create_task(run_link([each.sensor for each in heard]))
        yield heard
        task.cancel()


def joined(parts):
    return np.vstack([np.column_stack((part.time_s, part.values)) for part in parts])


def steady_fakes():
    time_s = np.arange(60.0)
    return {make: fake(time_s, np.ones((60, 6)), speed=1) for make, fake in FAKES.items()}


async def test_scan_names_each_make():
    fakes = steady_fakes()
    with FakeBlueZ(*fakes.values()):
        makes = {device.address: device.make for device in await scan(1.0)}
    assert makes == {fake.address: make.split("/")[0] for make, fake in fakes.items()}


async def test_each_make_streams_a_real_walk_across_a_link_cut_in_mid_packet(monkeypatch):
    monkeypatch.setattr("firmware_bridge.ble.connection.MAX_SILENT_INTERVALS", 500)
    monkeypatch.setattr("firmware_bridge.sensors.metamotion.FAST_LINK_S", 0.0)
    walk = readings(next(case for case in cases("gwalk") if case.name == "tug2"))
    # There and back, so that a busy machine cannot run out of recording.
    values = np.vstack([walk.values[300:], walk.values[:299:-1]] * 20)[:6000]
    time_s = np.arange(len(values)) * np.median(np.diff(walk.time_s))
    fakes = {make: fake(time_s, values, speed=1) for make, fake in FAKES.items()}
    for make, fake in fakes.items():
        fake.cut_at = 6 if make == "polar" else 40
    with FakeBlueZ(*fakes.values()) as bluez:
        async with listening(fakes) as heard:
            await until(lambda: all(each.connections == 2 and len(each.battery) >= 2 for each in heard))
            before = [len(each.readings) for each in heard]
            await until(lambda: all(len(each.readings) > n + 1 for each, n in zip(heard, before, strict=True)))
    fine = CubicSpline(time_s, values)(np.arange(0, min(time_s[-1], 40), 2e-4))
    by_acceleration = KDTree(fine[:, :3])
    for each in heard:
        rows = joined(each.readings)
        assert np.all(np.diff(rows[:, 0]) > 0)
        distance_mps2, nearest = by_acceleration.query(rows[:, 1:4])
        assert distance_mps2.max() < 0.15, each.make  # A heel strike moves this far between grid points.
        assert KDTree(fine[:, 3:]).query(rows[:, 4:])[0].max() < 5, each.make
        if each.make != "metamotion":  # Its pairing rests on arrival times, which a busy machine upsets.
            assert np.median(np.abs(rows[:, 4:] - fine[nearest, 3:])) < 0.2, each.make
        assert [problem for problem, _ in each.problems].count("disconnected") == 1
        assert set(each.battery) == {60}
        assert each.make == "witmotion" or not each.fake.streaming
        assert np.array_equal(joined(Receiver(CODECS[each.make]).replay(each.captured)), rows)
    assert bluez.overlaps == 0


async def test_a_failing_sensor_disturbs_no_other(monkeypatch):
    monkeypatch.setattr("firmware_bridge.ble.connection.MAX_SILENT_INTERVALS", 500)
    monkeypatch.setattr("firmware_bridge.sensors.metamotion.FAST_LINK_S", 0.0)
    fakes = steady_fakes()
    failing = fakes["polar"]
    failing.obey = lambda uuid, command, notify: (notify(uuid, b"\xff"), bluez.drop(failing))
    monkeypatch.setattr("firmware_bridge.sensors.polar.REPLY_S", 0.05)
    with FakeBlueZ(*fakes.values()) as bluez:
        bluez.hangs = {("ReadValue", fakes["dot"].address)}
        async with listening(fakes) as heard:
            healthy = [each for each in heard if each.fake is not failing]
            await until(lambda: bluez.calls.count(("Connect", failing.address)) > 4)
            await until(lambda: all(len(each.readings) > 5 for each in healthy))
    for each in heard:
        assert [problem for problem, _ in each.problems] == ["disconnected"] * (each.fake is failing)
    assert [each.connections for each in healthy] == [1] * 5


async def test_a_movesense_with_early_firmware_falls_back_to_52_hz(monkeypatch):
    monkeypatch.setattr("firmware_bridge.sensors.movesense.FIRST_DATA_S", 0.3)
    fake = movesense(duration_s=5, speed=20)
    fake.early_firmware = True
    with FakeBlueZ(fake):
        async with listening({"movesense": fake}) as (heard,):
            await until(lambda: len(heard.readings) == len(fake.values) // 8)
    rows = joined(heard.readings)
    assert np.array_equal(rows[:, 1:], fake.values[::2])
    assert np.allclose(np.diff(rows[:, 0]), 1 / 52, atol=1e-3)
