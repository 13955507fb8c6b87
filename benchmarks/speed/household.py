"""What the daemon's benchmarks share: fake sensors that play the readings, and processes to measure. Linux only."""

import asyncio
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import aiomqtt
import numpy as np

from benchmarks.rows import NotMeasured
from protocols.samples import RATE_HZ
from protocols.topics import health_topic
from tests.rigs.bluez import FakeBlueZ
from tests.rigs.command import KINEGATE, write_config
from tests.rigs.mosquitto import Mosquitto
from tests.rigs.movesense import FakeMovesense

GATEWAY = "hall"
SENSORS = 8
PATIENCE_S = 1800  # For a first start on a Pi.


def require(*programs):
    if sys.platform != "linux":
        raise NotMeasured("it needs Linux")
    for program in programs:
        if not shutil.which(program, path=f"{os.environ['PATH']}:/usr/sbin"):
            raise NotMeasured(f"{program} is not installed: sudo apt install {program}")


def sensors(readings, count, duration_s, speed, kind=FakeMovesense):
    """Returns fake sensors that each begin at another place in the readings, so that they do not all turn at once."""
    time_s = np.arange(round(duration_s * RATE_HZ)) / RATE_HZ
    firsts = np.linspace(0, len(readings.values), count, endpoint=False, dtype=int)
    return [
        kind(
            time_s,
            readings.values.take(first + np.arange(len(time_s)), axis=0, mode="wrap"),
            speed=speed,
            address=f"0C:8C:DC:00:00:{number:02X}",
        )
        for number, first in enumerate(firsts)
    ]


@contextmanager
def gateway(home, worn, broker=None, **env):
    """Starts `kinegate run` with sensors named 0, 1 and so on. With no `broker` it has the embedded one."""
    addresses = {str(number): sensor.address for number, sensor in enumerate(worn)}
    write_config(home, {"url": broker.url} if broker else {"embedded_port": 0}, addresses, gateway=GATEWAY)
    with process(home, KINEGATE, "run", **env) as daemon:
        yield daemon


def compile_kernels(readings, **env):
    """Runs a gateway until its health says that it has prepared, so that the next one measures from its first packet.

    Returns the wall time that this took, and the peak megabytes of any child that compiled.
    """
    worn, children_mb = sensors(readings, 1, 10, speed=1), [0.0]

    async def until_prepared():
        async with aiomqtt.Client("127.0.0.1", broker.port) as client:
            await client.subscribe(health_topic(GATEWAY))
            async for message in client.messages:
                if not json.loads(message.payload)["preparing"]:
                    return

    def is_prepared():
        with suppress(OSError, TypeError):  # A thread or a child may end while it is read.
            for children in Path(f"/proc/{daemon.pid}/task").glob("*/children"):
                children_mb.extend(resident_mb(child, "VmHWM") for child in children.read_text().split())
        return prepared.done()

    with (
        tempfile.TemporaryDirectory() as scratch,
        ThreadPoolExecutor() as threads,  # The listener ends when the broker does.
        Mosquitto(Path(scratch)) as broker,
        FakeBlueZ(*worn),
    ):
        prepared, began_s = threads.submit(asyncio.run, until_prepared()), time.monotonic()
        with gateway(Path(scratch, "home"), worn, broker, **env) as daemon:
            until(is_prepared, daemon)
            prepared.result()
            return time.monotonic() - began_s, max(children_mb)


@contextmanager
def process(home, *command, **env):
    """Runs a command until the block ends. Its standard error is `home / "log"`, and is added to any error."""
    home.mkdir(exist_ok=True)
    env = os.environ | {"KINEGATE_HOME": str(home)} | env
    with (
        (home / "log").open("w") as log,
        subprocess.Popen(command, env=env, stdout=subprocess.PIPE, stderr=log) as child,
    ):
        try:
            yield child
            assert child.poll() in (None, 0), f"{command[0]} failed"
        except BaseException as error:
            error.add_note((home / "log").read_text())
            raise
        finally:
            child.terminate()


def until(condition, *children, every_s=0.1):
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline_s, "it is taking too long"
        assert all(child.poll() is None for child in children), "it has stopped"
        time.sleep(every_s)


def cpu_s(pid):
    """Returns the user and system time of all a process's threads, to the nanosecond."""
    return time.clock_gettime(~pid << 3 | 2)  # What clock_getcpuclockid(3) gives, which Python lacks.


def resident_mb(pid, field="VmRSS"):
    return int(re.search(rf"{field}:\s+(\d+) kB", Path(f"/proc/{pid}/status").read_text())[1]) * 1024 / 1e6
