"""The quarter of an hour of walking that every speed benchmark is given."""

from itertools import chain

import numpy as np

from benchmarks import recordings
from firmware_bridge import simulator
from firmware_bridge.files import read_file
from firmware_bridge.resample import Resampler
from protocols import Readings
from protocols.errors import KinegateError
from protocols.samples import RATE_HZ

MINUTES = 15
SAMPLES = MINUTES * 60 * RATE_HZ


def workload(file=None):
    """Returns readings at 100 Hz, and where they are from: the user's file, else `ipol`, else the simulator."""
    if file is not None:
        return _filled(_resampled(read_file(file), file)), f"{MINUTES} minutes of {file}, repeated if it is shorter"
    try:
        people = [recordings.readings(case).values for case in recordings.cases("ipol")]
    except FileNotFoundError as missing:
        origin = f"{MINUTES} minutes of the SIMULATED wearer, since ipol {missing}; or give --recording"
        return _filled(_resampled(simulator.readings(0.0), "the simulator")), origin
    return _filled(np.vstack(people)), f"{MINUTES} minutes of ipol: people who stand, walk and turn, one after another"


def _resampled(parts, where):
    resampler, rows, count = Resampler(), [np.empty((0, 6))], 0
    for block in chain.from_iterable(map(resampler.push, parts)):
        rows.append(block.rows[np.isfinite(block.rows[:, :6]).all(axis=1), :6])
        if (count := count + len(rows[-1])) >= SAMPLES:
            break
    if not count:
        raise KinegateError(f"{where} lacks acceleration or rotation; give a recording that has both")
    return np.vstack(rows)


def _filled(values):
    return Readings(np.arange(SAMPLES) / RATE_HZ, np.resize(values, (SAMPLES, 6)))
