"""The formulas, against closed forms and scipy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import periodogram

from edge.mobility.gait.cycle import aligned, cycle_measures, find_toe_offs, steady_steps
from edge.mobility.gait.rhythm import AXES, rhythm_measures

STRIKES = np.arange(0, 4001, 50)  # Forty strides of one second.


def rhythm(acc_mps2, strikes, unsteady=()):
    steady = ~np.isin(np.arange(len(strikes) - 1), unsteady)
    return rhythm_measures(acc_mps2, strikes, steady)


def harmonics(**amplitudes):
    phase = 2 * np.pi * np.arange(4001) / 100
    return sum(amplitude * np.sin(int(name[1:]) * phase) for name, amplitude in amplitudes.items())


@given(st.floats(0.1, 0.7))
def test_regularity_symmetry_and_harmonic_ratio_of_a_limp(limp):
    stepping, swaying = harmonics(h2=1, h1=limp), harmonics(h1=1, h2=limp)
    measures = rhythm(np.column_stack((stepping, swaying, 3 * stepping + 9.8)), STRIKES)
    for axis in AXES:
        assert measures[f"{axis}_stride_regularity"] == pytest.approx(1, abs=0.005)
        assert measures[f"{axis}_harmonic_ratio"] == pytest.approx(1 / limp)
    for name in ("forward_step_regularity", "vertical_step_regularity", "vertical_symmetry"):
        assert measures[name] == pytest.approx((1 - limp**2) / (1 + limp**2), abs=0.005)
    if limp < 0.5:  # Beyond that, the sideways peak splits in two.
        assert measures["sideways_symmetry"] == pytest.approx((1 - limp**2) / (1 + limp**2), abs=0.005)


def test_noise_lowers_regularity_by_its_share_of_the_power():
    signal = harmonics(h2=np.sqrt(2))[:, None] + np.random.default_rng(0).normal(size=(4001, 3))
    assert rhythm(signal, STRIKES)["vertical_stride_regularity"] == pytest.approx(0.5, abs=0.04)


def test_a_band_holds_half_the_squared_amplitude_of_its_sines():
    measures = rhythm(np.column_stack([harmonics(h1=1, h2=2, h6=0.5, h9=3) + 9.8] * 3), STRIKES)
    assert measures["vertical_low_band_power_m2ps4"] == pytest.approx(2.5)
    assert measures["vertical_high_band_power_m2ps4"] == pytest.approx(0.125)


def test_band_power_is_the_integral_of_scipys_periodogram():
    signal = np.random.default_rng(0).normal(size=(424, 3))
    hz, density = periodogram(signal[:, 1], 100)
    measures = rhythm(signal, np.arange(0, 425, 53))
    assert measures["sideways_high_band_power_m2ps4"] == pytest.approx(density[(hz >= 5) & (hz < 8)].sum() * hz[1])


@pytest.mark.parametrize("length", [36, 107])
def test_the_harmonic_ratio_is_that_of_numpys_transform(length):
    signal = np.random.default_rng(length).normal(size=(3 * length, 3))
    amplitudes = abs(np.fft.rfft(signal[:, 2].reshape(3, length)))[:, 1:21]
    expected = np.mean(amplitudes[:, 1::2].sum(axis=1) / amplitudes[:, ::2].sum(axis=1))
    assert rhythm(signal, np.arange(7) * length // 2)["vertical_harmonic_ratio"] == pytest.approx(expected)


def test_rhythm_needs_three_unbroken_strides_and_some_movement():
    stepping = np.column_stack([harmonics(h1=0.2, h2=1)] * 3)
    assert rhythm(stepping, STRIKES[:12], unsteady=[5]) == {}
    assert rhythm(stepping, STRIKES[:13], unsteady=[5]) == rhythm(stepping, STRIKES[6:13])
    assert np.isnan(rhythm(np.ones((4001, 3)), STRIKES[:7])["vertical_symmetry"])


def cycle(steps_s, supports_s, lengths_m):
    strikes = np.r_[0, np.cumsum(100 * steps_s)].round().astype(int)
    left, steady = np.arange(len(strikes)) % 2 == 0, np.ones(len(steps_s), bool)
    toe_offs = strikes + 100 * np.r_[supports_s, np.nan]
    return cycle_measures(strikes, toe_offs, lengths_m, left, steady, with_spread=True)


def test_a_planted_limp_is_asymmetry_and_not_variability():
    measures = cycle(np.resize([0.5, 0.6], 21), np.resize([0.10, 0.14], 21), np.resize([0.7, 0.62], 21))
    planted = {
        **{"step_time_s": 0.55, "step_time_asymmetry_s": 0.1, "stride_time_s": 1.1},
        **{"stance_time_s": 0.67, "stance_time_asymmetry_s": 0.06},  # 0.5 + 0.14 and 0.6 + 0.10.
        **{"swing_time_s": 0.43, "swing_time_asymmetry_s": 0.06},
        **{"double_support_time_s": 0.12, "double_support_time_asymmetry_s": 0.04},
        **{"step_length_m": 0.66, "step_length_asymmetry_m": 0.08, "stride_length_m": 1.32},
    }
    assert measures == pytest.approx(dict.fromkeys(measures, 0.0) | planted, abs=1e-9)


@given(st.lists(st.integers(40, 80), min_size=2, max_size=30))
def test_variability_pools_the_two_feet_and_needs_four_steps_of_each(steps):
    steps_s = np.array(steps) / 100
    expected = np.nan if len(steps_s) < 8 else np.sqrt((steps_s[::2].var(ddof=1) + steps_s[1::2].var(ddof=1)) / 2)
    measured = cycle(steps_s, steps_s / 5, steps_s).get("step_time_variability_s", np.nan)
    assert measured == pytest.approx(expected, abs=1e-7, nan_ok=True)


@pytest.mark.parametrize(
    ("fault", "left_out"),
    [("none", []), ("pause", [5, 6, 7]), ("turn", [5, 6]), ("same foot", [6]), ("lost readings", [6])],
)
def test_steady_steps_leave_out_the_ends_and_each_fault(fault, left_out):
    strikes, straight, left = np.arange(14) * 50, np.ones(14, bool), np.arange(14) % 2 == 0
    spacing_s = np.full(800, 0.01)
    strikes[7:] += 50 * (fault == "pause")
    straight[6] = fault != "turn"
    left[7:] ^= fault == "same foot"
    spacing_s[310:330] = 0.2 if fault == "lost readings" else 0.01
    steady = steady_steps(strikes, straight, left, spacing_s)
    assert np.flatnonzero(~steady).tolist() == [0, *left_out, 12]


def humps(at, width=4.0):
    return np.exp(-(((np.arange(1500)[:, None] - at) / width) ** 2) / 2).sum(axis=1)


def test_alignment_puts_back_a_stray_strike_and_keeps_a_limp():
    true = 100 + np.cumsum(np.resize([48, 60], 20))
    found, steady = true.copy(), np.r_[False, np.ones(17, bool), False]
    found[7] -= 10
    assert aligned(np.column_stack([humps(true + 3)] * 3), found, steady).tolist() == true.tolist()


def test_a_toe_off_follows_the_second_hump_and_not_the_clock():
    strikes, delays = np.arange(100, 1400, 80), np.resize([22, 26, 30], 17)
    toe_offs = find_toe_offs(humps(strikes) + humps(strikes + delays, 5.0), strikes)
    assert toe_offs == pytest.approx(strikes + delays - 5, abs=1)  # A Gaussian is steepest one width before its top.
    assert np.isnan(find_toe_offs(np.zeros(1500), strikes)).all()
