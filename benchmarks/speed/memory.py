"""The resident memory of real `kinegate` processes, with the embedded broker and the default model. Linux only."""

import re
import tempfile
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import numpy as np

from benchmarks.peers import imported_mobgap
from benchmarks.rows import NotMeasured, Row, at_most
from benchmarks.speed.household import SENSORS, compile_kernels, gateway, process, require, resident_mb, sensors, until
from firmware_bridge.recorder import Recorder
from protocols import Readings
from protocols.recording import RecordingHeader
from protocols.samples import RATE_HZ
from tests.rigs.bluez import FakeBlueZ
from tests.rigs.command import KINEGATE, committed, write_config

PLAYED_S = 300  # Every ring has been filled by then.
SPEED = 15  # This overstates memory by about 2 MB a sensor, since the latest minute of packets is kept.
LONG_HOURS = 12
SETTLED_HOURS = 2  # By then the allocator's pools have filled.
MAX_GROWTH_MB = 1  # A leak of a third of a byte a sample would exceed this.


def measure(readings):
    require("dbus-daemon", "mosquitto")
    compile_kernels(readings)
    with tempfile.TemporaryDirectory() as scratch:
        early_mb, late_mb = replay_mb(readings, Path(scratch))
        peak_mb = live_mb(readings, Path(scratch, "live"))
    work = f"Peak memory with {SENSORS} sensors"
    try:
        with imported_mobgap() as python:
            mobgap_mb = resident_mb(python.pid)
        yield at_most(work, peak_mb, "mobgap after its import", mobgap_mb, 1, "{:.0f} MB")
    except NotMeasured as why:
        yield Row(work, f"{peak_mb:.0f} MB", why_not=str(why))
    yield Row(
        f"Memory in hour {LONG_HOURS} of a replay",
        f"{late_mb:.1f} MB",
        late_mb - early_mb < MAX_GROWTH_MB,
        f"in hour {SETTLED_HOURS} {early_mb:.1f} MB",
        f"{late_mb - early_mb:+.1f} MB",
        f"< {MAX_GROWTH_MB}",
    )


def live_mb(readings, home):
    """Returns the gateway's peak memory once its page has had a visitor, and its sensors have finished streaming."""
    worn = sensors(readings, SENSORS, PLAYED_S, SPEED)
    with FakeBlueZ(*worn), gateway(home, worn) as daemon:
        until(lambda: all(sensor.streaming for sensor in worn), daemon)
        build_opener(ProxyHandler({})).open(re.search(r"the page is at (\S+)", (home / "log").read_text())[1]).close()
        until(lambda: all(sensor.finished.is_set() for sensor in worn), daemon)
        assert any(event["type"] == "walk" for event in committed(home)), "the daemon measured nothing"
        return resident_mb(daemon.pid, "VmHWM")


def replay_mb(readings, home):
    """Returns the median memory in an early hour and in the last, sampled at each event."""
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
