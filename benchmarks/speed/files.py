"""`analyze` over many files and over long ones, start-up aside. Linux only.

As a program, it analyzes one file and prints the CPU seconds and the peak megabytes.
"""

import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import numpy as np

from benchmarks.rows import Row, faster
from benchmarks.speed.growth import LINEAR, SCALE, grown
from benchmarks.speed.household import require, resident_mb
from benchmarks.speed.pipeline import analyze_json, best_rounds, timed
from benchmarks.speed.workload import MINUTES
from edge.cli.workers import usable_cores
from edge.models.defaults import DEFAULT_MODELS
from edge.pipeline.warm_up import prepare
from firmware_bridge.writers import write_csv
from protocols import Readings
from protocols.samples import ACC, GYR

FILES_A_CORE = 6
MIN_SHARE_OF_CORES = 0.7  # The last file leaves cores idle, and they share memory and caches.
SHORT_REPEATS = 2  # Of the workload. By then every buffer has been filled.
LONG_REPEATS = SCALE * SHORT_REPEATS
MAX_GROWTH_MB = 9  # A tenth of what keeping the extra readings would take.


def measure(readings):
    require()
    models = prepare(DEFAULT_MODELS)
    with tempfile.TemporaryDirectory() as scratch:
        csv = plain_csv(Path(scratch, "walking"), readings, 1)
        yield _many(csv, models)
        for kind, write in (("a CSV", plain_csv), ("a phyphox zip", phyphox_zip)):
            yield from _growth(kind, lambda repeats, write=write: write(Path(scratch, "long"), readings, repeats))


def _many(csv, models):
    cores = usable_cores()
    work = f"analyze, {cores * FILES_A_CORE} files on {cores} cores, wall time"
    if cores == 1:
        return Row("analyze, many files", "", why_not="this computer has one core")

    def wall_s(jobs):
        began_s = time.perf_counter()
        analyze_json([csv] * cores * FILES_A_CORE, models, jobs)
        return time.perf_counter() - began_s

    together_s, alone_s = best_rounds(lambda: wall_s(None), lambda: wall_s(1), rounds=3)
    return faster(work, together_s, "--jobs 1", alone_s, round(MIN_SHARE_OF_CORES * cores, 1))


def _growth(kind, written):
    """Yields rows that compare a long file with a short one, each analyzed in a process of its own."""
    costs = []
    for repeats in (SHORT_REPEATS, LONG_REPEATS):
        command = [sys.executable, "-m", __name__, written(repeats)]
        costs.append(map(float, subprocess.check_output(command, cwd=Path(__file__).parents[2]).split()))
    (short_s, short_mb), (long_s, long_mb) = costs
    work, short = f"analyze, {kind} of {LONG_REPEATS * MINUTES / 60:g} hours", f"{SHORT_REPEATS * MINUTES} minutes"
    yield grown(work, short, short_s, long_s, LINEAR)
    more_mb = long_mb - short_mb
    yield Row(
        "  its peak memory",
        f"{long_mb:.0f} MB",
        more_mb <= MAX_GROWTH_MB,
        f"{short}: {short_mb:.0f} MB",
        f"{more_mb:+.1f} MB",
        f"≤ +{MAX_GROWTH_MB} MB",
    )


def _repeated(readings, repeats):
    return (Readings(readings.time_s + count * MINUTES * 60, readings.values) for count in range(repeats))


def plain_csv(stem, readings, repeats):
    return write_csv(lambda: _repeated(readings, repeats), stem.with_suffix(".csv")).path


def phyphox_zip(stem, readings, repeats):
    """Writes a zip with a file for each sensor, which the reader must pair, and returns its path."""
    sensors = (("Accelerometer.csv", "m/s^2", ACC, 1.0), ("Gyroscope.csv", "rad/s", GYR, np.radians(1)))
    with zipfile.ZipFile(path := stem.with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, unit, columns, factor in sensors:
            with archive.open(name, "w") as file:
                file.write(f"Time (s),X ({unit}),Y ({unit}),Z ({unit})\n".encode())
                for part in _repeated(readings, repeats):
                    rows = np.column_stack((part.time_s, part.values[:, columns] * factor))
                    file.write(b"%.2f,%.4f,%.4f,%.4f\n" * len(rows) % tuple(rows.ravel().tolist()))
    return path


if __name__ == "__main__":
    loaded = prepare(DEFAULT_MODELS)
    Path("/proc/self/clear_refs").write_text("5")  # Forgets the peak of start-up.
    print(timed(lambda: analyze_json([Path(sys.argv[1])], loaded))(), resident_mb("self", "VmHWM"))
