import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from scipy.spatial.transform import Rotation

from edge.features.hand import NOISE_DENSITY, hand_feature_names, hand_features, mounting_free_names
from edge.signal.hand_motion import HandMotion, hand_motion
from protocols.samples import ACC, BLOCK_COLUMNS, GRAVITY_MPS2, GYR, SPACING

TIME_S = np.arange(1000) / 100
FREE = {*mounting_free_names("acc"), *mounting_free_names("gyr")}


def tone(hz, amplitude, axis=(1, 0, 0), phase=0.0):
    return np.outer(amplitude * np.sin(2 * np.pi * hz * TIME_S + phase), axis)


def of_gyroscope(gyr_dps):
    found = hand_features(HandMotion(None, gyr_dps, 100.0), mounting_free_names("gyr"))
    return {name.removeprefix("gyr."): value for name, value in found.items()}


def test_a_tremor_has_its_frequency_power_and_harmonic():
    found = of_gyroscope(tone(5, 20, (0.6, 0.8, 0)) + tone(10, 2, (0, 0, 1)))
    assert (found["peak_hz"], found["peak_wander_hz"]) == (5, 0)
    assert 10 ** found["power_4p5_to_6_hz"] == pytest.approx(20**2 / 2, rel=1e-3)
    assert found["peak_harmonic"] == pytest.approx(-2, abs=0.01)
    assert found["slow_tremor_sharpness"] > found["fast_tremor_sharpness"] > 3
    assert found["unrest_4p5_to_6_hz"] < 0.01


def test_band_power_is_scipys():
    x = np.random.default_rng(0).normal(size=(1000, 3))
    hz, _, density = signal.spectrogram(x.T, 100, "hann", 200, 175)
    power = (density + NOISE_DENSITY["gyr"] ** 2)[:, (hz >= 9) & (hz < 12)].sum(axis=(0, 1)) * hz[1]
    found = of_gyroscope(x)
    assert found["power_9_to_12_hz"] == pytest.approx(np.log10(power).mean())
    assert found["unrest_9_to_12_hz"] == pytest.approx(np.log10(power).std())


def test_a_circle_is_not_a_line():
    circle = tone(5, 20) + tone(5, 20, (0, 1, 0), np.pi / 2)
    assert of_gyroscope(circle)["linearity_4p5_to_6_hz"] == pytest.approx(0, abs=0.01)
    assert of_gyroscope(tone(5, 20))["linearity_4p5_to_6_hz"] > 4


def test_a_swing_has_its_speed_size_and_period():
    found = of_gyroscope(tone(0.8, 100) + tone(8, 10, (0, 1, 0)))
    radians_per_s = 2 * np.pi * 0.8
    expected = {
        "slow_mean": 200 / np.pi,
        "slow_excursion": 100 / radians_per_s / np.sqrt(2),
        "slow_briskness": radians_per_s,
        "cycle_length": 1 / 0.8,
        "stroke_length": 1 / 0.8 / 4,
    }
    assert {name: 10 ** found[name] for name in expected} == pytest.approx(expected, rel=0.03)


@given(st.integers(0, 2**32 - 1), st.integers(300, 1500), st.sampled_from([1, -1]))
def test_neither_mounting_nor_hand_matters(seed, count, mirror):
    random = np.random.default_rng(seed)
    acc, gyr = random.normal(size=(2, count, 3)) * [3, 1, 0.3]
    turn = Rotation.random(random_state=random).as_matrix() * mirror
    turned = hand_features(HandMotion(acc @ turn, gyr @ turn, 100.0), FREE)
    assert turned == pytest.approx(hand_features(HandMotion(acc, gyr, 100.0), FREE), abs=1e-6)


def test_gravity_and_bias_do_not_show():
    random = np.random.default_rng(1)
    rows = np.zeros((len(TIME_S), BLOCK_COLUMNS))
    rows[:, SPACING], rows[:, ACC] = 0.01, random.normal(size=(1000, 3))
    rows[:, GYR] = tone(1, 90) + tone(5, 30)
    raw = rows.copy()
    roll_deg = -90 * np.cos(2 * np.pi * TIME_S) / (2 * np.pi) - 30 * np.cos(10 * np.pi * TIME_S) / (10 * np.pi)
    raw[:, ACC] += Rotation.from_euler("x", roll_deg[:, None], degrees=True).inv().apply([0, 0, GRAVITY_MPS2])
    raw[:, GYR] += [4, -7, 2]
    wanted = {name for name in FREE if name.startswith("gyr.") or ".power_" in name}
    assert hand_features(hand_motion(raw), wanted) == pytest.approx(hand_features(hand_motion(rows), wanted), abs=0.03)


@pytest.mark.filterwarnings("error")
def test_what_cannot_be_had_is_nan():
    found = hand_features(HandMotion(None, np.zeros((1000, 3)), 100.0))
    assert list(found) == hand_feature_names()
    assert not np.isinf(list(found.values())).any()
    assert np.isnan([found["gyr.cycle_length"], *(found[name] for name in mounting_free_names("acc"))]).all()
    assert np.isnan(list(of_gyroscope(tone(5, 20)[:299]).values())).all()


def test_only_what_is_wanted_is_given():
    motion, wanted = HandMotion(tone(4, 1), tone(5, 20), 100.0), {"gyr.peak_hz", "acc_norm.paper_rms_1"}
    assert hand_features(motion, wanted) == {name: hand_features(motion)[name] for name in wanted}
