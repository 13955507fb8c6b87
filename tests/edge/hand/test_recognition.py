import json
import shutil

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.accuracy.hand_recognition import WATCH_M, at_rate, on_lever, with_gravity
from edge.features.hand.cross_spectra import BANDS_HZ, lever, spectra
from edge.features.hand.recognition import feature_names
from edge.models.model import SHIPPED, load_model
from edge.pipeline.pipeline import Pipeline
from protocols.errors import KinegateError
from protocols.samples import ACC, GYR, Readings, Stream
from trainer.cohorts.pads import Part
from trainer.studies.hand_task.table import recording_features

TASKS = ["rest", "outstretched", "hold_weight", "drink", "cross_arms", "finger_nose", "entrainment"]


@pytest.fixture(scope="module")
def done(public_set):
    """One real wrist's recording of each task."""
    path = public_set("pads") / "preprocessed/movement/003_ml.bin"
    return {task: next(Part(task, 1, "right")(path)).values for task in TASKS}


def heard(readings, packet=100_000):
    """The tasks that the gateway reports, and its reasons for abstaining."""
    feed, events = Pipeline(Stream("watch", "wrist"), [load_model("hand-task")]), []
    for start in range(0, len(readings.time_s), packet):
        events += feed.push(Readings(readings.time_s[start : start + packet], readings.values[start : start + packet]))
    events += feed.close()
    tasks = [(event.task, event.start_s, event.end_s) for event in events if event.type == "hand_task"]
    return tasks, [event.message for event in events if getattr(event, "problem", None) == "model_abstained"]


def test_the_lever_arm_is_found():
    lever_m = np.array([0.3, 0.05, -0.1])
    gyr_dps = np.random.default_rng(0).normal(0, 1, (20_000, 3))
    found = lever(spectra(on_lever(gyr_dps, lever_m)).cross[len(BANDS_HZ) // 2, ACC, GYR].real)
    assert abs(found @ lever_m) / np.linalg.norm(found) / np.linalg.norm(lever_m) > 0.99


@pytest.mark.parametrize("task", TASKS)
def test_features_are_the_same_however_and_on_whichever_wrist_it_is_worn(done, task):
    turn = Rotation.random(rng=TASKS.index(task)).as_matrix()
    turned = done[task] @ np.kron(np.eye(2), turn)
    mirrored = turned * [-1, 1, 1, 1, -1, -1]
    expected = recording_features(at_rate(done[task]))
    assert len(set(feature_names())) == len(expected)
    for values in (turned, mirrored):
        np.testing.assert_allclose(recording_features(at_rate(values)), expected, atol=1e-5)


@pytest.mark.parametrize("task", TASKS)
def test_a_recording_gives_exactly_one_task_with_or_without_gravity(done, task):
    for values in (done[task], with_gravity(done[task])):
        assert heard(at_rate(values)) == ([(task, 0.0, 9.76)], [])


def test_a_stream_gives_each_task_once_whatever_the_packets(done):
    stream = at_rate(np.vstack(list(done.values())))
    tasks, _ = heard(stream)
    assert [task for task, *_ in tasks] == TASKS
    assert [start_s for _, start_s, _ in tasks] == pytest.approx(9.76 * np.arange(len(TASKS)), abs=2.5)
    assert heard(stream, packet=37)[0] == tasks


def test_long_rest_is_one_task(done):
    assert heard(at_rate(np.tile(done["rest"], (12, 1)))) == ([("rest", 0.0, 60.0)], [])


@pytest.mark.parametrize("seconds", [9.76, 60])
@pytest.mark.parametrize("kind", ["table", "noise", "pronation"])
def test_other_movement_gives_no_task_and_one_notice(done, kind, seconds):
    count = round(seconds * 100)
    noise = np.random.default_rng(0).normal(0, np.repeat([0.02, 0.1], 3), (count, 6))
    roll_dps = np.outer(500 * np.sin(2 * np.pi * 1.5 * np.arange(count) / 100), [1, 0, 0])
    pronation = np.resize(done["outstretched"], (count, 6)) + on_lever(roll_dps, WATCH_M)
    values = {"table": noise + np.eye(6)[2] * 9.8, "noise": noise * 100, "pronation": pronation}[kind]
    tasks, (reason,) = heard(at_rate(values))
    assert not tasks
    assert "like none of its tasks" in reason


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda values: at_rate(values * np.repeat([1, np.nan], 3)), "needs the gyroscope"),
        (lambda values: at_rate(values * np.repeat([np.nan, 1], 3)), "needs the accelerometer"),
        (lambda values: at_rate(values[::4], 25), "at least 50 readings a second"),
        (lambda values: at_rate(values[:500]), "needs 8 s"),
        (
            lambda values: Readings(*(each[np.arange(976) % 100 < 75] for each in (np.arange(976) / 100, values))),
            "lost",
        ),
    ],
)
def test_an_unsuited_signal_gives_the_reason(done, spoil, reason):
    tasks, (message,) = heard(spoil(done["finger_nose"]))
    assert not tasks
    assert reason in message


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda fields: fields["features"].reverse(), "train it again"),
        (lambda fields: fields["ranges"].pop("rest"), "have its ranges"),
        (lambda fields: fields["ranges"]["rest"].update(height=[0, 1]), "one of the features"),
    ],
)
def test_a_manifest_that_does_not_fit_is_refused(tmp_path, change, complaint):
    path = shutil.copytree(SHIPPED / "hand-task", tmp_path / "model") / "manifest.json"
    change(fields := json.loads(path.read_text()))
    path.write_text(json.dumps(fields))
    with pytest.raises(KinegateError, match=complaint):
        load_model(str(path.parent))
