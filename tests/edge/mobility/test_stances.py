import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from protocols import Readings
from tests.rigs.streams import acted, at_rest, events_of, only, recording

RISE, SIT = ("sit_to_stand", 1.6), ("stand_to_sit", 2)


def stances(readings, placement="lower_back"):
    return only(events_of(readings, placement), "stance")


def test_only_the_standing_of_ten_seconds_is_a_stance(monkeypatch):
    readings = acted(monkeypatch, (None, 15), RISE, (None, 20), ("walk", 5), (None, 7), SIT, (None, 15))
    readings.values[:, 0] += 0.05 * np.sin(readings.time_s)  # Sitting still sways too.
    (stance,) = stances(readings)
    assert (stance.start_s, stance.end_s, stance.seen_standing) == (
        pytest.approx(17, abs=1),
        pytest.approx(36, abs=1),
        True,
    )


@pytest.mark.parametrize("placement", ["lower_back", "pocket"])
def test_a_recording_of_standing_alone_is_a_stance_that_was_not_seen_to_begin(placement):
    (stance,) = stances(recording("standing", "log003"), placement)
    assert stance.duration_s > 58
    assert not stance.seen_standing


def test_a_long_stance_comes_in_consecutive_parts(monkeypatch):
    first, second, third = stances(acted(monkeypatch, (None, 2), RISE, (None, 280)))
    assert (first.duration_s, second.duration_s) == (120, 120)
    assert (first.end_s, second.end_s) == (second.start_s, third.start_s)


def test_lying_down_after_a_walk_is_no_stance(monkeypatch):
    readings = acted(monkeypatch, (None, 2), RISE, ("walk", 6), (None, 30))
    assert stances(readings)
    degrees = 45 * (readings.time_s - 14).clip(0, 2)
    values = readings.values.copy()
    values[:, :3] = Rotation.from_euler("y", degrees[:, None], degrees=True).inv().apply(values[:, :3])
    values[1400:1600, 4] += 45
    assert not stances(Readings(readings.time_s, values))


def test_a_sensor_on_a_table_is_no_stance():
    assert not stances(at_rest(30))
