"""The commands as real processes, on the simulated wearer."""

import asyncio
import os
import shutil
import signal
import subprocess
import sys
from importlib.metadata import version

import numpy as np
import pytest

from edge.config.file import read_config
from edge.models.model import SHIPPED
from firmware_bridge import simulator
from firmware_bridge.recorder import Recorder
from protocols import parse_event
from protocols.clinical import TUG_PHASES
from protocols.recording import RecordingHeader
from tests.rigs.bluez import FakeBlueZ
from tests.rigs.command import KINEGATE, committed, kinegate, running, write_config
from tests.rigs.mosquitto import Mosquitto, eventually, free_port, subscribe
from tests.rigs.movesense import FakeMovesense

SCRIPTED = {activity.type for activity in simulator.SCRIPT} | {"tug", "activity"}
WORN = "--placement=lower_back"


def record(path, until_s=simulator.DURATION_S):
    with Recorder(path, RecordingHeader("belt/#1", "lower_back", simulated=True)) as recorder:
        for readings in simulator.readings(0.0):
            if readings.time_s[-1] < until_s:
                recorder.write(readings)
    return path


@pytest.fixture(scope="module")
def wearer(tmp_path_factory):
    return record(tmp_path_factory.mktemp("wearer") / "wearer.kinegate")


def only_error(done):
    """A failure's one line."""
    (line,) = (line for line in done.stderr.splitlines() if "compiling" not in line)
    assert (done.returncode != 0, done.stdout, line[:7]) == (True, "", "error: ")
    return line


def test_the_demo_prints_its_script_marked_simulated_and_keeps_no_state(kinegate_home):
    done = kinegate("demo", "--once", "--speed=0")
    lines = done.stdout.splitlines()
    assert done.returncode == 0, done.stderr
    at_home = {"activity", "fall", "fall_outcome", "hand_task", "rest_tremor"}
    assert {line.split()[4] for line in lines} == SCRIPTED | set(TUG_PHASES) | at_home
    assert len({(line.split()[0], line.split(maxsplit=5)[5]) for line in lines}) == len(lines)
    assert {"sitting:", "lying:"} <= {line.split()[5] for line in lines if line.split()[4] == "activity"}
    assert [line.split()[5] for line in lines if line.split()[4].startswith("fall")] == ["impact", "back_on_feet:"]
    (tug,) = (line.split() for line in lines if line.split()[4] == "tug")
    assert 15 < float(tug[2]) - float(tug[0]) < 22
    assert all(line.endswith("[simulated]") for line in lines)
    assert done.stderr.count("not a medical device") == 1
    assert not kinegate_home.exists()


def test_the_demo_ends_quietly_when_its_reader_leaves():
    with subprocess.Popen([KINEGATE, "demo", "--speed=0"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as demo:
        demo.stdout.readline()
        demo.stdout.close()
        assert b"rror" not in demo.stderr.read()


async def test_ctrl_c_ends_the_demo_well_even_if_pressed_twice():
    async with running("demo", "--speed=10") as demo:
        await demo.stdout.readline()
        demo.send_signal(signal.SIGINT)
        await asyncio.sleep(0.05)
        demo.send_signal(signal.SIGINT)
        assert await demo.wait() == 0


def test_analyze_goes_on_after_a_bad_file_and_says_when_nothing_happened(wearer, tmp_path):
    (tmp_path / "bad\x1b[2J.csv").write_text("not,a,recording\n")
    record(tmp_path / "still.kinegate", until_s=3.9)
    done = kinegate("analyze", "bad\x1b[2J.csv", "still.kinegate", wearer, WORN, "--json", cwd=tmp_path)
    events = [parse_event(line) for line in done.stdout.splitlines()]
    assert done.returncode == 1
    assert {event.type for event in events} == SCRIPTED
    assert {(event.source, event.simulated) for event in events if event.type != "activity"} == {(str(wearer), True)}
    assert r"error: bad\x1b[2J.csv" in done.stderr
    assert "still.kinegate: no events" in done.stderr


def test_analyze_prints_a_table_even_on_an_ascii_terminal(wearer):
    done = kinegate("analyze", wearer, WORN, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    title, heading, *rows = done.stdout.splitlines()
    assert (done.returncode, title, heading.split()) == (0, str(wearer), ["start", "end", "event", "details"])
    assert {row.split()[4] for row in rows} == SCRIPTED | set(TUG_PHASES)


async def test_replay_says_what_it_waits_for_and_the_next_sends_that_first(wearer, tmp_path, kinegate_home):
    broker = Mosquitto(tmp_path)
    write_config(kinegate_home, {"embedded_port": 0})
    command = ("replay", wearer, WORN, "--speed=0", "--broker", broker.url)
    async with running(*command, stderr=subprocess.PIPE) as replay:
        await replay.stderr.readuntil(b"waiting for the broker")
        replay.send_signal(signal.SIGINT)
        assert await replay.wait() == 130
    left = committed(kinegate_home)
    with broker:
        async with subscribe(broker.url) as heard, running(*command) as replay:
            await heard.until_status("offline")
            assert await replay.wait() == 0
    assert {event["type"] for event in left} == SCRIPTED
    assert heard.events[: len(left)] == left
    assert len({event["id"] for event in heard.events}) == len(heard.events) == 2 * len(left)
    assert heard.event_messages[0].topic.value == "kinegate/hall/belt%2F%231/activity"


async def test_stopping_the_daemon_in_mid_walk_publishes_the_walk_then_offline(kinegate_home):
    walking = [readings for readings in simulator.readings(0.0) if readings.time_s[-1] < 9]
    sensor = FakeMovesense(np.concatenate([r.time_s for r in walking]), np.vstack([r.values for r in walking]))
    port = free_port()
    write_config(kinegate_home, {"embedded_port": port}, {"belt": sensor.address})
    with FakeBlueZ(sensor):
        async with running("run") as daemon:
            await eventually(lambda: sensor.finished.is_set() and committed(kinegate_home))
            async with subscribe(f"mqtt://127.0.0.1:{port}") as heard:
                await heard.until_status("online")
                daemon.terminate()
                await heard.until_status("offline")
            assert await daemon.wait() == 0
    assert "walk" in [event["type"] for event in heard.events]


def test_scan_prints_a_config_that_loads(tmp_path):
    with FakeBlueZ(FakeMovesense(np.arange(2.0), np.zeros((2, 6)), name='Movesense "1"\n[broker]')):
        (tmp_path / "config.toml").write_text(kinegate("scan").stdout)
    (sensor,) = read_config(tmp_path / "config.toml").sensors
    assert (sensor.address, sensor.make) == ("0C:8C:DC:00:00:01", "movesense")


def test_no_adapter_gives_a_remedy(tmp_path, kinegate_home):
    with FakeBlueZ(adapter=False), Mosquitto(tmp_path) as broker:
        write_config(kinegate_home, {"url": broker.url}, {"belt": "0C:8C:DC:00:00:01"})
        assert "plug one in" in only_error(kinegate("scan"))
        done = kinegate("run")
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert "plug one in" in done.stderr.splitlines()[-1]


def test_a_corrupt_model_is_refused_at_start_by_name(kinegate_home):
    write_config(kinegate_home, {"embedded_port": 0}, {"belt": "0C:8C:DC:00:00:01"}, models=["./mine"])
    shutil.copytree(SHIPPED / "freeze", kinegate_home / "mine")
    (kinegate_home / "mine" / "model.onnx").write_bytes(b"damaged")
    with FakeBlueZ():
        assert f"model '{kinegate_home / 'mine'}': model.onnx is damaged" in only_error(kinegate("run"))


@pytest.mark.parametrize(
    ("command", "remedy"),
    [
        ("run", "kinegate scan"),
        ("demo --speed nan", "1 for real time"),
        ("demo --speed -1", "1 for real time"),
        ("analyze walk.csv", "lower_back, pocket"),
        (f"analyze walk.csv {WORN} --height 172", "in metres"),
        (f"replay walk.csv {WORN} --broker 127.0.0.1", "mqtt://HOST:PORT"),
        (f"replay walk.csv {WORN}", "check the path"),
    ],
)
def test_a_mistake_gets_one_line_with_a_remedy(command, remedy):
    assert remedy in only_error(kinegate(*command.split()))


@pytest.mark.parametrize(("flag", "words"), [("--help", "analyze"), ("--version", version("kinegate"))])
def test_help_and_version_load_no_numba(flag, words):
    done = subprocess.run([sys.executable, "-X", "importtime", KINEGATE, flag], capture_output=True, text=True)
    assert (done.returncode, words in done.stdout) == (0, True)
    assert ("typer" in done.stderr, "numba" in done.stderr) == (True, False)
