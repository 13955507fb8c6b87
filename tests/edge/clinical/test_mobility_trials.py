import numpy as np
import pytest

from edge.clinical.comparisons import compare
from edge.features import catalogue
from protocols import KinegateError, Readings
from protocols.clinical import TESTS
from tests.rigs.mishaps import cropped, rotated
from tests.rigs.streams import acted, at_rest, events_of, only, recording

STANDING, ABOUT = (None, 4), ("turn", 2, 180)


def trial(readings, test, **stream):
    (found,) = only(events_of(readings, test=test, **stream), "trial")
    return found


@pytest.mark.parametrize(
    ("test", "set_name", "name"),
    [
        ("tug", "gwalk", "tug1"),
        ("cognitive_tug", "tdcsfog", "003f117e14"),
        ("walk_u_turn", "ipol", "1-1"),
        ("walk_u_turn", "voisard", "HS_1_3"),
        ("stand_eyes_open", "standing", "log002"),
        ("stand_eyes_closed", "standing", "log010"),
    ],
)
def test_a_real_trial_yields_its_named_segments(test, set_name, name):
    found = trial(recording(set_name, name), test)
    assert found.missing == []
    assert tuple(segment.name for segment in found.segments) == TESTS[test].segments
    assert found.measures["duration_s"] == pytest.approx(found.end_s - found.start_s)


def test_a_real_walk_is_trimmed_to_its_labelled_ends():
    found = trial(recording("ipol", "1-1"), "walk_u_turn")
    assert (found.start_s, found.end_s) == pytest.approx((4.59, 24.64), abs=0.7)
    assert found.measures["steps"] == pytest.approx(35, abs=2)


def test_the_32_foot_walk_has_four_legs_and_three_turns(monkeypatch):
    leg = ("walk", 2)
    found = trial(
        acted(monkeypatch, STANDING, leg, ABOUT, leg, ("turn", 2, -180), leg, ABOUT, leg, STANDING), "walk_32ft"
    )
    assert found.missing == []
    assert [segment.start_s for segment in found.segments] == pytest.approx(range(4, 18, 2), abs=0.5)
    assert [segment.angle_deg for segment in found.segments[1::2]] == pytest.approx([180, -180, 180], abs=10)


def test_turning_round_afterwards_is_no_part_of_the_walk(monkeypatch):
    found = trial(
        acted(monkeypatch, STANDING, ("walk", 8), ABOUT, ("walk", 8), (None, 1), ABOUT, STANDING), "walk_u_turn"
    )
    assert found.end_s == pytest.approx(22.5, abs=0.8)


def test_a_timed_walk_pools_its_legs(monkeypatch):
    found = trial(acted(monkeypatch, STANDING, ("walk", 14), ABOUT, ("walk", 14), STANDING), "walk_30s")
    assert found.measures["duration_s"] == pytest.approx(30, abs=1)
    assert found.measures["cadence_spm"] == pytest.approx(108, abs=2)


@pytest.mark.parametrize(
    ("test", "set_name", "name", "end_s", "words"),
    [
        ("tug", "ipol", "1-1", None, "no rise"),
        ("tug", "gwalk", "tug2", 10, "no sitting down"),
        ("tug", "sisfall", "D07_SE01_R01", None, "no sitting down"),
        ("tug", "voisard", "HS_1_3", None, "no accelerometer"),
        ("walk_32ft", "ipol", "1-1", None, "3 U-turns, and the recording has 1"),
        ("walk_u_turn", "ipol", "1-1", 12, "1 U-turn, and the recording has 0"),
        ("walk_u_turn", "tdcsfog", "003f117e14", None, "no gyroscope"),
        ("walk_u_turn", "standing", "log002", None, "no walking"),
        ("walk_30s", "ipol", "1-1", None, "the test takes 30 s"),
        ("walk_30s", "tdcsfog", "003f117e14", None, "rose or sat down"),
        ("stand_eyes_open", "ipol", "1-1", None, "no quiet standing"),
        ("stand_eyes_open", "standing", "log002", 14, "the test takes 20 s"),
    ],
)
def test_a_trial_that_does_not_fit_says_what_was_missing(test, set_name, name, end_s, words):
    found = trial(cropped(recording(set_name, name), 0, end_s or np.inf), test)
    assert words in found.missing[0]
    assert (found.segments, found.measures) == ([], {})


def test_a_timed_walk_is_cut_to_its_time_and_must_be_mostly_walking(monkeypatch):
    assert trial(acted(monkeypatch, STANDING, ("walk", 40), STANDING), "walk_30s").measures["duration_s"] == 30
    idle = trial(acted(monkeypatch, STANDING, ("walk", 8), (None, 20), ("walk", 8), STANDING), "walk_30s")
    assert "the test takes 30 s" in idle.missing[0]


def test_a_trial_on_the_wrist_says_where_the_sensor_belongs():
    assert "lower_back" in trial(recording("gwalk", "tug2"), "tug", placement="wrist").missing[0]


def test_a_gap_in_a_trial_is_named():
    readings = recording("gwalk", "tug2")
    kept = abs(readings.time_s - 10) > 0.5
    assert "2 parts by gaps" in trial(Readings(readings.time_s[kept], readings.values[kept]), "tug").missing[-1]


def test_a_trial_has_a_length_limit():
    assert "limit of 10 minutes" in trial(at_rest(601), "stand_eyes_open").missing[0]


def test_an_unknown_test_is_refused():
    with pytest.raises(KinegateError, match="walk_32ft"):
        events_of(at_rest(3), test="six_minutes")


@pytest.mark.parametrize(
    ("test", "set_name", "name", "channels"),
    [
        ("tug", "gwalk", "tug2", ["acc_ap", "acc_ml", "acc_v", "gyr_roll", "gyr_pitch", "gyr_yaw"]),
        ("walk_u_turn", "voisard", "HS_1_3", ["gyr_major", "gyr_minor", "gyr_yaw"]),
        (
            "stand_eyes_open",
            "standing",
            "log002",
            ["acc_major", "acc_minor", "acc_v", "gyr_major", "gyr_minor", "gyr_yaw"],
        ),
    ],
)
def test_each_segment_has_the_catalogue_on_request_whatever_the_mounting(test, set_name, name, channels):
    readings = recording(set_name, name)
    assert trial(readings, test).segments[0].features is None
    worn, turned = (trial(each, test, with_features=True) for each in (readings, rotated(readings, 1)))
    for one, other in zip(worn.segments, turned.segments, strict=True):
        assert list(one.features) == catalogue.feature_names(channels)
        values = (np.array(list(each.features.values()), float) for each in (one, other))
        np.testing.assert_allclose(*values, rtol=1e-4, atol=1e-6)


def fake(test, **measures):
    real = trial(recording("gwalk", "tug2"), "tug")
    return real.model_copy(update={"test": test, "measures": measures, "id": f"{test}{measures}"})


def compared(*trials):
    return {(each.kind, *each.tests): each.measures for each in compare(trials)}


def test_two_trials_give_their_mean_and_difference():
    assert compared(fake("tug", duration_s=10, speed_mps=None), fake("tug", duration_s=13, speed_mps=1)) == {
        ("mean", "tug"): {"duration_s": 11.5, "speed_mps": None},
        ("difference", "tug"): {"duration_s": 3, "speed_mps": None},
    }


def test_pairs_give_dual_task_cost_and_the_romberg_ratio():
    tugs = fake("cognitive_tug", duration_s=15), fake("tug", duration_s=9), fake("tug", duration_s=11)
    found = compared(*tugs, fake("stand_eyes_open", rms=0.04, zero=0), fake("stand_eyes_closed", rms=0.06, zero=1))
    assert found["dual_task_cost_pct", "tug", "cognitive_tug"] == {"duration_s": 50}
    assert found["romberg_ratio", "stand_eyes_open", "stand_eyes_closed"] == {"rms": 1.5, "zero": None}


def test_a_cohort_or_a_trial_that_does_not_fit_is_not_compared():
    good = fake("tug", duration_s=10)
    assert compared(good, good, good) == compared(good, good.model_copy(update={"missing": ["no rise"]})) == {}
