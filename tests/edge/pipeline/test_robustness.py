"""The same movement gives the same result, whatever the sensor's mounting, rate and small faults."""

import numpy as np
import pytest

from tests.rigs.mishaps import MISHAPS, cropped
from tests.rigs.streams import events_of, only, recording

RECORDINGS = [
    ("gwalk", "tug1", "lower_back"),
    ("gwalk", "tug2", "lower_back"),
    ("ipol", "1-1", "lower_back"),
    ("voisard", "HS_1_3", "lower_back"),
    ("tdcsfog", "003f117e14", "lower_back"),
    ("pocket-tug", "s07_03_sp", "pocket"),
]


def result(readings, placement):
    events = events_of(readings, placement)
    return [turn.angle_deg for turn in only(events, "turn")], [tug.duration_s for tug in only(events, "tug")]


@pytest.mark.parametrize("mishap", MISHAPS, ids=lambda mishap: mishap.__name__)
@pytest.mark.parametrize(("set_name", "name", "placement"), RECORDINGS)
def test_turns_and_tug_time_survive(set_name, name, placement, mishap):
    readings = recording(set_name, name)
    angles_deg, durations_s = result(readings, placement)
    assert angles_deg or durations_s
    for seed in range(3):
        found = result(mishap(readings, np.random.default_rng(seed)), placement)
        assert found == (pytest.approx(angles_deg, abs=20), pytest.approx(durations_s, abs=0.3))


@pytest.mark.parametrize("rest_s", [0.5, 0.9])
@pytest.mark.parametrize(("set_name", "name", "placement"), [RECORDINGS[index] for index in (0, 1, 4, 5)])
def test_under_a_second_of_rest_at_each_end_is_enough(set_name, name, placement, rest_s):
    readings = recording(set_name, name)
    (tug,) = only(events_of(readings, placement), "tug")
    angles_deg, durations_s = result(cropped(readings, tug.start_s - rest_s, tug.end_s + rest_s), placement)
    assert durations_s == pytest.approx([tug.duration_s], abs=0.3)
    assert angles_deg == pytest.approx(result(readings, placement)[0], abs=20)
