"""A WitMotion that ignores its rate setting, and does not answer when asked for it."""

from unittest.mock import patch

import numpy as np
import pytest

from firmware_bridge.ble.sensor import Reporter, Sensor

FRAME = b"\x55\x61" + bytes(18)


def hear(arrivals_s, frames):
    parts, problems = [], []
    reporter = Reporter(Sensor("", parts.append, lambda *problem: problems.append(problem), "witmotion"))
    for arrival_s in arrivals_s:
        with patch("time.monotonic", lambda now_s=1000 + arrival_s: now_s):
            reporter.notification("", None, FRAME * frames)
        reporter.review()
    return np.hstack([part.time_s for part in parts]), problems


@pytest.mark.parametrize("frames", [1, 4])
@pytest.mark.parametrize("rate_hz", [20, 50, 100, 200])
def test_every_reading_is_kept_at_its_true_pace_and_a_low_rate_is_told_once(rate_hz, frames):
    sent_s = np.arange(frames, 10 * rate_hz + 1, frames) / rate_hz
    time_s, problems = hear(np.ceil(sent_s / 0.015) * 0.015, frames)  # Each waits for a connection event.
    assert len(time_s) == 10 * rate_hz
    assert np.diff(time_s[2 * rate_hz :]) == pytest.approx(1 / rate_hz, rel=0.02)
    told = [("low_rate", f"It sends at {rate_hz} Hz, not 100. Set 100 Hz in its maker's app.")]
    assert problems == (told if rate_hz < 100 else [])


def test_losing_every_other_packet_later_on_is_not_taken_for_half_the_rate():
    sent_s = np.arange(1, 251) * 0.04
    time_s, problems = hear(np.hstack((sent_s[:50], sent_s[50::2])), 4)
    assert np.median(np.diff(time_s[-100:])) == pytest.approx(0.01, rel=0.02)
    assert not problems


def test_loss_that_looked_like_half_the_rate_is_put_right_when_the_link_mends():
    sent_s = np.arange(1, 251) * 0.04
    time_s, _ = hear(np.hstack((sent_s[:50:2], sent_s[50:])), 4)
    assert np.diff(time_s[-400:]) == pytest.approx(0.01, rel=0.02)
