import numpy as np
import pytest
from scipy import signal
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation

from edge.mobility.transitions.velocity import POINT_S, smooth_up, vertical_motion
from edge.signal.body import angle_deg, derivative
from edge.signal.front_end import FrontEnd
from edge.signal.ring import BIAS, CAPACITY, HEADING, UP, VERTICAL, Ring
from protocols.samples import ACC, GRAVITY_MPS2
from tests.rigs.streams import add_steps, add_turn, at_rest


def fed(values):
    ring = Ring(0, has_acc=True, has_gyr=True)
    front_end, rows = FrontEnd(), np.column_stack((values, np.full(len(values), 0.01)))
    while ring.stop < len(rows):
        ring.stop += front_end.fill(ring, rows[ring.stop :])
    return ring


def mounted(values, seed):
    rotation = Rotation.random(rng=seed)
    return np.hstack((rotation.apply(values[:, :3]), rotation.apply(values[:, 3:])))


def leaning(time_s, pitch_deg, height_m):
    """What an ideal sensor feels while it pitches and rises."""
    pitch = Rotation.from_euler("y", pitch_deg[:, None], degrees=True)
    upward_mps2 = GRAVITY_MPS2 + np.gradient(np.gradient(height_m, time_s), time_s)
    up = pitch.inv().apply([0, 0, 1])
    return np.hstack((up * upward_mps2[:, None], np.outer(np.gradient(pitch_deg, time_s), [0, 1, 0]))), up


def test_the_ring_holds_the_newest_rows_across_its_seam():
    values = at_rest(250).values
    ring = fed(values)
    assert len(ring.rows) < len(values)
    assert (ring.start, ring.stop) == (25_000 - CAPACITY, 25_000)
    np.testing.assert_array_equal(ring.last(CAPACITY)[:, ACC], values[-CAPACITY:, ACC])
    with pytest.raises(IndexError):
        ring.cut(ring.start - 1, ring.stop)


def test_heading_is_the_trapezoid_integral_of_scipys_filtered_rate():
    readings = at_rest(6)
    readings.values[:] = 0, 0, GRAVITY_MPS2, 0, 0, 0
    add_turn(readings, 2, 2, 180)
    rate_dps = signal.sosfilt(signal.butter(4, 20, fs=100, output="sos"), readings.values[:, 5])
    expected_deg = cumulative_trapezoid(rate_dps, dx=0.01, initial=0)
    np.testing.assert_allclose(fed(readings.values).last(600)[:, HEADING], expected_deg, atol=0.01)


def test_the_causal_filter_equals_scipys_from_the_first_sample():
    values = np.full((200, 6), np.nan)
    values[:, ACC] = np.random.default_rng(0).normal(9.8, 3, (200, 3))
    sections = signal.butter(4, 20, fs=100, output="sos")
    start = signal.sosfilt_zi(sections)[..., None] * values[0, ACC]
    filtered, _ = signal.sosfilt(sections, values[:, ACC], axis=0, zi=start)
    np.testing.assert_allclose(fed(values).last(200)[:, VERTICAL] + GRAVITY_MPS2, np.linalg.norm(filtered, axis=1))


@pytest.mark.parametrize("count", [2, 3, 101])
def test_a_derivative_is_numpys_gradient(count):
    values = np.random.default_rng(count).normal(size=(count, 3))
    np.testing.assert_allclose(derivative(values), np.gradient(values, 0.01, axis=0))


@pytest.mark.parametrize("seed", range(3))
def test_heading_ignores_mounting_and_a_large_bias(seed):
    readings = at_rest(20)
    add_steps(readings, 1, 16)
    add_turn(readings, 8, 2, -180)
    bias_dps = [30, -28, 13]
    rows = fed(mounted(readings.values, seed) + np.r_[0, 0, 0, bias_dps]).last(2000)
    np.testing.assert_allclose(rows[1600, BIAS], bias_dps, atol=0.2)
    assert rows[-1, HEADING] - rows[100, HEADING] == pytest.approx(-180, abs=3)


def test_a_slow_steady_lean_is_followed_and_not_taken_for_bias():
    time_s = np.arange(1000) / 100
    values, up = leaning(time_s, 10 * (time_s - 2).clip(0, 6), np.zeros(1000))
    rows = fed(values).last(1000)
    assert angle_deg(rows[:, UP], up).max() < 2
    assert np.abs(rows[:, BIAS]).max() < 1


@pytest.mark.parametrize("offset_mps2", [(0, 0, 0), (0.8, 0, 0), (-0.8, 0.5, 0.8)])
def test_a_rise_keeps_its_height_with_an_accelerometer_offset(offset_mps2):
    time_s = np.arange(800) / 100
    progress = ((time_s - 3) / 1.5).clip(0, 1)
    pitch_deg = 35 * np.sin(np.pi * progress) ** 2 + 15 * progress
    values, _ = leaning(time_s, pitch_deg, 0.4 * (1 - np.cos(np.pi * progress)) / 2)
    rows = fed(values + np.r_[offset_mps2, 0, 0, 0]).last(800)
    assert vertical_motion(rows[:, VERTICAL], smooth_up(rows[:, UP])).velocity_mps.sum() * POINT_S == pytest.approx(
        0.4, abs=0.06
    )
