"""Checks the task recogniser on people that it was not fitted on, and on movement that is none of its tasks.

python -m benchmarks.accuracy.hand_recognition DATA

DATA holds the unpacked sets pads, hapt, pocket-tug and tapping.
"""

import sys
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.io import loadmat
from scipy.spatial.transform import Rotation

from edge.features.hand.recognition import WINDOW
from edge.hand.recognition.prediction import predict_task
from edge.models.model import Model, load_model
from protocols.samples import ACC, GRAVITY_MPS2, GYR, RATE_HZ, Floats, Readings
from trainer.cohorts.pads import Part
from trainer.studies.hand_task.figures import balanced_accuracy, figures, predictions
from trainer.studies.hand_task.fit import fit
from trainer.studies.hand_task.table import Table, hand_tasks, read_table, recording_features

RANDOM = np.random.default_rng(0)
FINGER_M, WATCH_M = np.array([0.06, 0, 0.01]), np.array([0, 0, 0.03])  # From the joint, and from the forearm's axis.
SENSOR_NOISE = np.repeat([0.02, 0.1], 3)  # m/s² and °/s in each reading, as from a cheap sensor.


def at_rate(values: Floats, rate_hz: float = RATE_HZ) -> Readings:
    return Readings(np.arange(len(values)) / rate_hz, values)


def with_gravity(values: Floats) -> Floats:
    """Adds gravity, turned as the gyroscope says, and a bias on the gyroscope."""
    steps = Rotation.from_rotvec((values[1:, GYR] + values[:-1, GYR]) / 2 / RATE_HZ, degrees=True).as_matrix()
    gravity = [Rotation.random(rng=RANDOM).apply([0, 0, GRAVITY_MPS2])]
    for step in steps:
        gravity.append(gravity[-1] @ step)
    return values + np.hstack((gravity, np.tile(RANDOM.normal(0, 3, 3), (len(values), 1))))


CHANGES: dict[str, Callable[[Floats], Readings]] = {
    "as recorded": at_rate,
    "turned at random": lambda values: at_rate(values @ np.kron(np.eye(2), Rotation.random(rng=RANDOM).as_matrix())),
    "with gravity and bias": lambda values: at_rate(with_gravity(values)),
    "at 50 Hz": lambda values: at_rate((values[::2] + values[1::2]) / 2, 50),
    "with a cheap sensor's noise": lambda values: at_rate(values + RANDOM.normal(0, SENSOR_NOISE, values.shape)),
}


def on_lever(gyr_dps: Floats, lever_m: Floats) -> Floats:
    """Returns both sensors' values for a rotation about a fixed joint."""
    spin = np.radians(gyr_dps)
    acc = np.cross(np.gradient(spin, axis=0) * RATE_HZ, lever_m) + np.cross(spin, np.cross(spin, lever_m))
    return np.hstack((acc, gyr_dps))


def other_movement(data: Path, held: list[Floats]) -> Iterator[tuple[str, Readings]]:
    """Yields named movements that are none of the tasks. `held` are real recordings of an outstretched arm."""
    labels = np.loadtxt(data / "hapt/RawData/labels.txt", dtype=int)
    for path in sorted(data.glob("hapt/RawData/acc_*.txt")):
        gyr_dps = np.degrees(np.loadtxt(path.with_name(path.name.replace("acc", "gyro"))))
        values = np.hstack((np.loadtxt(path) * GRAVITY_MPS2, gyr_dps))
        for _, _, activity, start, stop in labels[labels[:, 0] == int(path.stem[7:9])]:
            if activity <= 3 and stop - start >= 500:
                yield "walking and stairs, at the waist", at_rate(values[start : start + 500], 50)
            elif activity in (7, 8):
                yield "sitting down or rising, at the waist", at_rate(values[start - 50 : start + 450], 50)
    for path in sorted(data.glob("pocket-tug/DATA/s*/*_sp.csv")):
        rows = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(7))
        yield (
            "a whole TUG, in a pocket",
            Readings(rows[:, 6] / 1000, np.hstack((rows[:, :3], np.degrees(rows[:, 3:6])))),
        )
    for number, path in enumerate(sorted(data.glob("tapping/DATA/*/*.mat"))):
        content = loadmat(path)
        gyr_dps = np.degrees([content[f"gyroIndex{axis}"].ravel()[: 2 * WINDOW : 2] for axis in "XYZ"]).T
        if len(gyr_dps) == WINDOW:
            yield (
                "finger tapping, acceleration derived",
                at_rate(on_lever(gyr_dps, FINGER_M) + held[number % len(held)]),
            )
    for arm in held:
        radps, half_deg = 2 * np.pi * RANDOM.uniform(0.8, 3), RANDOM.uniform(20, 80)
        roll_dps = np.outer(half_deg * radps * np.sin(radps * np.arange(WINDOW) / RATE_HZ), [1, 0, 0])
        yield "simulated pronation on a real arm", at_rate(arm + on_lever(roll_dps, WATCH_M))
        for name, low, high in (("simulated table", -1, 0.5), ("loud noise", 1, 2.5)):
            noise = RANDOM.normal(0, SENSOR_NOISE * 10 ** RANDOM.uniform(low, high), arm.shape)
            yield name, at_rate(noise + np.eye(6)[ACC.start] * GRAVITY_MPS2)


def check_streams(model: Model, table: Table, recordings: list[Floats]) -> None:
    """Scores the recogniser on each wrist's recordings, joined end to end in the order of the set."""
    asked = found = reported = 0
    errors_s = []
    for rows in table.about.reset_index().groupby(["person", "side"]).indices.values():
        tasks = table.about["task"].to_numpy()[rows]
        changes = [0, *np.flatnonzero(tasks[1:] != tasks[:-1]) + 1, len(tasks)]
        events = hand_tasks(model, at_rate(np.vstack([recordings[row] for row in rows])))
        asked, reported = asked + len(changes) - 1, reported + len(events)
        for first, last in pairwise(changes):
            start_s, end_s = first * WINDOW / RATE_HZ, last * WINDOW / RATE_HZ
            same = [each for each in events if each.task == tasks[first]]
            if match := next((each for each in same if start_s < (each.start_s + each.end_s) / 2 < end_s), None):
                found += 1
                errors_s += [abs(match.start_s - start_s), abs(match.end_s - end_s)]
    print(f"streams: {found / asked:.3f} of {asked} tasks found, {found / reported:.3f} of {reported} events right,")
    print(f"  edges off by {np.median(errors_s):.2f} s (median) and {np.quantile(errors_s, 0.9):.2f} s (9 in 10)")


def main(data: Path) -> None:
    table = read_table(data / "pads", jobs=1)
    is_aside = table.about["person"].astype(int).to_numpy() % 4 == 0
    train, test = table[~is_aside], table[is_aside]
    model = fit(train, quick=False).model
    print("kept aside:", figures(predictions(model, test), model.task_manifest.classes))
    test = test[
        ((test.about["side"] == "left") == (test.about["person"].astype(int) % 8 == 0)).to_numpy()
    ]  # One wrist.
    rows = test.about.itertuples()
    recordings = [next(Part(row.test, row.trial, row.side)(data / "pads" / row.file)).values for row in rows]
    for name, change in CHANGES.items():
        tasks = [predict_task(model, recording_features(change(values))).task for values in recordings]
        print(f"{name}: {balanced_accuracy(test.about['task'], np.array(tasks))}")
    check_streams(model, test, recordings)
    resting = np.vstack([values for values, name in zip(recordings, test.about["test"], strict=True) if name == "rest"])
    tasks = [event.task for event in hand_tasks(model, at_rate(resting))]
    print(f"{len(resting) / RATE_HZ / 60:.0f} minutes of rest, joined: {tasks}")

    held = [values for values, task in zip(recordings, test.about["task"], strict=True) if task == "outstretched"]
    silent: dict[str, list[bool]] = {}
    models = {"fitted here": model, "shipped": load_model("hand-task")}
    for name, readings in other_movement(data, held):
        for which, each in models.items():
            silent.setdefault(f"{name} ({which})", []).append(not hand_tasks(each, readings))
    for task in model.task_manifest.classes:
        without = fit(train[train.about["task"].to_numpy() != task], quick=True).model
        unseen = test.features[test.about["task"] == task]
        silent[f"{task}, left out of training"] = [not predict_task(without, row).task for row in unseen]
    for name, verdicts in silent.items():
        print(f"{name}: abstained on {np.mean(verdicts):.0%} of {len(verdicts)}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
