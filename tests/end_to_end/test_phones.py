"""A real pocket recording, pushed as two phones to a real `kinegate run`, reaches a Mosquitto subscriber."""

import asyncio
import subprocess
from contextlib import nullcontext

import aiohttp
import numpy as np
import pytest
from pydantic import SecretStr

import edge
from benchmarks.recordings import readings
from edge.config import Config
from edge.config.sensors import Phone, Push, Sensor, new_token
from edge.daemon.live_state import LiveState
from edge.daemon.sensor import live_sensors
from edge.daemon.sources import listen
from edge.tasks import background
from tests.rigs.bluez import FakeBlueZ
from tests.rigs.command import running, write_config
from tests.rigs.mosquitto import Mosquitto, eventually, free_port, subscribe
from tests.rigs.movesense import FakeMovesense
from tests.rigs.phone import messages
from tests.rigs.recordings import cases

PLATFORMS = ("android", "ios")


async def test_two_phones_and_no_bluetooth_give_the_files_events(public_set, tmp_path, kinegate_home, monkeypatch):
    rows = np.loadtxt(
        min(public_set("pocket-tug").glob("DATA/s*/*_sp.csv")), delimiter=",", skiprows=1, usecols=range(7)
    )
    time_s, values = (rows[:, 6] - rows[0, 6]) / 1000, np.hstack((rows[:, :3], np.degrees(rows[:, 3:6])))
    header = "time_s,acc_x_mps2,acc_y_mps2,acc_z_mps2,gyr_x_dps,gyr_y_dps,gyr_z_dps"
    np.savetxt(tmp_path / "tug.csv", np.column_stack((time_s, values)), delimiter=",", header=header, comments="")
    expected = [event for event in edge.analyze(tmp_path / "tug.csv", "pocket") if event.type != "quality"]
    assert {"tug", "turn"} <= {event.type for event in expected}

    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/no-bus")
    port = free_port()
    with Mosquitto(tmp_path) as broker:
        config = write_config(kinegate_home, {"url": broker.url}, record=True)
        lines = ["[push]", 'host = "127.0.0.1"', f"port = {port}"]
        for name in PLATFORMS:
            lines += ["[[phones]]", f'name = "{name}"', f'token = "{name}-0123456789abc"', f'signs = "{name}"']
            lines += ['placement = "pocket"']
        config.write_text(config.read_text() + "\n".join(lines))
        async with subscribe(broker.url) as heard, running("run", stderr=subprocess.PIPE) as daemon:
            while b"listening for phones" not in (line := await daemon.stderr.readline()):
                assert line
            async with aiohttp.ClientSession() as client:

                async def push(name):
                    sent = messages(time_s, values, name)
                    sent[3:5] = sent[4], sent[3], sent[4]
                    for message in sent:
                        await client.post(f"http://127.0.0.1:{port}/push/{name}-0123456789abc", json=message)

                await asyncio.gather(*map(push, PLATFORMS))
            await heard.until(lambda: sum(event.get("problem") == "disconnected" for event in heard.events) == 2)
            daemon.terminate()
            assert await daemon.wait() == 0
            assert b"0123456789abc" not in await daemon.stderr.read()

    for name in PLATFORMS:
        events = [event for event in heard.events if event["sensor"] == name and event["type"] != "quality"]
        assert [event["type"] for event in events] == [event.type for event in expected]
        for event, alike in zip(events, expected, strict=True):
            assert (event["start_s"], event["end_s"]) == pytest.approx((alike.start_s, alike.end_s), abs=0.02)
            assert event.get("angle_deg") == pytest.approx(getattr(alike, "angle_deg", None), abs=0.5)
            assert event["time"].startswith("2023-11-14")
    assert len(list(kinegate_home.glob("recordings/*.kinegate"))) == 2


@pytest.mark.parametrize("bluetooth", [True, False])
async def test_a_phone_works_beside_a_bluetooth_sensor_even_with_no_adapter(bluetooth, tmp_path, monkeypatch):
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/no-bus")
    case, events = cases("gwalk")[1], []
    belt = FakeMovesense(case.time_s, readings(case).values, address="0C:8C:DC:00:00:01")
    phone = Phone(name="phone", token=SecretStr(new_token()), signs="ios", placement="lower_back")
    sensor = Sensor(name="belt", address=belt.address, make="movesense", placement="lower_back")
    config = Config(sensors=[sensor], phones=[phone], push=Push(host="127.0.0.1", port=free_port()))

    def heard(name, kind):
        return any(event.sensor == name and kind in (event.type, getattr(event, "problem", None)) for event in events)

    sensors = live_sensors(config, [], events.extend, LiveState(config.worn), tmp_path)
    with FakeBlueZ(belt) if bluetooth else nullcontext(), sensors as lives:
        async with background(listen(config, lives)), aiohttp.ClientSession() as client:
            await eventually(lambda: heard("belt", "turn" if bluetooth else "disconnected"))
            for message in messages(case.time_s, readings(case).values, "ios", rows=200):
                await client.post(config.push.url(phone, "127.0.0.1"), json=message)
    assert heard("phone", "turn")
