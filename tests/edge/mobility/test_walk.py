"""The `walk` event of real recordings."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.accuracy import gait_events
from protocols import Readings
from protocols.events import Walk
from protocols.events.base import BaseEvent
from tests.rigs.streams import events_of, only, recording

FIELDS = Walk.model_fields.keys() - BaseEvent.model_fields.keys()
ALWAYS = {"kind", "heel_strikes_s", "steps", "cadence_spm"}
SPEED = {"speed_mps", "height_m", "height_is_default"}


@pytest.fixture(scope="module")
def ipol(public_set):
    return list(gait_events.ipol(public_set("ipol")))


@pytest.fixture(scope="module")
def hallway():
    return recording("ipol", "1-1")


def first_walk(readings, **stream):
    return only(events_of(readings, **stream), "walk")[0]


def given(walk):
    return {name for name in FIELDS if getattr(walk, name) is not None}


def test_toe_offs_sides_and_times_match_foot_sensors(ipol):
    figures = gait_events.score(ipol, scales=[10])
    f1, error_s, _ = figures["toe-offs"]
    assert f1 >= 0.98
    assert error_s <= 0.02
    assert error_s < min(figures["toe-offs, fixed share"][1], figures["toe-offs, wavelet 10"][1])
    assert figures["heel strikes"][1] < figures["heel strikes, wavelet 10"][1]
    assert figures["correct side"][0] >= 0.99
    assert figures["times given"][0] >= 0.98
    for name in ("stance_time_s", "swing_time_s", "double_support_time_s"):
        assert figures[name][1] <= 0.028
    assert figures["step_time_variability_s"][1] <= 0.008


def test_toe_offs_and_sides_need_no_gyroscope(ipol):
    figures = gait_events.score([(replace(case, gyr_dps=None), legs) for case, legs in ipol[::3]])
    assert figures["toe-offs"][1] <= 0.023
    assert figures["correct side"][0] >= 0.95


def test_toe_offs_and_sides_hold_in_daily_activities(public_set):
    figures = gait_events.score(list(gait_events.mobilised(public_set("mobilised"))))
    assert figures["toe-offs"][1] <= 0.05 < figures["toe-offs, fixed share"][1]
    assert figures["correct side"][0] >= 0.88


def test_a_pocket_gives_the_length_of_the_course_and_the_thighs_rhythm(public_set):
    figures = gait_events.score_pocket(public_set("pocket-tug"), every=4)
    assert figures["leg in metres: mean, SD"][0] == pytest.approx(3.0, abs=0.3)
    assert figures["cadence_spm error"][0] <= 6


def test_a_pocket_gives_nothing_that_needs_both_legs():
    assert given(first_walk(recording("pocket-tug", "s18_04_sp"), placement="pocket")) == ALWAYS | SPEED


@pytest.mark.parametrize("has_gyr", [True, False])
def test_a_hallway_gives_every_field(hallway, has_gyr):
    walk = first_walk(Readings(hallway.time_s, hallway.values + np.repeat([0, 0 if has_gyr else np.nan], 3)))
    assert given(walk) == FIELDS
    assert walk.steps == len(walk.heel_strikes_s) == len(walk.heel_strike_sides) == len(walk.toe_offs_s)
    assert walk.stance_time_s + walk.swing_time_s == pytest.approx(walk.stride_time_s, abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_any_mounting_gives_the_same_walk(hallway, seed):
    turned = hallway.values @ np.kron(np.eye(2), Rotation.random(rng=seed).as_matrix())
    walk, expected = first_walk(Readings(hallway.time_s, turned)), first_walk(hallway)
    assert (walk.kind, walk.heel_strike_sides) == (expected.kind, expected.heel_strike_sides)
    for name in FIELDS - {"kind", "heel_strike_sides"}:
        assert getattr(walk, name) == pytest.approx(getattr(expected, name), rel=2e-3, abs=2e-4), name


def test_a_mirror_image_swaps_the_feet(hallway):
    mirrored = first_walk(Readings(hallway.time_s, hallway.values * [1, -1, 1, -1, 1, -1]))
    assert mirrored.heel_strike_sides == [
        "left" if side == "right" else "right" for side in first_walk(hallway).heel_strike_sides
    ]


def test_a_slow_source_leaves_null_what_it_cannot_show(hallway):
    def at(rate_hz):
        time_s = np.arange(0, hallway.time_s[-1], 1 / rate_hz)
        values = np.column_stack([np.interp(time_s, hallway.time_s, each) for each in hallway.values.T])
        return given(first_walk(Readings(time_s, values)))

    means = {"step_time_s", "stride_time_s", "step_length_m", "stride_length_m"}
    assert at(40) == FIELDS
    assert at(25) == ALWAYS | SPEED | means | {"heel_strike_sides", "steady_steps"}
    assert at(10) == ALWAYS


def test_the_height_is_stated_and_scales_the_step(hallway):
    default, tall = first_walk(hallway), first_walk(hallway, height_m=2.0)
    assert (default.height_m, default.height_is_default, tall.height_m, tall.height_is_default) == (1.7, True, 2, False)
    assert tall.step_length_m / default.step_length_m == pytest.approx(np.sqrt(2 / 1.7), abs=0.01)


def test_the_manual_defines_exactly_the_fields():
    manual = (Path(__file__).parents[3] / "docs/reference/measures.md").read_text("utf-8")
    tables = manual[manual.index("### The fields of a walk") : manual.index("## Balance")]
    names = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\|([^|]*)\|", tables, re.MULTILINE)))
    assert {name.replace("AXIS", axis) for name in names for axis in ("forward", "sideways", "vertical")} == FIELDS
