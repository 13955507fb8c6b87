"""What the daemon's benchmarks share: fake sensors that play the readings, and processes to measure. Linux only."""

import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.rows import NotMeasured
from protocols.samples import RATE_HZ
from tests.rigs.command import KINEGATE, write_config
from tests.rigs.movesense import FakeMovesense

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
    write_config(home, {"url": broker.url} if broker else {"embedded_port": 0}, addresses)
    with process(home, KINEGATE, "run", **env) as daemon:
        yield daemon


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
