"""MovementSegmenter of known size and rate, over a noisy sensor and over real resting hands."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.accuracy import hand_recordings as hands
from benchmarks.accuracy.hand_recordings import with_cycles, with_tremor, without
from benchmarks.accuracy.hands import counted_rate_hz, measured
from edge.hand.measures import MEASURES
from edge.signal.hand_motion import hand_motion
from protocols.clinical import HAND_TESTS
from protocols.events import HandTask
from protocols.samples import ACC, GRAVITY_MPS2, GYR
from tests.rigs.streams import at_rest


def still(duration_s=10.0):
    readings = at_rest(duration_s)
    return hands.resampled(readings.time_s, readings.values)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="module")
def healthy(public_set):
    folder = public_set("pads")
    people = [person for person, condition in hands.pads_people(folder).items() if condition == "Healthy"]
    return lambda task: [rows for person in people for rows in hands.pads_rows(folder, person, task)[:2]]


def test_gravity_is_followed_through_wide_turns_and_bias_is_removed():
    rows, phase = still(), 2 * np.pi * 1.5 * np.arange(1000) / 100
    push_mps2 = np.outer(np.sin(3 * phase), [1, 1, 0])
    rate_dps = np.outer(np.degrees(2 * np.pi * 1.5 * np.cos(phase)), [1, 0, 0])
    rows[:, ACC] = push_mps2 + Rotation.from_euler("x", -np.sin(phase)[:, None]).apply([0, 0, GRAVITY_MPS2])
    rows[:, GYR] = rate_dps + np.array([20, -10, 5])
    motion = hand_motion(rows)
    assert np.abs(motion.acc_mps2 - push_mps2).mean() < 0.05
    assert np.abs(motion.gyr_dps - rate_dps).max() < 1


@pytest.mark.parametrize("hz", [3.0, 4.7, 8.3, 12.0])
@pytest.mark.parametrize("absent", [slice(0), ACC, GYR])
def test_tremor_has_its_own_frequency_and_size_with_either_sensor(hz, absent, rng):
    rows = with_tremor(still(), rng, hz, cm=1.0, deg=2.0)
    rows[:, 2] -= GRAVITY_MPS2
    found = measured(without(rows, absent), "rest")
    assert (found["tremor_hz"], found["tremor_constancy_pct"]) == (hz, 100)
    assert found["tremor_amplitude_cm"] == (None if absent is ACC else pytest.approx(1.0, rel=0.02))
    assert found["tremor_rotation_deg"] == (None if absent is GYR else pytest.approx(2.0, rel=0.02))


@pytest.mark.parametrize("hz", [2.0, 2.6, 13.0, 20.0])
def test_an_oscillation_outside_the_band_is_no_tremor(hz, rng):
    assert measured(with_tremor(still(), rng, hz, cm=1.0, deg=5.0), "rest")["tremor_hz"] is None


def test_an_overtone_that_accelerates_harder_is_not_taken_for_the_tremor(rng):
    rows = with_tremor(with_tremor(still(), rng, 4.5, cm=0.5), rng, 9.0, cm=0.2)
    assert measured(without(rows, GYR), "rest")["tremor_hz"] == 4.5


def test_constancy_is_the_share_of_time_even_when_the_phase_slips(rng):
    rows = with_tremor(still(20), rng, 5.0, deg=4.0, during=slice(400, 1200))
    for slip in (800, 950, 1100):
        rows[slip:, GYR] *= -1
    assert measured(rows, "rest")["tremor_constancy_pct"] == pytest.approx(40, abs=4)


@pytest.mark.parametrize("source_hz", [16, 25, 52, 400])
def test_the_source_rate_does_not_change_a_tremor(source_hz):
    time_s = np.arange(10 * source_hz) / source_hz
    values = np.full((len(time_s), 6), np.nan)
    values[:, GYR] = np.outer(3 * np.pi * 5.3 * np.sin(2 * np.pi * 5.3 * time_s), [0.6, 0, 0.8])
    found = measured(hands.resampled(time_s, values), "rest")
    assert (found["tremor_hz"], found["tremor_rotation_deg"]) == (5.3, pytest.approx(3, rel=0.04))


def test_readings_too_slow_for_tremor_say_neither_yes_nor_no(rng):
    rows = with_tremor(still(), rng, 6.0, deg=4.0)[::10]
    assert set(measured(hands.resampled(np.arange(len(rows)) / 10, rows[:, :6]), "tapping").values()) == {None}


@pytest.mark.parametrize("hz", [3.2, 4.0, 5.0])
@pytest.mark.parametrize("deg", [1.0, 50.0])
def test_tapping_in_the_tremor_band_is_tapping_however_faint(hz, deg, rng):
    found = measured(with_cycles(still(), rng, hz, deg), "tapping")
    assert (found["tremor_hz"], found["rate_hz"]) == (None, pytest.approx(hz, abs=0.03))


def test_tremor_is_found_beside_a_repeated_movement(rng):
    found = measured(with_tremor(with_cycles(still(), rng, 2.0, 60.0), rng, 5.2, deg=3.0), "pronation")
    assert (found["tremor_hz"], found["rate_hz"], found["repetitions"]) == (5.2, pytest.approx(2, abs=0.03), 17)


def test_rhythm_and_speed_are_those_of_the_cycles():
    durations_s = np.tile([0.45, 0.45, 0.55, 0.55], 5)
    rows = still()
    phase = np.interp(np.arange(1000) / 100, np.cumsum([0, *durations_s]), 2 * np.pi * np.arange(21))
    rows[:, 3] += np.gradient(20 * np.sin(phase) + 4 * np.sin(2 * phase), 0.01)
    found = measured(rows, "hand_movement")
    assert found["rhythm_cv_pct"] == pytest.approx(10, abs=1)
    assert found["peak_speed_dps"] == pytest.approx(28 * 2 * np.pi / 0.5, rel=0.12)
    assert found["hesitations"] == 0


def test_any_recording_gives_a_valid_event(rng):
    header = {"id": "", "sensor": "", "source": None, "start_s": 0, "end_s": 1, "time": None, "simulated": False}
    for count in (0, 1, 2, 199, 200, 300, 777):
        for task in HAND_TESTS:
            rows = still()[:count]
            rows[:, :6] = rng.standard_cauchy((count, 6)).cumsum(axis=0) * rng.choice([0, 0.01, 10])
            found = measured(without(rows, [slice(0), ACC, GYR][rng.integers(3)]), task)
            assert HandTask(**header, task=task, **found).model_dump(include=set(MEASURES)) == found


@pytest.mark.parametrize("task", hands.PADS_PARTS)
def test_healthy_people_seldom_have_tremor(task, healthy):
    assert np.mean([measured(rows, task)["tremor_hz"] is not None for rows in healthy(task)]) < 0.05


def test_tremor_over_real_rest_however_the_sensor_is_worn(healthy, rng):
    for rows in healthy("rest")[::4]:
        hz = rng.uniform(3, 12)
        rows = with_tremor(rows, rng, hz, cm=0.5, deg=4.0)
        found, turn = measured(rows, "rest"), Rotation.random(rng=rng)
        assert found["tremor_hz"] == pytest.approx(hz, abs=0.1)
        assert (found["tremor_amplitude_cm"], found["tremor_rotation_deg"]) == pytest.approx((0.5, 4.0), rel=0.1)
        rows[:, ACC], rows[:, GYR] = turn.apply(rows[:, ACC]), turn.apply(rows[:, GYR]) + 15
        assert measured(rows, "rest") == pytest.approx(found, abs=0.011)


def test_cycles_over_real_rest(healthy, rng):
    for rows in healthy("rest")[::4]:
        hz, lost_pct = rng.uniform((2, 0), (5, 70))
        found = measured(with_cycles(rows, rng, hz, 60.0, decrement_pct=lost_pct), "tapping")
        assert found["rate_hz"] == pytest.approx(hz, abs=0.03)
        assert found["decrement_pct"] == pytest.approx(lost_pct, abs=3)
        assert found["amplitude_deg"] == pytest.approx(60 * (1 - lost_pct / 200), rel=0.05)
        assert measured(with_cycles(rows, rng, hz, 60.0, pauses=(3, 9)), "tapping")["hesitations"] == 2


def test_real_healthy_tapping_has_its_counted_rate_and_no_tremor(public_set):
    trials = list(hands.tapping_trials(public_set("tapping") / "DATA" / "CTRL"))
    assert len(trials) > 10
    for _, rows, both_dps in trials:
        found = measured(rows, "tapping")
        assert (found["tremor_hz"], found["rate_hz"]) == (None, pytest.approx(counted_rate_hz(both_dps), rel=0.05))
