"""Times `kinegate-train run diagnosis` on simulated tables: python -m benchmarks.speed.study [quick] [default]

It exits 1 if a figure misses its limit. The tables say nothing about accuracy.
"""

import subprocess
import sys
import sysconfig
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.rows import hardware

TRAIN = Path(sysconfig.get_path("scripts"), "kinegate-train")
JOBS = 2
POLL_S = 0.2
PLANTED = 30  # Features that differ between the classes, each by too little to separate them.
TESTS = ("walk_32ft", "tug", "cognitive_tug")
CHANNELS = ("acc_ap", "acc_ml", "acc_v", "gyr_roll", "gyr_pitch", "gyr_yaw")


@dataclass(frozen=True)
class Size:
    people: int
    features: int
    flags: tuple[str, ...]
    max_s: float
    max_gb: float | None


SIZES = {"quick": Size(120, 1_500, ("--quick",), 120, None), "default": Size(312, 20_000, (), 1_800, 4)}


def write_table(path, size):
    """Writes a simulated feature table. A sixth are controls, as in the paper, and 1% of the cells are empty."""
    random = np.random.default_rng(0)
    ill = np.arange(size.people) % 6 > 0
    x = random.normal(size=(size.people, size.features))
    x[:, :PLANTED] += 0.7 * ill[:, None]
    x[random.random(x.shape) < 0.01] = np.nan
    names = [f"{TESTS[i % 3]}.mean.whole.{CHANNELS[i // 3 % 6]}.f{i}" for i in range(size.features)]
    about = {
        "person": [f"p{i}" for i in range(size.people)],
        "diagnosis": np.where(ill, "pd", "control"),
        "age": random.integers(55, 85, size.people),
        "sex": random.choice(["male", "female"], size.people),
    }
    pd.DataFrame(about).join(pd.DataFrame(x.round(5), columns=names)).to_csv(path, index=False)


def tree_gb(process):
    """Returns the resident memory of a process and its descendants. Pages that they share count once for each."""
    total = 0
    for member in (process, *process.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            total += member.memory_info().rss
    return total / 1e9


def run(size, folder):
    """Returns the wall time in seconds, and the peak memory in GB."""
    table, study = folder / "table.csv", folder / "study.toml"
    write_table(table, size)
    study.write_text('study = "diagnosis"\noutcome = "diagnosis"\npositive = "pd"\nablations = false\n')
    command = [TRAIN, "run", study, table, "--out", folder / "out", "--jobs", str(JOBS), *size.flags]
    start_s, peak_gb = time.perf_counter(), 0.0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak_gb = max(peak_gb, tree_gb(process))
            time.sleep(POLL_S)
    if process.returncode:
        sys.exit(f"The study failed with status {process.returncode}")
    return time.perf_counter() - start_s, peak_gb


def main():
    names = sys.argv[1:] or list(SIZES)
    if not set(names) <= set(SIZES):
        sys.exit(f"The sizes are {' and '.join(SIZES)}")
    print(hardware(), flush=True)
    missed = False
    for name in names:
        size = SIZES[name]
        with tempfile.TemporaryDirectory() as folder:
            wall_s, peak_gb = run(size, Path(folder))
        met = wall_s < size.max_s and (size.max_gb is None or peak_gb < size.max_gb)
        what, figure = f"{name}, {size.people} people × {size.features:,} features", f"{wall_s:.0f} s, {peak_gb:.2f} GB"
        print(f"{what:<50}{figure:<28}{'ok' if met else 'MISSED'}", flush=True)
        missed |= not met
    sys.exit(missed)


if __name__ == "__main__":
    main()
