"""The public recordings of hands as rows of samples, and known movements to lay over them."""

import csv

import numpy as np
from scipy.io import loadmat

from firmware_bridge.resample import Resampler
from protocols import Readings
from protocols.samples import ACC, GRAVITY_MPS2, GYR, RATE_HZ

PADS_PARTS = {
    "rest": (0, 1),
    "rest_counting": (2, 3),
    "outstretched": (4,),
    "hold_weight": (5,),
    "drink": (6,),
    "cross_arms": (7,),
    "finger_nose": (8,),
    "entrainment": (9, 10),
}


def pads_people(folder):
    """Lists each id and condition, but for ids that divide by four, which are kept for the models' last check."""
    with (folder / "preprocessed" / "file_list.csv").open(encoding="utf-8") as file:
        return {row["id"]: row["condition"] for row in csv.DictReader(file) if int(row["id"]) % 4}


def pads_rows(folder, person, task):
    """Reads each ten seconds of a task, for the left wrist and then the right."""
    parts = np.fromfile(folder / "preprocessed" / "movement" / f"{person}_ml.bin", np.float32).reshape(11, 2, 6, -1)
    units = np.repeat([GRAVITY_MPS2, np.degrees(1.0)], 3)
    wrists = [parts[part, side].T * units for part in PADS_PARTS[task] for side in (0, 1)]
    return [np.column_stack((wrist, np.full(len(wrist), 1 / RATE_HZ))) for wrist in wrists]


def tapping_trials(folder):
    """Yields each trial's group, index finger's rows, and both digits' rotation in °/s at the source's 200 Hz."""
    for path in sorted(folder.rglob("*.mat")):
        trial = loadmat(path)
        index, thumb = (
            np.degrees(np.column_stack([trial[f"gyro{digit}{axis}"][0] for axis in "XYZ"]))
            for digit in ("Index", "Thumb")
        )
        time_s = np.arange(len(index)) / trial["fs"].item()
        yield (
            path.parent.name,
            resampled(time_s, np.hstack((np.full_like(index, np.nan), index))),
            np.hstack((index, thumb)),
        )


def cloudupdrs_trials(folder):
    """Yields each trial's task, side and rows."""
    tasks = {"REST": "rest", "POSTURAL": "outstretched", "KINETIC": "finger_nose", "PRONATION": "pronation"}
    for path in sorted(folder.glob("T_*.csv")):
        table = np.loadtxt(path, delimiter=",")
        values = np.hstack((table[:, 1:4], np.full((len(table), 3), np.nan)))
        side = "left" if "LEFT" in path.name else "right"
        yield tasks[path.name.split("_")[2]], side, resampled((table[:, 0] - table[0, 0]) / 1e9, values)


def resampled(time_s, values):
    resampler = Resampler()
    return np.vstack([block.rows for block in resampler.push(Readings(time_s, values)) + resampler.close()])


def direction(rng):
    vector = rng.normal(size=3)
    return vector / np.linalg.norm(vector)


def with_tremor(rows, rng, hz, *, cm=0.0, deg=0.0, during=slice(None)):
    """Adds a tremor of these peak-to-peak sizes, along and about random axes."""
    rate = 2 * np.pi * hz
    phase = rate * np.arange(len(rows)) / RATE_HZ + rng.uniform(0, 2 * np.pi)
    rows = rows.copy()
    rows[during, ACC] += np.outer(cm / 200 * rate**2 * np.sin(phase), direction(rng))[during]
    rows[during, GYR] += np.outer(deg / 2 * rate * np.cos(phase), direction(rng))[during]
    return rows


def with_cycles(rows, rng, hz, deg, *, decrement_pct=0.0, pauses=(), pause_s=1.0):
    """Adds opening and closing about a random axis, with a rest before each cycle whose number is in `pauses`."""
    time_s = np.arange(len(rows)) / RATE_HZ
    count = int((time_s[-1] - 1.0 - pause_s * len(pauses)) * hz)
    rate_dps, start_s = np.zeros(len(rows)), 0.5
    for cycle, size_deg in enumerate(np.linspace(deg, deg * (1 - decrement_pct / 100), count)):
        start_s += pause_s * (cycle in pauses)
        rate_dps += size_deg * np.pi * hz * np.sin(2 * np.pi * ((time_s - start_s) * hz).clip(0, 1))
        start_s += 1 / hz
    rows = rows.copy()
    rows[:, GYR] += np.outer(rate_dps, direction(rng))
    return rows


def without(rows, sensor):
    rows = rows.copy()
    rows[:, sensor] = np.nan
    return rows
