"""The daemon as systemd would see it, with a socket for its notices and a file for its journal."""

import asyncio
import logging
import os
import re
import shutil
import signal
import socket
import sys
import threading

import aiohttp
import numpy as np
import pytest

from benchmarks.recordings import readings
from edge.cli import logs
from edge.config import Config
from edge.config.broker import Broker
from edge.config.sensors import Sensor
from edge.daemon import sources
from edge.daemon.live_state import LiveState
from edge.daemon.sensor import live_sensors
from edge.daemon.systemd import notify, supervised
from edge.models.model import SHIPPED
from edge.storage.outbox import open_outbox
from edge.tasks import background
from firmware_bridge.ble import link
from tests.rigs.bluez import FakeBlueZ
from tests.rigs.command import running, write_config
from tests.rigs.mosquitto import Mosquitto, eventually, free_port
from tests.rigs.movesense import FakeMovesense
from tests.rigs.phone import messages
from tests.rigs.recordings import cases

PASSWORD, TOKEN, PERSON = "correct-horse-battery", "0123456789abcdef01234567", "Wearer-17"


async def test_the_watchdog_starves_while_the_outbox_hangs(notices, tmp_path):
    released = threading.Event()
    async with open_outbox(tmp_path / "events.sqlite") as outbox:
        outbox._disk.run(lambda _: released.wait(60))
        async with supervised(outbox.disk_answers):
            await eventually(lambda: notices)
            await asyncio.sleep(0.3)
            while_hung = notices[:]
            released.set()
            await eventually(lambda: notices.count("WATCHDOG=1") > 1)
    assert while_hung == ["READY=1"]


def test_an_abstract_socket_is_told_and_a_missing_one_is_no_fault(monkeypatch, tmp_path, caplog):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("")  # Linux chooses a free abstract name.
        monkeypatch.setenv("NOTIFY_SOCKET", "@" + systemd.getsockname()[1:].decode())
        notify("READY=1")
        assert systemd.recv(100, socket.MSG_DONTWAIT) == b"READY=1"
    monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "none"))
    notify("READY=1")
    assert "cannot tell systemd" in caplog.text


async def test_bluetooth_that_comes_up_late_is_waited_for_and_the_live_state_fills(notices, tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "BLUETOOTH_RETRY_S", 0.05)
    monkeypatch.setattr(link, "POLL_INTERVAL_S", 0.05)
    belt = FakeMovesense(np.arange(60.0), np.ones((60, 6)))
    config = Config(sensors=[Sensor(name="belt", address=belt.address, make="movesense", placement="lower_back")])
    live, events = LiveState(config.worn), []
    with FakeBlueZ(belt) as bluez, live_sensors(config, [], events.extend, live, tmp_path) as sensors:
        bluez.kill()
        async with background(sources.listen(config, sensors)):
            await eventually(lambda: events)
            bluez.start()
            await eventually(lambda: live.sensors["belt"].rate_hz)
    state = live.sensors["belt"]
    assert "BlueZ is not running" in events[0].message
    assert (state.rssi_dbm, state.rate_hz, state.loss_pct) == (-60, pytest.approx(104, abs=1), 0)


async def test_a_real_daemon_is_ready_reloads_and_logs_nothing_private(notices, kinegate_home, tmp_path):
    model, journal, port, case = tmp_path / "model", tmp_path / "journal", free_port(), cases("gwalk")[1]
    shutil.copytree(SHIPPED / "freeze", model)
    broker = Mosquitto(tmp_path, login=("hall", "another"))
    login = {"url": broker.url, "username": "hall", "password": PASSWORD}
    config = write_config(kinegate_home, login, models=[str(model)], **{"page.port": 0})
    phone = f'name = "phone"\ntoken = "{TOKEN}"\nsigns = "android"\nplacement = "lower_back"\nperson = "{PERSON}"'
    config.write_text(f'{config.read_text()}[[phones]]\n{phone}\n[push]\nhost = "127.0.0.1"\nport = {port}\n')

    async def logged(words):
        await eventually(lambda: words in journal.read_text())

    with broker, journal.open("w") as stream:
        env = os.environ | {"JOURNAL_STREAM": f"{journal.stat().st_dev}:{journal.stat().st_ino}"}
        async with running("run", stderr=stream, env=env) as daemon, aiohttp.ClientSession() as client:
            await eventually(lambda: "WATCHDOG=1" in notices)
            for message in messages(case.time_s, readings(case).values, rows=500):
                assert (await client.post(f"http://127.0.0.1:{port}/push/{TOKEN}", json=message)).ok
            await client.post(f"http://127.0.0.1:{port}/push/{TOKEN}x", json={})
            await logged("<4>warning: the broker")
            (model / "model.onnx").write_bytes(b"damaged")
            daemon.send_signal(signal.SIGHUP)
            await logged("<3>error: the models stay as they were")
            config.write_text(config.read_text().replace(f'["{model}"]', "[]"))
            daemon.send_signal(signal.SIGHUP)
            await logged("<6>the models are now: none")
            daemon.terminate()
            assert (await daemon.wait(), await daemon.stdout.read()) == (0, b"")
    await eventually(lambda: notices[-1] == "STOPPING=1")
    assert notices[0] == "READY=1"
    assert b"sit_to_stand" in b"".join(path.read_bytes() for path in kinegate_home.glob("events.sqlite*"))
    text = journal.read_text()
    assert all(re.match(r"<[2346]>", line) for line in text.splitlines())
    assert not [word for word in (PASSWORD, TOKEN, PERSON, logs.HIDDEN, "sit_to_stand", "_mps") if word in text]


def test_the_journal_gets_neither_a_librarys_secret_nor_an_errors_values(tmp_path, monkeypatch):
    monkeypatch.setattr(logs, "_secrets", set())
    logs.hide_secrets(Config(broker=Broker(url="mqtt://127.0.0.1", username="hall", password="p@ss word")))
    log, journal, reading = logging.Logger("library"), tmp_path / "journal", "tremor at 5.2 Hz"
    log.addHandler(logs.StderrHandler())
    with journal.open("w") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        patch.setenv("JOURNAL_STREAM", f"{journal.stat().st_dev}:{journal.stat().st_ino}")
        try:
            float(reading)
        except ValueError:
            log.exception("p@ss word, p%40ss%20word\n<0>forged")
    first, kind, place, *_ = journal.read_text().splitlines()
    assert (first, kind) == ("<3>error: [hidden], [hidden]\\n<0>forged", "<3>ValueError")
    assert __file__ in place
    assert reading not in journal.read_text()
