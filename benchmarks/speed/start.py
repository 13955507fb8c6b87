"""How long `kinegate run` takes to tell systemd that it is ready, beside importing mobgap's pipeline. Linux only."""

import socket
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from benchmarks import peers
from benchmarks.rows import Row, at_most, duration
from benchmarks.speed.household import SENSORS, gateway, require, resident_mb, sensors, until
from tests.rigs.bluez import FakeBlueZ
from tests.rigs.mosquitto import Mosquitto

ROUNDS = 5
MAX_SHARE_OF_MOBGAP = 0.5
IMPORT_MOBGAP = "from mobgap.pipeline import MobilisedPipelineHealthy; print(flush=True)"


def measure(readings):
    require("dbus-daemon", "mosquitto")
    worn = sensors(readings, SENSORS, 10, speed=1)
    with tempfile.TemporaryDirectory() as scratch, Mosquitto(Path(scratch)) as broker, FakeBlueZ(*worn):
        home, cache = Path(scratch, "home"), {"NUMBA_CACHE_DIR": f"{scratch}/kernels"}
        first_s, compiler_mb = ready_s(home, worn, broker, **cache)
        yield Row("First start, which compiles", f"{duration(first_s)}, a child of {compiler_mb:.0f} MB")
        rounds = [(ready_s(home, worn, broker, **cache)[0], mobgap_s()) for _ in range(ROUNDS)]
    ours_s, peer_s = map(min, zip(*rounds, strict=True))
    if peer_s:
        yield at_most("Warm start to ready", ours_s, "importing mobgap", peer_s, MAX_SHARE_OF_MOBGAP, "{:.2f} s")
    else:
        yield Row("Warm start to ready", duration(ours_s), why_not="mobgap is not installed: run make peers")


def ready_s(home, worn, broker, **env):
    """By the wall clock. Also the peak memory of any child that compiles."""
    children_mb = [0.0]

    def is_ready():
        with suppress(TimeoutError):
            if systemd.recv(100) == b"READY=1":
                return True
        with suppress(OSError, TypeError):  # The child may end while it is read.
            children = Path(f"/proc/{daemon.pid}/task/{daemon.pid}/children").read_text().split()
            children_mb.extend(resident_mb(child, "VmHWM") for child in children)
        return False

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("")  # Linux chooses a free abstract name.
        systemd.settimeout(1)
        began_s = time.monotonic()
        with gateway(home, worn, broker, NOTIFY_SOCKET="@" + systemd.getsockname()[1:].decode(), **env) as daemon:
            until(is_ready, daemon, every_s=0)
            return time.monotonic() - began_s, max(children_mb)


def mobgap_s():
    """Zero if it is not installed."""
    if not peers.PYTHON.exists():
        return 0.0
    began_s = time.monotonic()
    with subprocess.Popen([peers.PYTHON, "-I", "-Wignore", "-c", IMPORT_MOBGAP], stdout=subprocess.PIPE) as python:
        assert python.stdout.readline(), "mobgap could not be imported"
        return time.monotonic() - began_s
