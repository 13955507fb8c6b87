import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

from benchmarks.recordings import readings
from edge.clinical.pooling import pooled
from edge.mobility.sway import measures as sway
from protocols.events import Stance
from protocols.samples import GRAVITY_MPS2
from tests.rigs.recordings import cases
from tests.rigs.streams import add_steps, at_rest, events_of, only

DIRECTED = {f"sway_{way}_{what}_mps2" for way in ("forward", "sideways") for what in ("rms", "range")}


def orbit(ahead_mps2, left_mps2, hz, duration_s):
    angle = 2 * np.pi * hz * np.arange(duration_s * 100) / 100
    return np.column_stack((ahead_mps2 * np.cos(angle), left_mps2 * np.sin(angle), np.full(len(angle), GRAVITY_MPS2)))


def wander(duration_s, seed=0):
    noise = np.random.default_rng(seed).normal(size=(duration_s * 100, 3)) * (0.06, 0.03, 0.01)
    return signal.lfilter([0.2], [1, -0.98], noise, axis=0) + np.array([0, 0, GRAVITY_MPS2])


def measures(acc_mps2, forward=None):
    trace = sway.level_trace(acc_mps2, forward)
    return sway.extent(trace) | sway.motion(trace) | sway.frequencies(trace)


def test_a_circle_has_its_closed_forms():
    radius, hz, measured_s = 0.1, 0.5, 100
    rate = 2 * np.pi * hz
    found = measures(orbit(radius, radius, hz, measured_s + 2))
    expected = {
        "sway_rms_mps2": radius,
        "sway_mean_distance_mps2": radius,
        "sway_range_mps2": 2 * radius,
        "sway_major_rms_mps2": radius / np.sqrt(2),
        "sway_minor_rms_mps2": radius / np.sqrt(2),
        "ellipse_area_m2ps4": np.pi * stats.chi2.ppf(0.95, 2) * radius**2 / 2,
        "circle_area_m2ps4": np.pi * radius**2,
        "sway_path_mps2": radius * rate * measured_s,
        "sway_path_rate_mps3": radius * rate,
        "sway_jerk_m2ps5": (radius * rate) ** 2 / 2 * measured_s,
        "sway_jerk_rate_m2ps6": (radius * rate) ** 2 / 2,
        "sway_mean_velocity_mps": radius / rate,
        "sway_area_m2ps5": np.pi * radius**2 * hz,
        "sway_mean_frequency_hz": hz,
        "sway_power_m2ps4": radius**2,
        "sway_f50_hz": hz,
        "sway_centroid_hz": np.hypot(hz, 1 / 8 / np.sqrt(3)),  # An 8 s Hann window widens a tone by this.
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.005)


def test_the_ellipse_and_circle_hold_their_share_of_a_normal_cloud():
    cloud = np.random.default_rng(0).normal(size=(20_000, 2))
    found = sway.extent(cloud)
    circle = stats.rayleigh.cdf(stats.rayleigh.mean() + stats.norm.ppf(0.95) * stats.rayleigh.std())
    for area, share in (("ellipse_area_m2ps4", 0.95), ("circle_area_m2ps4", circle)):
        assert np.mean(np.pi * (cloud**2).sum(axis=1) < found[area]) == pytest.approx(share, abs=0.004)


def test_the_trace_range_and_spectrum_are_scipys():
    acc_mps2 = wander(30)
    level = Rotation.align_vectors([[0, 0, 1], [1, 0, 0]], [acc_mps2[100:-100].mean(axis=0), [1, 0, 0]], [np.inf, 1])[0]
    trace = signal.sosfiltfilt(signal.butter(4, 3.5, fs=100, output="sos"), level.apply(acc_mps2)[:, :2], axis=0)
    trace = signal.detrend(trace[100:-100], axis=0, type="constant")
    np.testing.assert_allclose(sway.level_trace(acc_mps2, np.array([1.0, 0, 0])), trace, atol=1e-9)

    hz, density = signal.welch(trace, 100, nperseg=800, nfft=1000, axis=0)
    band = (hz > 0.15) & (hz < 3.55)
    hz, power = hz[band], density[band].sum(axis=1) * 0.1
    m0, m1, m2 = (power @ hz**k for k in range(3))
    spread = stats.rv_histogram((power, np.append(hz - 0.05, 3.55)), density=False)
    found = measures(acc_mps2)
    assert found["sway_range_mps2"] == pytest.approx(pdist(trace).max(), rel=0.0013)
    assert [found[f"sway_{name}"] for name in ("power_m2ps4", "f50_hz", "f95_hz", "centroid_hz", "dispersion")] == (
        pytest.approx([m0, *spread.ppf([0.5, 0.95]), np.sqrt(m2 / m0), np.sqrt(1 - m1**2 / m0 / m2)])
    )


@given(st.integers(0, 10_000), st.integers(10, 40))
def test_no_measure_depends_on_the_mounting(seed, duration_s):
    acc_mps2 = wander(duration_s, seed)
    assert measures(Rotation.random(random_state=seed).apply(acc_mps2)) == pytest.approx(measures(acc_mps2), rel=1e-6)


def test_only_path_and_jerk_grow_with_a_steady_sway():
    short, long = (measures(orbit(0.1, 0.04, 0.5, measured_s + 2)) for measured_s in (18, 54))
    growth = {name: 3 if name in ("sway_path_mps2", "sway_jerk_m2ps5") else 1 for name in short}
    assert {name: long[name] / short[name] for name in short} == pytest.approx(growth, rel=0.02)


def test_a_tremor_and_a_jolt_at_either_end_are_not_sway():
    calm = wander(20)
    shaken = calm + orbit(0.1, 0.1, 6.0, 20) * (1, 1, 0)
    shaken[[10, -10], 0] += 3.0
    assert measures(shaken) == pytest.approx(measures(calm), rel=0.03)


def test_no_level_sway_has_no_frequency():
    bobbing = at_rest(20)
    bobbing.values[:, :3] = orbit(0, 0, 1, 20) + orbit(0.1, 0, 0.3, 20)[:, :1] * (0, 0, 1)
    (stance,) = only(events_of(bobbing), "stance")
    assert stance.sway_rms_mps2 == 0
    assert {stance.sway_f50_hz, stance.sway_dispersion, stance.sway_mean_frequency_hz} == {None}


@pytest.mark.parametrize(("placement", "has_gyr"), [("lower_back", True), ("lower_back", False), ("pocket", True)])
def test_forward_and_sideways_are_given_once_the_wearer_has_walked(placement, has_gyr):
    wearer = at_rest(70)
    wearer.values[:, :2] += orbit(0.05, 0.12, 0.4, 70)[:, :2]
    add_steps(wearer, 25, 15)
    mounting = Rotation.random(random_state=3)
    wearer.values[:, :3] = mounting.apply(wearer.values[:, :3])
    wearer.values[:, 3:] = mounting.apply(wearer.values[:, 3:]) if has_gyr else np.nan
    before, after = only(events_of(wearer, placement), "stance")
    assert {name for name, value in pooled([before]).items() if value is None} == DIRECTED
    rms = np.array([after.sway_forward_rms_mps2, after.sway_sideways_rms_mps2])
    assert rms * np.sqrt(2) == pytest.approx([0.05, 0.12], rel=0.05)
    assert [after.sway_forward_range_mps2, after.sway_sideways_range_mps2] == pytest.approx([0.1, 0.24], abs=0.03)
    assert [before.sway_minor_rms_mps2, before.sway_major_rms_mps2] == pytest.approx(rms, rel=0.05)


def test_real_standing_is_within_the_range_of_neville_2015():
    found = [only(events_of(readings(case)), "stance") for case in cases("standing")]
    assert len(found) == 11
    assert all(0.0368 < stance.sway_rms_mps2 < 0.911 for (stance,) in found)


def test_the_manual_defines_every_measure_with_the_unit_in_its_name():
    manual = (Path(__file__).parents[3] / "docs/reference/measures.md").read_text("utf-8")
    section = manual[manual.index("## Balance") : manual.index("## Timed Up and Go")]
    units = dict(re.findall(r"^\| `(\w+)` \| (\S+) \| .+ \| .+ \|$", section, re.MULTILINE))
    assert list(units) == [name for name, field in Stance.model_fields.items() if field.annotation == float | None]
    for name, unit in units.items():
        assert unit == "none" or name.endswith("_" + unit.lower().translate(str.maketrans("/²³⁴⁵⁶", "p23456")))
