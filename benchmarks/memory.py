"""The resident memory of real `kinegate` processes, each with the embedded broker and the default model. Linux only."""

import os
import re
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from firmware_bridge.recorder import Recorder
from protocols import Readings
from protocols.recording import RecordingHeader
from protocols.samples import RATE_HZ
from tests.rigs.bluez import FakeBlueZ
from tests.rigs.command import KINEGATE, write_config
from tests.rigs.movesense import FakeMovesense

MAX_MB = 220
LONG_HOURS = 12
SETTLED_HOURS = 2  # By then the allocator's pools have filled.
MAX_GROWTH_MB = 1  # A leak of a third of a byte a sample would exceed this.
LIVE_TIMEOUT_S = 600


def measure(readings):
    """Yields (what, figure, whether it meets its limit or None)."""
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch)
        for start in ("first start", "later start"):  # The first finds the kernels' cache empty.
            peak_mb, own_mb, child_mb = live_mb(readings, home)
            yield f"Peak memory of `run`, {start}", f"{peak_mb:.1f} MB, {own_mb:.0f} anonymous", peak_mb < MAX_MB
            if child_mb:
                yield "  and of its child while that compiles", f"{child_mb:.0f} MB", None
        early_mb, late_mb = replay_mb(readings, home)
        what = f"Memory of `replay` in hours {SETTLED_HOURS} and {LONG_HOURS}"
        yield what, f"{early_mb:.1f} and {late_mb:.1f} MB", late_mb - early_mb < MAX_GROWTH_MB


def live_mb(readings, home):
    """With five minutes of readings from one sensor, through bleak."""
    part = slice(300 * RATE_HZ)
    sensor = FakeMovesense(readings.time_s[part], readings.values[part], speed=30)
    write_config(home, {"embedded_port": 0}, {"belt": sensor.address})
    with FakeBlueZ(sensor), kinegate(home, "run") as daemon:
        child_mb = 0.0
        for _ in range(LIVE_TIMEOUT_S):
            with suppress(OSError, TypeError):  # The child may end while it is read.
                for child in Path(f"/proc/{daemon.pid}/task/{daemon.pid}/children").read_text().split():
                    child_mb = max(child_mb, resident_mb(child, "VmHWM"))
            if sensor.finished.wait(1) or daemon.poll() is not None:
                break
        assert sensor.finished.is_set(), "the daemon did not take the readings"
        peak_mb, own_mb = resident_mb(daemon.pid, "VmHWM"), resident_mb(daemon.pid, "RssAnon")
        daemon.terminate()
    return peak_mb, own_mb, child_mb


def replay_mb(readings, home):
    """The median of an early hour and of the last, sampled at each event."""
    duration_s = readings.time_s[-1] + 1 / RATE_HZ
    with Recorder(home / "long.kinegate", RecordingHeader("long", "lower_back")) as recorder:
        for offset_s in np.arange(0, (LONG_HOURS + 1) * 3600, duration_s):  # An hour more, to measure a live process.
            recorder.write(Readings(readings.time_s + offset_s, readings.values.astype(np.float32)))
    hours = {SETTLED_HOURS: [], LONG_HOURS: []}
    with kinegate(home, "replay", home / "long.kinegate", "--placement=lower_back", "--speed=0") as daemon:
        for line in daemon.stdout:
            if (hour := float(line.split()[0]) // 3600 + 1) in hours:
                hours[hour].append(resident_mb(daemon.pid, "VmRSS"))
    return [np.median(samples) for samples in hours.values()]


@contextmanager
def kinegate(home, *arguments):
    env = os.environ | {"KINEGATE_HOME": str(home), "NUMBA_CACHE_DIR": str(home / "kernels")}
    with (
        (home / "log").open("w") as log,
        subprocess.Popen([KINEGATE, *arguments], env=env, stdout=subprocess.PIPE, stderr=log) as daemon,
    ):
        try:
            yield daemon
            assert daemon.wait() == 0, "the daemon failed"
        except BaseException as error:
            daemon.kill()
            error.add_note((home / "log").read_text())
            raise


def resident_mb(pid, field):
    return int(re.search(rf"{field}:\s+(\d+) kB", Path(f"/proc/{pid}/status").read_text())[1]) * 1024 / 1e6
