import logging
import threading

import numpy as np
import pytest

from benchmarks.accuracy.hand_recognition import at_rate
from benchmarks.recordings import readings
from edge.config import Config
from edge.config.sensors import Sensor
from edge.daemon import models as swapping
from edge.daemon.sensor import LiveSensor
from edge.models.model import load_model
from edge.tasks import background
from protocols import Readings
from tests.rigs.mosquitto import eventually
from tests.rigs.recordings import cases
from tests.rigs.streams import only, recording
from tests.rigs.trial_models import write_trial_model
from trainer.cohorts.pads import Part

BELT = Sensor(name="belt", address="0C:8C:DC:00:00:01", make="movesense", placement="lower_back")
DURATION = {"tug.1.measures.duration_s": (6, 20)}


def events_with(whole, first, second=None, at_s=0.0, sensor=BELT):
    """Without their ids. With a `second` list of models, it takes over at that time."""
    events, split = [], np.searchsorted(whole.time_s - whole.time_s[0], at_s)
    live = LiveSensor(sensor, first, events.extend)
    live.on_readings(Readings(whole.time_s[:split], whole.values[:split]))
    if second is not None:
        live.use(second)
    live.on_readings(Readings(whole.time_s[split:], whole.values[split:]))
    live.close()
    assert len({event.id for event in events}) == len(events)
    return [event.model_copy(update={"id": "", "trials": []}) for event in events]


def trained(folder, ranges):
    write_trial_model(folder, ranges, placement="lower_back")
    return [load_model(str(folder))]


def test_a_tug_under_way_is_whole_and_is_scored_by_the_new_model(tmp_path):
    whole = recording("gwalk", "tug1")
    old, new = trained(tmp_path / "old", DURATION), trained(tmp_path / "new", {"tug.1.turn.gyr_yaw.rms": (20, 150)})
    expected = events_with(whole, new)
    (tug,), (score,) = only(expected, "tug"), only(expected, "score")
    assert score.probability
    assert events_with(whole, old, new, (tug.start_s + tug.end_s) / 2) == expected != events_with(whole, old)


def test_trials_that_wait_for_another_pass_to_a_retrained_model(tmp_path):
    once, feature = recording("gwalk", "tug1"), "tug.2.measures.duration_s"
    later_s = once.time_s[-1] - once.time_s[0] + 5
    twice = Readings(np.hstack((once.time_s, once.time_s + later_s)), np.vstack((once.values, once.values)))
    old, new = trained(tmp_path / "old", {feature: (6, 20)}), trained(tmp_path / "new", {feature: (5, 30)})
    (score,) = only(events_with(twice, old, new, later_s + 2), "score")
    assert [score] == only(events_with(twice, new), "score")


def test_a_freeze_under_way_is_whole_and_a_new_model_finds_the_next():
    whole, old = readings(next(c for c in cases("tdcsfog") if c.name == "d30bf7abc2")), [load_model("freeze")]
    freeze = only(events_with(whole, old), "freeze")[0]
    assert only(events_with(whole, old, [], (freeze.start_s + freeze.end_s) / 2 + 2), "freeze") == [freeze]
    assert only(events_with(whole, [], old, 1.0), "freeze")[0] == freeze


def test_a_hands_task_under_way_is_published_in_two_parts(public_set):
    rest = next(Part("rest", 1, "right")(public_set("pads") / "preprocessed/movement/003_ml.bin")).values
    whole = at_rate(np.tile(rest, (4, 1)))
    watch, old = BELT.model_copy(update={"placement": "wrist"}), [load_model("hand-task")]
    task = only(events_with(whole, old, sensor=watch), "hand_task")[0]
    at_s = (task.start_s + task.end_s) / 2
    before, after, *_ = only(events_with(whole, old, [load_model("hand-task")], at_s, watch), "hand_task")
    assert (before.task, before.start_s, after.task) == (task.task, task.start_s, task.task)
    assert before.end_s == pytest.approx(after.start_s, abs=1)


async def test_a_changed_folder_is_loaded_off_the_loop_and_a_bad_one_is_refused_once(tmp_path, monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    monkeypatch.setattr(swapping, "POLL_INTERVAL_S", 0.02)
    threads, used = [], []

    def run_kernels(*_, **__):
        threads.append(threading.current_thread())

    monkeypatch.setattr("edge.pipeline.warm_up._run_every_kernel", run_kernels)
    trained(tmp_path, DURATION)
    swap = swapping.ModelSwap(Config(sensors=[BELT], models=["freeze", str(tmp_path)]), tmp_path / "config.toml")
    freeze, old = swap.models
    async with background(swap.run(used.append, on_hang_up=False)):
        (tmp_path / "model.onnx").write_bytes(b"half a model")
        await eventually(lambda: "model.onnx is damaged" in caplog.text)
        assert (used, swap.models) == ([], [freeze, old])
        (new,) = trained(tmp_path, {"tug.1.measures.duration_s": (5, 30)})
        await eventually(lambda: used)
    ((kept, swapped),) = used
    assert kept is freeze
    assert swapped.manifest == new.manifest != old.manifest
    assert caplog.text.count("stay as they were") == 1
    assert threading.current_thread() not in threads[1:]
