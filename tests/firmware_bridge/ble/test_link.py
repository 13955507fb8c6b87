import asyncio
import gc
from contextlib import asynccontextmanager
from pathlib import Path

import numpy as np
import pytest

from firmware_bridge.ble import Nearby, Sensor, connection, link, run_link, scan, scanning
from protocols.errors import KinegateError
from tests.rigs.bluez import FakeBlueZ
from tests.rigs.movesense import FakeMovesense


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.setattr(link, "POLL_INTERVAL_S", 0.05)
    monkeypatch.setattr(link, "SCAN_S", 1.0)
    monkeypatch.setattr(connection, "WATCH_INTERVAL_S", 0.02)
    monkeypatch.setattr(connection, "MAX_SILENT_INTERVALS", 50)
    monkeypatch.setattr(connection, "FIRST_BACKOFF_S", 0.01)
    monkeypatch.setattr(connection, "MAX_BACKOFF_S", 0.05)
    monkeypatch.setattr(connection, "STOP_TIMEOUT_S", 0.5)


def movesense(number=1, duration_s=600, speed=2):
    time_s = np.arange(duration_s * 10) / 10
    values = np.sin(time_s[:, None] + np.arange(6)) + number
    return FakeMovesense(time_s, values, speed=speed, address=f"0C:8C:DC:00:00:0{number}", name=f"Movesense {number}")


class Listener:
    def __init__(self, address):
        self.readings, self.problems = [], []
        self.sensor = Sensor(address, self.readings.append, lambda *problem: self.problems.append(problem))

    async def hears_more(self):
        count = len(self.readings)
        await until(lambda: len(self.readings) > count + 2)

    async def is_told(self, words):
        await until(lambda: any(words in message for _, message in self.problems))


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.002)


@asynccontextmanager
async def listening(*addresses):
    listeners = [Listener(address) for address in addresses]
    async with asyncio.TaskGroup() as tasks:
        task = tasks.create_task(run_link([listener.sensor for listener in listeners]))
        yield listeners
        task.cancel()


async def test_scan_lists_sensors_first_and_connects_to_nothing():
    kettle = movesense(2)
    kettle.name = "Kettle\x1b[2J"
    with FakeBlueZ(kettle, movesense(1)) as bluez:
        assert await scan(1.0) == [
            Nearby("0C:8C:DC:00:00:01", "Movesense 1", -60, "movesense"),
            Nearby("0C:8C:DC:00:00:02", "Kettle?[2J", -60, None),
        ]
    assert {address for _, address in bluez.calls} == {None}


async def test_only_configured_sensors_stream_and_each_exactly():
    first, second, stranger = (movesense(number, duration_s=10, speed=20) for number in (1, 2, 3))
    with FakeBlueZ(first, second, stranger) as bluez:
        async with listening(first.address.lower(), "movesense 2") as (a, b):
            await until(lambda: len(a.readings) == len(b.readings) == len(first.values) // 8)
        for listener, sensor in ((a, first), (b, second)):
            assert np.array_equal(np.vstack([part.values for part in listener.readings]), sensor.values)
            time_s = np.hstack([part.time_s for part in listener.readings])
            assert time_s == pytest.approx(np.arange(len(time_s)) / 104, abs=1e-3)
            assert ("Disconnect", sensor.address) in bluez.calls
    assert bluez.overlaps == 0
    assert stranger.address not in {address for _, address in bluez.calls}


def resources():
    gc.collect()
    return len(list(Path("/proc/self/fd").iterdir())), len(asyncio.all_tasks())


async def test_leaving_range_500_times_leaks_nothing_and_leaves_the_other_sensor_alone(monkeypatch):
    for module, wait in ((link, "POLL_INTERVAL_S"), (connection, "WATCH_INTERVAL_S"), (connection, "MAX_BACKOFF_S")):
        monkeypatch.setattr(module, wait, 0.002)
    monkeypatch.setattr(connection, "MAX_SILENT_INTERVALS", 10_000)
    flaky, steady = movesense(1, speed=30), movesense(2, speed=0.5)
    with FakeBlueZ(flaky, steady) as bluez:
        bluez.delay_s = 0.002
        async with listening(flaky.address, steady.address) as (a, b):
            await b.hears_more()
            await a.hears_more()
            before = resources()
            for count in range(1, 501):
                flaky.in_range = False
                bluez.drop(flaky)
                await until(lambda n=count: sum(problem == "disconnected" for problem, _ in a.problems) == n)
                heard, flaky.in_range = len(a.readings), True
                await until(lambda n=heard: len(a.readings) > n)
            await until(lambda: resources() == before)
    assert np.all(np.diff(np.hstack([part.time_s for part in a.readings])) > 0)
    assert b.problems == []
    assert bluez.calls.count(("Connect", steady.address)) == 1


async def test_an_absent_sensor_is_reported_once_and_never_dialled():
    sensor = movesense()
    sensor.in_range = False
    with FakeBlueZ(sensor) as bluez:
        async with listening(sensor.address) as (listener,):
            await until(lambda: bluez.calls.count(("StartDiscovery", None)) == 3)
            assert ("Connect", sensor.address) not in bluez.calls
            assert [(problem, "not found" in text) for problem, text in listener.problems] == [("disconnected", True)]
            sensor.in_range = True
            await listener.hears_more()


@pytest.mark.parametrize(
    ("fault", "value", "words"),
    [
        ("mute", True, "sends no readings"),
        ("reply", b"\x01\xfb", "refused to stream (status 507)"),
        ("service_uuid", "0000180d-0000-1000-8000-00805f9b34fb", "lacks the movesense data service"),
    ],
)
async def test_a_sensor_that_will_not_stream_is_explained_and_tried_again(fault, value, words, monkeypatch):
    monkeypatch.setattr("firmware_bridge.sensors.movesense.FIRST_DATA_S", 0.5)
    sensor = movesense()
    healthy = getattr(sensor, fault)
    setattr(sensor, fault, value)
    with FakeBlueZ(sensor) as bluez:
        async with listening(sensor.address) as (listener,):
            await listener.is_told(words)
            await until(lambda: ("Disconnect", sensor.address) in bluez.calls)
            setattr(sensor, fault, healthy)
            await listener.hears_more()


@pytest.mark.parametrize("method", ["Connect", "StartNotify", "WriteValue"])
async def test_a_call_that_hangs_times_out(method, monkeypatch):
    monkeypatch.setattr(connection, "CONNECT_TIMEOUT_S", 0.5)
    monkeypatch.setattr(connection, "CALL_TIMEOUT_S", 0.5)
    hung, healthy = movesense(1), movesense(2)
    with FakeBlueZ(hung, healthy) as bluez:
        bluez.hangs = {(method, hung.address), ("Disconnect", hung.address)}
        async with listening(hung.address, healthy.address) as (a, b):
            await a.is_told("no answer in time")
            await b.hears_more()
            bluez.hangs = set()
            await a.hears_more()


async def test_the_wait_between_failures_doubles(monkeypatch):
    monkeypatch.setattr(connection, "FIRST_BACKOFF_S", 0.2)
    monkeypatch.setattr(connection, "MAX_BACKOFF_S", 30)
    sensor = movesense()
    sensor.service_uuid = sensor.data_uuid
    began_s = asyncio.get_running_loop().time()
    with FakeBlueZ(sensor) as bluez:
        async with listening(sensor.address):
            await until(lambda: bluez.calls.count(("Connect", sensor.address)) == 4)
    assert asyncio.get_running_loop().time() - began_s > 0.2 + 0.4 + 0.8


async def test_the_stream_survives_bluez_restarting_and_leaks_nothing():
    sensor = movesense()
    with FakeBlueZ(sensor) as bluez:
        async with listening(sensor.address) as (listener,):
            await listener.hears_more()
            before = resources()
            bluez.kill()
            await listener.is_told("sends no readings")
            await asyncio.sleep(0.3)
            bluez.start()
            await listener.hears_more()
            await until(lambda: resources() == before)


async def test_a_link_left_by_a_killed_gateway_is_taken_over():
    sensor = movesense()
    with FakeBlueZ(sensor) as bluez:
        bluez.adopt(sensor)
        async with listening(sensor.address) as (listener,):
            await listener.hears_more()


async def test_bad_packets_are_reported_once_and_the_stream_goes_on():
    sensor = movesense()
    for position in range(40, 0, -4):
        sensor.notifications.insert(position, b"\xff\x00junk")
    with FakeBlueZ(sensor):
        async with listening(sensor.address) as (listener,):
            await until(lambda: len(listener.readings) > 25)
    assert [problem for problem, _ in listener.problems] == ["bad_packets"]


async def test_an_error_in_a_callback_is_raised():
    sensor = movesense()
    with FakeBlueZ(sensor), pytest.raises(ZeroDivisionError):
        await run_link([Sensor(sensor.address, lambda _: 1 / 0, print)])


async def refused(words):
    for attempt in (lambda: scan(0.1), lambda: run_link([Listener("Movesense 1").sensor])):
        with pytest.raises(KinegateError, match=words):
            await attempt()


async def test_no_adapter():
    with FakeBlueZ(adapter=False):
        await refused("no Bluetooth LE adapter.*plug one in")


async def test_bluetooth_off():
    with FakeBlueZ(powered=False):
        await refused("Bluetooth is off.*power on")


async def test_no_bluez():
    with FakeBlueZ() as bluez:
        bluez.kill()
        await refused("BlueZ is not running.*start bluetooth")


async def test_bluez_hung(monkeypatch):
    monkeypatch.setattr(scanning, "CALL_TIMEOUT_S", 0.2)
    with FakeBlueZ() as bluez:
        bluez.hangs = {("StartDiscovery", None)}
        await refused("no answer in time.*restart bluetooth")


async def test_no_dbus(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", "unix:path=absent")
    await refused("D-Bus cannot be reached")
