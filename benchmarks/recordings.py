"""Finds and unpacks the public recordings, which are not part of the project: see docs/accuracy-and-speed.md."""

import os
import tarfile
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.cases import SETS
from protocols import Readings

ARCHIVES = Path(os.environ.get("KINEGATE_DATA", Path(__file__).parents[2] / "shared" / "data"))


def archive(name):
    """Returns the path of one set's archive, which must exist."""
    path = ARCHIVES / f"{name}.tar.xz"
    if not path.exists():
        raise FileNotFoundError(f"needs {path.name}: set KINEGATE_DATA to the folder that holds it")
    return path


def unpack(name, folder):
    """Unpacks one set under `folder`, unless it is there already, and returns the set's own folder."""
    if not (folder / name).exists():
        with tarfile.open(archive(name)) as packed:
            packed.extractall(folder, filter="data")
    return folder / name


@cache
def cases(name):
    """Returns the recordings of one laboratory set, as a list of `Case`."""
    with tempfile.TemporaryDirectory() as folder:
        return list(SETS[name](unpack(name, Path(folder))))


def readings(case):
    """Returns a `Case` as `Readings`, with NaN for an absent sensor."""
    absent = np.full((len(case.time_s), 3), np.nan)
    triples = [absent if triple is None else triple for triple in (case.acc_mps2, case.gyr_dps)]
    return Readings(np.ascontiguousarray(case.time_s), np.hstack(triples))
