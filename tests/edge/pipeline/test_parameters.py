"""Each parameter reaches its detector."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import kinegate
from tests.rigs.command import kinegate as run_kinegate
from tests.rigs.streams import add_steps, add_turn, at_rest, everyday, only, recording

EXAMPLE = str(Path(__file__).parents[3] / "examples/tug.csv")


def two_walks():
    readings = at_rest(30)
    add_steps(readings, 3, 8)
    add_steps(readings, 15, 8)
    return readings


def standing():
    readings = at_rest(25)
    readings.values[:, :3] += 0.1 * np.sin(2 * readings.time_s)[:, None]
    readings.values[:, 3:] += 4 * np.sin(5 * readings.time_s)[:, None]
    return readings


def postures():
    """A walk, then 30 degrees back, lying flat, and back again, with no sit to be seen."""
    readings = at_rest(100)
    add_steps(readings, 1, 12)
    tilt_deg = np.interp(readings.time_s, [14, 16, 30, 32, 70, 72], [0, 30, 30, 90, 90, 30])
    readings.values[:, :3] = Rotation.from_euler("y", tilt_deg[:, None], degrees=True).apply(readings.values[:, :3])
    readings.values[:, 1] += 0.25 * np.sin(2 * readings.time_s) * (readings.time_s < 30)
    readings.values[:, 3:] = np.nan
    return readings


def slow_turn():
    readings = at_rest(20)
    add_turn(readings, 3, 12, 360)
    return readings


def tremor_twice():
    readings = at_rest(60)
    for during in (slice(500, 2000), slice(3000, 4500)):
        readings.values[during, 3] += 80 * np.sin(2 * np.pi * 5 * readings.time_s[during])
    return readings


RECORDINGS = {
    "tug": (lambda: recording("gwalk", "tug2"), "lower_back"),
    "pocket": (lambda: recording("pocket-tug", "s02_03_sp"), "pocket"),
    "gyroscope": (lambda: recording("gyro-tug", "Pct01_GYR"), "lower_back"),
    "freeze": (lambda: EXAMPLE, "lower_back"),
    "fall": (lambda: everyday("sisfall-all", "F15_SA01_R01"), "lower_back"),
    "pocket fall": (lambda: everyday("mobifall", "FOL_10_1"), "pocket"),
    "postures": (postures, "lower_back"),
    "two walks": (two_walks, "lower_back"),
    "standing": (standing, "lower_back"),
    "slow turn": (slow_turn, "lower_back"),
    "tremor": (tremor_twice, "wrist"),
}
# A recording, the type of event to count, and a value that changes the count or the events.
CHANGES = {
    "activity.min_lying_deg": ("postures", "activity", 120),
    "activity.min_reclining_deg": None,  # See below.
    "activity.not_worn_after_s": ("postures", "activity", 10),
    "activity.max_span_s": ("postures", "activity", 4),
    "turns.min_angle_deg": ("tug", "turn", 300),
    "turns.min_angle_without_gravity_deg": ("gyroscope", "turn", 300),
    "turns.max_duration_s": ("slow turn", "turn", 5),
    "transitions.min_height_m": ("tug", "sit_to_stand", 0.8),
    "transitions.min_height_after_turn_m": ("tug", "stand_to_sit", 0.8),
    "transitions.min_lean_deg": ("tug", "sit_to_stand", 60),
    "transitions.min_pocket_height_m": ("pocket", "sit_to_stand", 0.8),
    "transitions.min_thigh_tilt_deg": ("pocket", "sit_to_stand", 90),
    "gait.max_break_s": ("two walks", "walk", 6),
    "gait.min_steps": ("two walks", "walk", 30),
    "gait.min_step_prominence_mps2": ("two walks", "walk", 10),
    "gait.min_firm_step_mps2": ("two walks", "walk", 10),
    "gait.min_speed_mps": ("two walks", "walk", 2),
    "gait.min_dividing_turn_deg": ("tug", "walk", 360),
    "gait.step_length_factor": None,
    "sway.min_duration_s": ("standing", "stance", 30),
    "sway.max_bounce_mps2": ("standing", "stance", 0.01),
    "sway.max_tilt_deg": ("standing", "stance", 0.01),
    "sway.max_twist_deg": ("standing", "stance", 0.01),
    "freezing.min_probability": ("freeze", "freeze", 0.999),
    "freezing.min_trembling_s": ("freeze", "freeze", 30),
    "falls.min_impact_mps2": ("fall", "fall", 100),
    "falls.min_pocket_impact_mps2": ("pocket fall", "fall", 50),
    "falls.min_jolt_mps": ("pocket fall", "fall", 5),
    "falls.min_tilt_deg": ("fall", "fall", 120),
    "falls.max_rest_mps2": None,  # This and the next: see test_falls.py.
    "falls.still_down_after_s": None,
    "tug.min_duration_s": ("tug", "tug", 60),
    "tug.max_duration_s": ("freeze", "tug", 10),
    "tug.min_steps": ("tug", "tug", 100),
    "tug.min_first_turn_deg": ("pocket", "tug", 180),
    "tug.min_last_turn_deg": ("pocket", "tug", 180),
    "rest_tremor.min_episode_s": ("tremor", "rest_tremor", 60),
    "rest_tremor.max_break_s": ("tremor", "rest_tremor", 20),
    "rest_tremor.not_worn_after_s": None,  # See test_rest_tremor.py.
}


@cache
def recorded(name):
    return RECORDINGS[name][0]()


def found(name, kind, **parameters):
    events = kinegate.analyze(recorded(name), RECORDINGS[name][1], parameters=kinegate.Parameters(**parameters))
    return only(events, kind)


def test_every_parameter_is_tried_here_and_has_its_default_in_the_manual():
    defaults = {f"{task}.{name}": value for task, group in kinegate.Parameters() for name, value in group}
    assert defaults.keys() == CHANGES.keys()
    manual = (Path(__file__).parents[3] / "docs/reference/config.md").read_text("utf-8")
    assert [key for key, value in defaults.items() if f"| `{key}` | {value:g} |" not in manual] == []


@pytest.mark.parametrize("key", [key for key in CHANGES if CHANGES[key]])
def test_a_parameter_changes_the_count_of_its_events(key):
    (task, parameter), (name, kind, value) = key.split("."), CHANGES[key]
    assert 0 < len(found(name, kind)) != len(found(name, kind, **{task: {parameter: value}}))


def test_the_reclining_angle_tells_sitting_from_standing():
    def at_25_s(**parameters):
        return next(each.activity for each in found("postures", "activity", activity=parameters) if each.end_s > 25)

    assert (at_25_s(), at_25_s(min_reclining_deg=40)) == ("sitting", "standing")


def test_a_longer_break_joins_two_walks_and_loses_no_step():
    (joined,) = found("two walks", "walk", gait={"max_break_s": 6})
    assert joined.steps == sum(walk.steps for walk in found("two walks", "walk"))


def test_the_step_length_factor_scales_speed():
    usual, longer = (found("two walks", "walk", gait={"step_length_factor": factor})[0] for factor in (1.0, 1.5))
    assert longer.speed_mps / usual.speed_mps == pytest.approx(1.5, abs=0.01)


@pytest.mark.parametrize("turns", [{"min_angle": 90}, {"min_angle_deg": 5}, {"min_angle_deg": float("nan")}])
def test_a_wrong_name_or_value_is_refused(turns):
    with pytest.raises(ValueError, match=r"turns\.min_angle"):
        kinegate.Parameters(turns=turns)


def test_analyze_takes_them_from_a_config(tmp_path):
    config = tmp_path / "config.toml"
    config.write_text("[parameters]\nturns.min_angle_deg = 300\n")
    done = run_kinegate("analyze", EXAMPLE, "--placement", "lower_back", "--json", "--config", config)
    types = {json.loads(line)["type"] for line in done.stdout.splitlines()}
    assert "walk" in types
    assert "turn" not in types
    config.write_text("[parameters]\nturns.min_angle_deg = 5\n")
    done = run_kinegate("analyze", EXAMPLE, "--placement", "lower_back", "--config", config)
    assert (done.returncode, done.stdout) == (1, "")
    assert "parameters.turns.min_angle_deg" in done.stderr
