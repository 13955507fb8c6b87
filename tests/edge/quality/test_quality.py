import numpy as np
import pytest

from protocols import Readings
from tests.rigs.streams import at_rest, events_of, only, problems, recording


@pytest.fixture
def tug():
    return recording("gwalk", "tug2")


def scaled(readings, acc=1.0, gyr=1.0):
    return Readings(readings.time_s, readings.values * np.repeat([acc, gyr], 3))


def kept(readings, rows):
    return Readings(readings.time_s[rows], readings.values[rows])


def test_a_sound_recording_has_no_problem(tug):
    assert problems(events_of(tug)) == {}


@pytest.mark.parametrize(
    ("scale", "unit"),
    [
        ({"acc": 1 / 9.80665}, "in g"),
        ({"acc": 1000 / 9.80665}, "milli-g"),
        ({"gyr": np.pi / 180}, "rad/s"),
        ({"gyr": np.pi / 180, "acc": np.nan}, "rad/s"),
    ],
)
def test_wrong_units_are_named_and_nothing_is_measured(tug, scale, unit):
    events = events_of(scaled(tug, **scale))
    assert unit in problems(events)["wrong_units"]
    assert not only(events, "turn", "walk", "stand_to_sit")


def test_rotation_in_raw_counts_is_named(tug):
    events = events_of(scaled(tug, gyr=32.8))
    assert "raw counts" in problems(events)["wrong_units"]
    assert not only(events, "walk", "stand_to_sit")


def test_both_wrong_units_are_named(tug):
    events = only(events_of(scaled(tug, 1 / 9.80665, np.pi / 180)), "quality")
    messages = " ".join(event.message for event in events)
    assert "in g" in messages
    assert "rad/s" in messages


def test_acceleration_without_gravity_is_named(tug):
    tug.values[:, :3] -= tug.values[:100, :3].mean(axis=0)
    assert "gravity removed" in events_of(tug)[0].message


@pytest.mark.parametrize(
    ("scale", "problem", "still_found"),
    [({"acc": np.nan}, "no_accelerometer", "turn"), ({"gyr": np.nan}, "no_gyroscope", "sit_to_stand")],
)
def test_one_sensor_alone_still_works_and_says_so_once(tug, scale, problem, still_found):
    events = events_of(scaled(tug, **scale))
    assert [event.problem for event in only(events, "quality")] == [problem]
    assert only(events, still_found)


def test_a_clipped_axis_is_named(tug):
    tug.values[:, 3] = (3 * tug.values[:, 3]).clip(-250, 250)
    assert "gyroscope's x axis" in problems(events_of(tug))["saturated"]


def test_clipping_below_any_usual_range_is_named(tug):
    tug.values[:, :3] = tug.values[:, :3].clip(-11, 11)
    assert "accelerometer's x axis" in problems(events_of(tug))["saturated"]


@pytest.mark.parametrize(("columns", "sensor"), [(slice(0, 3), "accelerometer"), (slice(4, 5), "gyroscope")])
def test_a_stuck_sensor_is_named(tug, columns, sensor):
    tug.values[500:, columns] = tug.values[500, columns]
    assert sensor in problems(events_of(tug))["stuck"]


def test_a_gyroscope_that_reads_zero_at_rest_is_not_stuck():
    assert problems(events_of(scaled(at_rest(8), gyr=0))) == {}


def test_a_wobbling_sensor_is_loose(tug):
    tug.values[:, 4] += 250 * np.sin(2 * np.pi * 8 * tug.time_s)
    assert "loose" in problems(events_of(tug))


def test_a_low_rate_is_not_mistaken_for_loss(tug):
    found = problems(events_of(kept(tug, slice(None, None, 5))))
    assert list(found) == ["low_rate"]
    assert "20 Hz" in found["low_rate"]


def test_lost_readings_are_counted(tug):
    assert "10%" in problems(events_of(kept(tug, np.arange(len(tug.time_s)) % 40 < 36)))["lost_samples"]


def test_a_long_gap_is_reported_with_its_length(tug):
    (gap,) = only(events_of(kept(tug, (tug.time_s < 2) | (tug.time_s >= 3))), "quality")
    assert (gap.problem, gap.start_s, gap.end_s) == ("gap", 2.0, 3.0)


@pytest.mark.parametrize("count", [2, 30, 150])
def test_a_scrap_of_a_recording_says_that_it_is_too_short(tug, count):
    assert "too_short" in problems(events_of(kept(tug, slice(700, 700 + count))))


@pytest.mark.parametrize(("placement", "test", "where"), [("wrist", "tug", "lower_back"), ("pocket", "rest", "wrist")])
def test_a_test_at_the_wrong_placement_says_so(tug, placement, test, where):
    events = events_of(tug, placement, test=test)
    assert f"must be worn at {where}" in problems(events)["unsupported_placement"]
    assert f"must be worn at {where}" in only(events, "trial")[0].missing[0]
    assert not only(events, "hand_task")
