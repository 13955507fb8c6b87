"""The resident memory of real `kinegate` processes, each with the embedded broker and the default model. Linux only.

numba puts off most of its import until a kernel first runs, so the limit is set by a process that has run a trivial
one. The bare import is shown too. Resident memory counts libraries' pages, which the system can take back, and which
the daemon gives back once its kernels are loaded. So the anonymous part, which is its own for good, is shown as well.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import numpy as np

from benchmarks.rows import Row, at_most
from benchmarks.speed.household import SENSORS, gateway, process, require, resident_mb, sensors, until
from firmware_bridge.recorder import Recorder
from protocols import Readings
from protocols.recording import RecordingHeader
from protocols.samples import RATE_HZ
from tests.rigs.bluez import FakeBlueZ
from tests.rigs.command import KINEGATE, committed, write_config

MAX_TIMES_IMPORTS = 1.25
PLAYED_S = 300  # Every ring has been filled by then.
SPEED = 15  # This overstates memory by about 2 MB a sensor, since the latest minute of packets is kept.
LONG_HOURS = 12
SETTLED_HOURS = 2  # By then the allocator's pools have filled.
MAX_GROWTH_MB = 1  # A leak of a third of a byte a sample would exceed this.
FIELDS = ("VmHWM", "RssAnon")


def measure(readings):
    require("dbus-daemon")
    bare_mb, _ = imported_mb("pass")
    used_mb, used_anonymous_mb = imported_mb("numba.njit(lambda: 1)()")
    with tempfile.TemporaryDirectory() as scratch:
        early_mb, late_mb = replay_mb(readings, Path(scratch))  # First, since it also fills the kernels' cache.
        peak_mb, anonymous_mb = live_mb(readings, Path(scratch, "live"))
    peer = "numba, once used, and onnxruntime"
    yield at_most(f"Peak memory with {SENSORS} sensors", peak_mb, peer, used_mb, MAX_TIMES_IMPORTS, "{:.0f} MB")
    yield Row(
        "  the same",
        f"{peak_mb:.0f} MB",
        peer=f"the bare imports {bare_mb:.0f} MB",
        ratio=f"{peak_mb / bare_mb:.2f} × as much",
    )
    yield Row("  of which anonymous", f"{anonymous_mb:.0f} MB", peer=f"{peer} {used_anonymous_mb:.0f} MB")
    yield Row(
        f"Memory in hour {LONG_HOURS} of a replay",
        f"{late_mb:.1f} MB",
        late_mb - early_mb < MAX_GROWTH_MB,
        f"in hour {SETTLED_HOURS} {early_mb:.1f} MB",
        f"{late_mb - early_mb:+.1f} MB",
        f"< {MAX_GROWTH_MB}",
    )


def imported_mb(then):
    command = [sys.executable, "-c", f"import numba, onnxruntime; {then}; print(flush=True); input()"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as python:
        python.stdout.readline()
        figures = [resident_mb(python.pid, field) for field in FIELDS]
        python.communicate(b"\n")
    return figures


def live_mb(readings, home):
    """The most of each field while the sensors stream through bleak, once the page has had a visitor."""
    worn, seen = sensors(readings, SENSORS, PLAYED_S, SPEED), []

    def has_finished():
        seen.append([resident_mb(daemon.pid, field) for field in FIELDS])
        return all(sensor.finished.is_set() for sensor in worn)

    with FakeBlueZ(*worn), gateway(home, worn) as daemon:
        until(lambda: all(sensor.streaming for sensor in worn), daemon)
        build_opener(ProxyHandler({})).open(re.search(r"the page is at (\S+)", (home / "log").read_text())[1]).close()
        until(has_finished, daemon)
        assert any(event["type"] == "walk" for event in committed(home)), "the daemon measured nothing"
    return np.max(seen, axis=0)


def replay_mb(readings, home):
    """The median of an early hour and of the last, sampled at each event."""
    duration_s, file = readings.time_s[-1] + 1 / RATE_HZ, home / "long.kinegate"
    with Recorder(file, RecordingHeader("long", "lower_back")) as recorder:
        for offset_s in np.arange(0, (LONG_HOURS + 1) * 3600, duration_s):  # An hour more, to measure a live process.
            recorder.write(Readings(readings.time_s + offset_s, readings.values.astype(np.float32)))
    hours = {SETTLED_HOURS: [], LONG_HOURS: []}
    write_config(home, {"embedded_port": 0})
    with process(home, KINEGATE, "replay", file, "--placement=lower_back", "--speed=0") as daemon:
        for line in daemon.stdout:
            if (hour := float(line.split()[0]) // 3600 + 1) in hours:
                hours[hour].append(resident_mb(daemon.pid))
        daemon.wait()
    return [np.median(samples) for samples in hours.values()]
