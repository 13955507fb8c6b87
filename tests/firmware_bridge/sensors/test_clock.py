import numpy as np
import pytest

from firmware_bridge.sensors.clock import SensorClock
from firmware_bridge.sensors.codec import Packet

WRAP_S = 2**32 / 1000
BOOT_UNIX_S = 1.7e9


def place(true_s, stamps_s=None, arrivals_s=None, rate_hz=104.0, boot_unix_s=BOOT_UNIX_S):
    """Packets that truly begin at `true_s`. Returns each reading's true time, its given time, and its date."""
    clock = SensorClock(104.0, WRAP_S)
    stamps_s = np.floor((true_s + 50 if stamps_s is None else stamps_s) * 1000) % 2**32 / 1000
    arrivals_s = true_s + 7 / rate_hz if arrivals_s is None else arrivals_s
    parts = []
    for begin_s, stamp_s, arrival_s, unix_s in zip(true_s, stamps_s, arrivals_s, arrivals_s + boot_unix_s, strict=True):
        parts += clock.place(Packet(stamp_s, begin_s + np.arange(8)[:, None] / rate_hz), arrival_s, unix_s)
    rows = np.vstack([np.column_stack((part.values, part.time_s, part.time_s + part.zero_unix_s)) for part in parts])
    return *rows.T, clock.bad_stamps


@pytest.mark.parametrize("rate_hz", [99.0, 103.8, 104.0, 109.0])
def test_the_true_rate_is_found_and_rounding_leaves_no_jitter(rate_hz):
    true_s, time_s, _, bad = place(np.arange(1000) * 8 / rate_hz, rate_hz=rate_hz)
    assert (len(time_s), bad) == (8000, 0)
    assert time_s[16:] == pytest.approx(true_s[16:], abs=2e-3)
    assert np.diff(time_s)[800:] == pytest.approx(1 / rate_hz, abs=5e-5)


def test_when_packets_arrive_changes_no_time():
    true_s = np.r_[:100, 103:200, 500:600] / 13
    for arrivals_s in (np.ceil(true_s + 0.1), true_s / 1000):
        assert np.array_equal(place(true_s, arrivals_s=arrivals_s)[1], place(true_s)[1])


def test_the_wrap_is_seamless():
    true_s = np.arange(200) / 13
    true_s, time_s, _, bad = place(true_s, true_s + WRAP_S - 5)
    assert (len(time_s), bad) == (1600, 0)
    assert time_s == pytest.approx(true_s, abs=2e-3)


@pytest.mark.parametrize("loss", [0.04, 0.5])
def test_lost_packets_leave_holes_of_the_right_size(loss):
    kept = np.r_[0, 1 + np.flatnonzero(np.random.default_rng(0).random(1000) > loss), 1001, 1002]
    true_s, time_s, _, bad = place(kept * 8 / 106, rate_hz=106)
    assert (len(time_s), bad) == (8 * len(kept), 0)
    assert time_s == pytest.approx(true_s, abs=3e-3)


@pytest.mark.parametrize("error_s", [-3e5, -0.256, 0.064, 1.024, 2e6])
def test_one_corrupt_stamp_costs_nothing(error_s):
    true_s = np.arange(100) / 13
    true_s, time_s, _, bad = place(true_s, true_s + error_s * (np.arange(100) == 40))
    assert (len(time_s), bad) == (800, 1)
    assert time_s == pytest.approx(true_s, abs=2e-3)


def test_a_repeated_packet_is_dropped():
    true_s, time_s, _, bad = place(np.r_[:50, 49:100] / 13)
    assert (len(time_s), bad) == (800, 1)
    assert time_s == pytest.approx(true_s, abs=2e-3)


@pytest.mark.parametrize("stamp_after_s", [0.5, 100.0, 3e6, 3650.0], ids=["back", "short", "far", "ran on"])
def test_a_gap_has_its_true_length_whatever_the_sensors_clock_did(stamp_after_s):
    run_s = np.arange(100) / 13
    true_s, time_s, date_s, _ = place(np.r_[run_s, run_s + 3600], np.r_[run_s + 50, run_s + stamp_after_s])
    assert len(time_s) == 1600
    assert time_s == pytest.approx(true_s, abs=0.02)
    assert date_s - BOOT_UNIX_S == pytest.approx(true_s, abs=0.02)


@pytest.mark.parametrize("drift", [-2e-4, 2e-4])
def test_dates_stay_right_under_drift_late_delivery_and_a_jump_of_the_wall_clock(drift):
    true_s = np.arange(13 * 1000) / 13
    late_s = np.random.default_rng(0).exponential(0.1, len(true_s))
    arrivals_s = np.maximum.accumulate(true_s + 7 / 104 + late_s)
    boot_unix_s = np.where(true_s < 500, 0, BOOT_UNIX_S)
    true_s, _, date_s, _ = place(true_s, true_s * (1 + drift), arrivals_s, boot_unix_s=boot_unix_s)
    assert np.abs(date_s - np.repeat(boot_unix_s, 8) - true_s)[800:].max() < 0.03
