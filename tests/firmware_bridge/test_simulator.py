from itertools import islice

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from edge.models.model import load_model
from edge.pipeline.pipeline import Pipeline
from firmware_bridge import simulator
from firmware_bridge.simulator import home
from firmware_bridge.simulator.sensor import rotations, sense
from protocols.samples import GRAVITY_MPS2, Stream
from tests.rigs.streams import only


def test_rotations_equal_scipys():
    angles_deg = np.random.default_rng(0).uniform(-180, 180, (20, 3))
    assert rotations(angles_deg) == pytest.approx(Rotation.from_euler("xyz", angles_deg, degrees=True).as_matrix())


def test_a_tilted_sensor_carried_round_a_circle_feels_what_physics_says():
    radius_m, rate = 1.5, 2.0
    heading = rate * np.arange(1000) / 1000
    position_m = radius_m * np.column_stack((np.sin(heading), -np.cos(heading), 0 * heading))
    mounting = Rotation.from_rotvec([0.3, -1.0, 2.0])
    orientation = (Rotation.from_rotvec(np.outer(heading, [0, 0, 1])) * mounting).as_matrix()
    felt = mounting.inv().apply([[0, radius_m * rate**2, GRAVITY_MPS2], [0, 0, np.degrees(rate)]]).ravel()
    assert np.abs(sense(position_m, orientation, 0.001)[1:-1] - felt).max() < 1e-3


def test_the_seed_decides_the_bytes():
    assert list(simulator.notifications(seed=1)) == list(simulator.notifications(seed=1))
    assert list(simulator.notifications(seed=1)) != list(simulator.notifications(seed=2))


def test_passes_join_without_a_seam():
    parts = list(islice(simulator.readings(1.7e9, passes=None), 700))
    time_s, values = np.hstack([part.time_s for part in parts]), np.vstack([part.values for part in parts])
    assert time_s == pytest.approx(np.arange(700 * 8) / 104, abs=1e-3)
    assert np.ptp(values[np.abs(time_s - simulator.DURATION_S) < 2], axis=0).max() < 1
    assert parts[-1].zero_unix_s == pytest.approx(1.7e9, abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_the_gateway_sees_the_script_however_the_sensor_is_worn(seed):
    feed = Pipeline(Stream("demo", "lower_back", simulated=True, height_m=simulator.HEIGHT_M), [load_model("freeze")])
    events = [event for part in simulator.readings(0, seed=seed) for event in feed.push(part)] + feed.close()
    assert "quality" not in {event.type for event in events}
    for activity in simulator.SCRIPT:
        middle_s = (activity.start_s + activity.end_s) / 2
        (event,) = (event for event in events if event.type == activity.type and event.start_s < middle_s < event.end_s)
        if activity.type == "turn":
            assert event.angle_deg == pytest.approx(activity.angle_deg, abs=15)


@pytest.mark.parametrize("seed", range(2))
def test_at_home_the_wearer_does_one_tug_and_falls_once_and_gets_up(seed):
    feed = Pipeline(Stream("demo", "lower_back", simulated=True, height_m=simulator.HEIGHT_M))
    parts = simulator.readings(0, 1, seed, simulator.home_pose, simulator.HOME_DURATION_S)
    events = [event for part in parts for event in feed.push(part)] + feed.close()
    assert [event.type for event in only(events, "quality", "tug", "fall")] == ["tug", "fall"]
    assert only(events, "fall")[0].impact_s == pytest.approx(home.IMPACT_S, abs=0.1)
    assert only(events, "fall_outcome")[-1].outcome == "back_on_feet"
