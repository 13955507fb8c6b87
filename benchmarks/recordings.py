"""The public recordings and their scorer, which are not part of the project: see docs/accuracy-and-speed.md."""

import importlib
import os
import sys
import tarfile
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from protocols import Readings

ARCHIVES = Path(os.environ.get("KINEGATE_DATA", Path(__file__).parents[2] / "shared" / "data"))
SCORER = ARCHIVES.parent / "score"


def unpack(name, folder):
    """The folder of one set, unpacked under `folder` unless it is there already."""
    archive = ARCHIVES / f"{name}.tar.xz"
    if not archive.exists():
        raise FileNotFoundError(f"needs {archive.name}: set KINEGATE_DATA to the folder that holds it")
    if not (folder / name).exists():
        with tarfile.open(archive) as packed:
            packed.extractall(folder, filter="data")
    return folder / name


@cache
def scorer():
    """The `score` module, whose `SETS` read the recordings and whose `score` marks events against their labels."""
    if not (SCORER / "score.py").exists():
        raise FileNotFoundError(f"needs score.py in {SCORER}, beside the folder that KINEGATE_DATA names")
    sys.path.append(str(SCORER))
    return importlib.import_module("score")


@cache
def cases(name):
    """One set's recordings, each with `name`, `time_s`, `acc_mps2`, `gyr_dps`, `placement`, `height_m` and `truth`."""
    with tempfile.TemporaryDirectory() as folder:
        return list(scorer().SETS[name](unpack(name, Path(folder))))


def readings(case):
    """A whole recording as the resampler takes it."""
    absent = np.full((len(case.time_s), 3), np.nan)
    triples = [absent if triple is None else triple for triple in (case.acc_mps2, case.gyr_dps)]
    return Readings(np.ascontiguousarray(case.time_s), np.hstack(triples))
