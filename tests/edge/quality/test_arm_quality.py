import numpy as np
import pytest

from benchmarks.accuracy.hand_recordings import PADS_PARTS, cloudupdrs_trials, pads_people, pads_rows, tapping_trials
from edge.pipeline.pipeline import Pipeline
from edge.pipeline.scheduler import detect_alone
from edge.quality.detector import QualityDetector
from protocols.samples import GRAVITY_MPS2, Readings, SampleBlock, Stream
from tests.rigs.streams import at_rest, events_of, only, problems
from tests.rigs.wrists import wrist


def faults(rows):
    block = SampleBlock(0, np.ascontiguousarray(rows))
    return {fault.problem for fault in detect_alone([block], Stream("test", "hand"), QualityDetector)}


def test_real_hands_raise_no_false_fault(public_set):
    pads = public_set("pads")
    parts = [
        rows for person in list(pads_people(pads))[:20] for task in PADS_PARTS for rows in pads_rows(pads, person, task)
    ]
    assert set().union(*map(faults, parts)) == set()
    assert set().union(*(faults(rows) for _, rows, _ in tapping_trials(public_set("tapping")))) == {"no_accelerometer"}
    assert set().union(*(faults(rows) for *_, rows in cloudupdrs_trials(public_set("cloudupdrs")))) == {"no_gyroscope"}


@pytest.mark.parametrize("swing", [(0, 0, 1, 0), (0, 10, 5, 25), (0, 10, 5, 170)], ids=["still", "tremor", "brisk"])
@pytest.mark.parametrize("gravity_mps2", [0, GRAVITY_MPS2])
def test_an_arm_may_do_what_a_trunk_may_not(swing, gravity_mps2):
    readings = wrist(10, swing)
    readings.values[:, 2] += gravity_mps2
    assert problems(events_of(readings, "wrist", test="tapping")) == {}


@pytest.mark.parametrize(
    ("acc", "gyr", "unit"),
    [
        (1 / GRAVITY_MPS2, 1, "in g"),
        (1000 / GRAVITY_MPS2, 1, "milli-g"),
        (1, np.pi / 180, "rad/s"),
        (1, 16.4, "raw counts"),
    ],
)
def test_wrong_units_on_an_arm_are_named_and_nothing_is_measured(acc, gyr, unit):
    readings = wrist(10, (0, 10, 5, 20))
    readings.values[:, 2] += GRAVITY_MPS2
    readings.values[:] *= np.repeat([acc, gyr], 3)
    events = events_of(readings, "wrist", test="rest")
    assert unit in problems(events)["wrong_units"]
    assert not only(events, "hand_task")


def test_a_brisk_reach_in_radians_is_not_measured():
    readings = wrist(10, (0, 10, 1.5, 180))
    readings.values[:, 1] *= 3
    readings.values[:, 3:] = np.radians(readings.values[:, 3:])
    assert readings.values[:, 3].max() > 14
    events = events_of(readings, "wrist", test="finger_nose")
    assert "rad/s" in problems(events)["wrong_units"]
    assert not only(events, "hand_task")


@pytest.mark.parametrize(("columns", "unit"), [(slice(0, 3), "m/s²"), (slice(3, 6), "°/s")])
def test_readings_too_large_to_keep_are_wrong_units_however_they_are_cut(columns, unit):
    readings = wrist(5, (0, 5, 2, 90))
    readings.values[:, columns] *= 1e6
    told = []
    for size in (7, 500):
        feed = Pipeline(Stream("test", "wrist", id="run"), ())
        packets = (Readings(readings.time_s[at:][:size], readings.values[at:][:size]) for at in range(0, 500, size))
        events = only([event for packet in packets for event in feed.push(packet)], "quality")
        told.append([(event.problem, event.end_s) for event in events if event.message.endswith(f"in {unit}.")])
    assert told[0] == told[1]
    assert [problem for problem, _ in told[0]] == ["wrong_units"]


def test_a_few_wild_readings_are_not_wrong_units():
    readings = wrist(10)
    readings.values[::100, 3] = 1e6
    assert "wrong_units" not in problems(events_of(readings, "wrist"))


@pytest.mark.parametrize("hz", [1, 4])
def test_a_clipped_gyroscope_on_an_arm_is_found(hz):
    readings = wrist(10, (0, 10, hz, 130 / hz))
    readings.values[:, 3:] = readings.values[:, 3:].clip(-250, 250)
    assert list(problems(events_of(readings, "wrist", test="pronation"))) == ["saturated"]


@pytest.mark.parametrize(("columns", "sensor"), [(slice(0, 3), "accelerometer"), (slice(3, 6), "gyroscope")])
def test_a_sensor_that_misses_an_arms_movement_is_stuck(columns, sensor):
    readings = wrist(10, (0, 10, 5, 20))
    readings.values[:, columns] = 0
    assert sensor in problems(events_of(readings, "wrist", test="rest"))["stuck"]


@pytest.mark.parametrize(("duration_s", "sway_dps"), [(4, 3), (4, 9), (20, 9)])
def test_a_swaying_gyroscope_alone_is_not_taken_for_radians(duration_s, sway_dps):
    readings = at_rest(duration_s)
    readings.values[:, :3] = np.nan
    readings.values[:, 3] += sway_dps * np.sin(np.pi * readings.time_s)
    assert list(problems(events_of(readings))) == ["no_accelerometer"]
