import asyncio
import re
import socket
import time
from collections import deque, namedtuple
from contextlib import suppress

import aiohttp
import numpy as np
import pytest

from edge.cli.commands import app
from edge.cli.doctor import bluetooth, broker, command, machine, sensors
from edge.state import claim
from edge.storage.outbox import open_outbox
from firmware_bridge.ble import link
from firmware_bridge.files import read_file
from tests.rigs import bluez as bluez_rig
from tests.rigs.bluez import FakeBlueZ
from tests.rigs.command import running, write_config
from tests.rigs.mosquitto import Mosquitto, eventually, free_port, subscribe
from tests.rigs.movesense import FakeMovesense
from tests.rigs.phone import messages

ONE, TWO, ABSENT = (f"0C:8C:DC:00:00:0{number}" for number in (1, 2, 3))
TOKEN = "t" * 16
EMBEDDED = {"embedded_port": 0}


def sensor(gravity=9.8, **options):
    time_s = np.arange(0, 40, 0.1)
    return FakeMovesense(time_s, np.sin(time_s)[:, None] * 0.1 + [0, 0, gravity, 1, 2, 3], **{"speed": 2, **options})


def add_phone(config, port):
    with config.open("a") as file:
        file.write(f'[[phones]]\nname = "p"\nplacement = "pocket"\nsigns = "ios"\ntoken = "{TOKEN}"\n')
        file.write(f'[push]\nhost = "127.0.0.1"\nport = {port}\n')


@pytest.fixture(autouse=True)
def brisk(monkeypatch, tmp_path):
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/none")
    monkeypatch.setattr(link, "POLL_INTERVAL_S", 0.1)
    monkeypatch.setattr(bluetooth, "POLL_INTERVAL_S", 0.05)
    monkeypatch.setattr(bluetooth, "_bluez_version", lambda: (5, 66))


@pytest.fixture
def doctor(capsys):
    """Gives the exit code, and the report with single spaces."""

    def run(*arguments):
        code = app(["doctor", "--seconds", "1", *map(str, arguments)], standalone_mode=False)
        report = capsys.readouterr().out
        return code or 0, re.sub(" +", " ", report)

    return run


def test_a_sound_set_up_passes_and_its_capture_gives_the_sensors_values(doctor, kinegate_home, tmp_path):
    belt, capture = sensor(), tmp_path / "bug.jsonl"
    with FakeBlueZ(belt), Mosquitto(tmp_path) as mosquitto:
        write_config(kinegate_home, {"url": mosquitto.url}, {"belt": ONE})
        code, report = doctor("--capture", capture)
    assert code == 0
    for subject in ("config", "BlueZ", "permissions", "adapter", "broker", "models", "capture"):
        assert f"\nok {subject} " in report
    assert float(re.search(r"ok belt ([\d.]+) Hz .*, 0.0% lost", report)[1]) == pytest.approx(104, abs=0.5)
    values = np.vstack([part.values for part in read_file(capture)])
    np.testing.assert_array_equal(values, belt.values[: len(values)])
    assert capture.stat().st_mode & 0o077 == 0


def test_each_sensor_gets_its_own_fault(doctor, kinegate_home, monkeypatch):
    monkeypatch.setattr(sensors, "FIND_S", 1.5)
    lossy, misscaled = sensor(speed=8), sensor(gravity=4.9, address=TWO)
    lossy.notifications = deque(part for i, part in enumerate(lossy.notifications) if i // 2 % 5 != 4)
    with FakeBlueZ(lossy, misscaled):
        write_config(kinegate_home, EMBEDDED, {"far": ONE, "odd": TWO, "gone": ABSENT})
        code, report = doctor("--seconds", 2)
    assert code == 1
    assert float(re.search(r"FAULT far .* ([\d.]+)% lost", report)[1]) == pytest.approx(20, abs=3)
    assert re.search(r"FAULT odd it feels 0.(49|5\d) g", report)
    assert "FAULT gone no readings came" in report
    assert "ok broker a test message went through the embedded broker" in report


def test_no_fault_hides_another_and_each_has_a_remedy(doctor, kinegate_home, monkeypatch):
    closed = f"mqtt://127.0.0.1:{free_port()}"
    write_config(kinegate_home, {"url": closed}, {"typo": "12", "belt": ONE}, models=["./none", "freeze"])
    (kinegate_home / "events.sqlite").write_text("damaged" * 100)
    monkeypatch.setattr(machine.shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(10**6))
    monkeypatch.setattr(machine, "CLOCK_SLACK_S", -time.time())  # As if it said 1970.
    monkeypatch.setattr(command, "check_phones", lambda *_, **__: 1 / 0)
    code, report = doctor()
    assert code == 1
    faults = re.findall(r"^FAULT (\w+) .*\n To mend: \w", report, re.MULTILINE)
    assert faults == ["config", "BlueZ", "broker", "models", "disk", "outbox", "clock", "phones"]
    assert "ok models loaded: freeze" in report
    assert "skipped belt mend Bluetooth first" in report


@pytest.mark.parametrize(
    ("options", "remedy"), [({"adapter": False}, "plug one in"), ({"powered": False}, "turn it on")]
)
def test_an_adapter_at_fault_is_told_from_bluez(doctor, kinegate_home, options, remedy):
    with FakeBlueZ(**options), claim(kinegate_home):  # Even beside a daemon, which forbids a needless scan.
        code, report = doctor()
    assert (code, "ok BlueZ" in report) == (1, True)
    assert re.search(f"FAULT adapter .*\n To mend: {remedy}", report)
    assert "To mend: run `kinegate init`" in report


@pytest.mark.parametrize(
    ("count", "daemon_runs", "is_backlog"), [(3, True, False), (3, False, True), (machine.MAX_UNNOTED + 1, True, True)]
)
async def test_a_running_gateways_latest_events_are_no_backlog(tmp_path, count, daemon_runs, is_backlog):
    async with open_outbox(tmp_path / "events.sqlite") as outbox:
        for number in range(count):
            outbox.add("topic", str(number))
    *_, finding = machine.check_disk(tmp_path, daemon_runs=daemon_runs)
    assert (f"not yet sent: {count}" in finding.text) is is_backlog


def test_a_wrong_password_and_a_readable_one_are_told_but_not_shown(doctor, kinegate_home, tmp_path):
    with Mosquitto(tmp_path, login=("me", "right")) as mosquitto:
        write_config(kinegate_home, {"url": mosquitto.url, "username": "me", "password": "swordfish"}).chmod(0o644)
        _, report = doctor()
    assert re.search("FAULT broker .* refused .*\n To mend: check username and password", report)
    assert "chmod 600" in report
    assert "swordfish" not in report


def test_a_broker_that_lets_nothing_through_is_a_fault(doctor, kinegate_home, tmp_path, monkeypatch):
    monkeypatch.setattr(broker, "ECHO_TIMEOUT_S", 0.3)
    mosquitto = Mosquitto(tmp_path)
    (tmp_path / "acl").write_text("topic read #\n")
    with (tmp_path / "mosquitto.conf").open("a") as settings:
        print(f"acl_file {tmp_path / 'acl'}", file=settings)
    with mosquitto:
        write_config(kinegate_home, {"url": mosquitto.url})
        assert "a test message did not come back" in doctor()[1]


def test_taken_ports_are_faults_and_phones_need_no_bluetooth(doctor, kinegate_home):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        add_phone(write_config(kinegate_home, {"embedded_port": port}), port)
        _, report = doctor()
    assert {"broker", "phones"} <= set(re.findall(r"^FAULT (\w+)", report, re.MULTILINE))
    assert "skipped Bluetooth" in report
    assert TOKEN not in report


async def test_a_phone_is_measured_too(doctor, kinegate_home):
    add_phone(write_config(kinegate_home, EMBEDDED), port := free_port())
    batches = deque(messages(np.arange(0, 8, 0.04), np.tile([0, 9.8, 0, 1, 2, 3], (200, 1)), "ios"))
    checking = asyncio.create_task(asyncio.to_thread(doctor))
    async with aiohttp.ClientSession() as app:
        while batches and not checking.done():
            await asyncio.sleep(0.02)
            with suppress(aiohttp.ClientConnectionError):
                async with app.post(f"http://127.0.0.1:{port}/push/{TOKEN}", json=batches[0]):
                    batches.popleft()
    code, report = await checking
    assert code == 0
    assert re.search(r"warning p 25.0 Hz, 0.0% lost.*\n To mend: set the app's sampling rate", report)


def test_a_user_whom_the_bus_denies_is_told_of_the_group(doctor, monkeypatch):
    denying = bluez_rig.CONFIG.replace(
        "</policy>", '<deny send_destination="org.bluez" send_type="method_call"/></policy>'
    )
    monkeypatch.setattr(bluez_rig, "CONFIG", denying)
    with FakeBlueZ():
        assert re.search("FAULT permissions .*\n To mend: add the user to the `bluetooth` group", doctor()[1])


def test_a_sensor_that_another_program_holds_is_left_alone(doctor, kinegate_home):
    belt = sensor()
    write_config(kinegate_home, EMBEDDED, {"belt": ONE})
    with FakeBlueZ(belt) as bluez:
        bluez.adopt(belt)
        assert "warning belt another program" in doctor()[1]
        assert not [call for call in bluez.calls if call[1]]


async def test_a_running_daemon_is_recognised_and_not_disturbed(doctor, kinegate_home, tmp_path):
    with FakeBlueZ(sensor(speed=1)) as bluez, Mosquitto(tmp_path) as mosquitto:
        write_config(kinegate_home, {"url": mosquitto.url}, {"belt": ONE}, models=[])
        async with subscribe(mosquitto.url) as heard, running("run") as daemon:
            await heard.until_status("online")
            await eventually(lambda: ("WriteValue", ONE) in bluez.calls)
            before = len(bluez.calls)
            code, report = await asyncio.to_thread(doctor)
            assert not {"StartDiscovery", "Connect", "Disconnect"} & {method for method, _ in bluez.calls[before:]}
            await heard.until(lambda: heard.messages[-1].topic.matches("kinegate/hall/doctor"))
            assert (heard.statuses, daemon.returncode) == (["online"], None)
    assert code == 0
    assert "ok gateway one is running" in report
    assert "ok belt it is connected" in report
