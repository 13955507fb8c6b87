"""What a start costs with nothing compiled and with everything: for `analyze`, and for a gateway. Linux only."""

import os
import resource
import socket
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from benchmarks.peers import ONE_THREAD, imported_mobgap
from benchmarks.rows import NotMeasured, Row, at_most, duration
from benchmarks.speed.household import SENSORS, compile_kernels, gateway, require, sensors, until
from benchmarks.speed.pipeline import best_rounds
from tests.rigs.bluez import FakeBlueZ
from tests.rigs.command import KINEGATE
from tests.rigs.mosquitto import Mosquitto

TUG = Path(__file__).parents[2] / "examples" / "tug.csv"
ANALYZE_ROUNDS = 3
MAX_TIMES_WARM_ANALYZE = 10
MAX_TIMES_WARM_READY = 1.5
MAX_SHARE_OF_MOBGAP = 0.5


def measure(readings):
    require()
    yield _first_analyze()
    require("dbus-daemon", "mosquitto")
    yield from _gateway_starts(readings)


def _first_analyze():
    """Returns the row for `analyze` with an empty cache, beside the run that follows it."""
    rounds = []
    for _ in range(ANALYZE_ROUNDS):
        with tempfile.TemporaryDirectory() as cache:
            rounds.append((analyze_cpu_s(cache), analyze_cpu_s(cache)))
    first_s, warm_s = map(min, zip(*rounds, strict=True))
    return at_most(
        "First analyze of a TUG, CPU time", first_s, "a warm one", warm_s, MAX_TIMES_WARM_ANALYZE, "{:.2f} s"
    )


def analyze_cpu_s(cache):
    """Returns the CPU time of the command and its children, with this folder as numba's cache."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [KINEGATE, "analyze", TUG, "--placement=lower_back", "--height=1.7", "--json"]
    done = subprocess.run(command, env=os.environ | ONE_THREAD | {"NUMBA_CACHE_DIR": cache}, capture_output=True)
    assert b'"type":"tug"' in done.stdout, f"it found no TUG: {done.stderr.decode()}"
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _gateway_starts(readings):
    worn = sensors(readings, SENSORS, 10, speed=1)
    with tempfile.TemporaryDirectory() as scratch:
        home, cache = Path(scratch, "home"), f"{scratch}/kernels"
        prepared_s, compiler_mb = compile_kernels(readings, NUMBA_CACHE_DIR=cache)
        yield Row("First start, until it has compiled", f"{duration(prepared_s)}, a child of {compiler_mb:.0f} MB")
        with Mosquitto(Path(scratch)) as broker, FakeBlueZ(*worn):
            first_s, warm_s, peer_s = best_rounds(
                lambda: ready_s(home, worn, broker, tempfile.mkdtemp(dir=scratch)),
                lambda: ready_s(home, worn, broker, cache),
                mobgap_s,
            ).tolist()
    yield at_most("First start to ready", first_s, "a warm one", warm_s, MAX_TIMES_WARM_READY, "{:.2f} s")
    if peer_s:
        yield at_most("Warm start to ready", warm_s, "importing mobgap", peer_s, MAX_SHARE_OF_MOBGAP, "{:.2f} s")
    else:
        yield Row("Warm start to ready", duration(warm_s), why_not="mobgap cannot be imported: run make peers")


def ready_s(home, worn, broker, cache):
    """Returns the wall time until a gateway tells systemd that it is ready, with this folder as numba's cache."""

    def is_ready():
        with suppress(TimeoutError):
            return b"READY=1" in systemd.recv(1000).split()
        return False

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("")  # Linux chooses a free abstract name.
        systemd.settimeout(1)
        address, began_s = "@" + systemd.getsockname()[1:].decode(), time.monotonic()
        with gateway(home, worn, broker, NOTIFY_SOCKET=address, NUMBA_CACHE_DIR=cache) as daemon:
            until(is_ready, daemon, every_s=0)
            return time.monotonic() - began_s


def mobgap_s():
    """Returns the wall time of importing mobgap's pipeline, or zero if it cannot be imported."""
    began_s = time.monotonic()
    with suppress(NotMeasured), imported_mobgap():
        return time.monotonic() - began_s
    return 0.0
