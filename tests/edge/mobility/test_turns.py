import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.mobility.turns.ramp import fit_ramp
from tests.rigs.streams import add_steps, add_turn, at_rest, events_of, only


def ramp(count, start, stop):
    return np.interp(np.arange(count), [start, stop], [0, 1])


@given(st.integers(1, 80), st.integers(1, 200), st.integers(1, 80), st.sampled_from([-90.0, 180.0]))
def test_an_exact_ramp_is_recovered(before, width, after, height):
    start, stop, change = fit_ramp(7 + height * ramp(before + width + after, before, before + width))
    assert (start, stop, change) == (before, before + width, pytest.approx(height))


@pytest.mark.parametrize("seed", range(5))
def test_a_noisy_fit_is_the_least_squares_one(seed):
    level = 100 * ramp(60, 20, 35) + np.random.default_rng(seed).normal(0, 4, 60)
    fits = {(a, b): np.polyfit(ramp(60, a, b), level, 1, full=True) for b in range(60) for a in range(b)}
    best = min(fits, key=lambda corners: fits[corners][1][0])
    assert fit_ramp(level) == pytest.approx((*best, fits[best][0][0]))


def turns_of(*turns):
    readings = at_rest(30)
    add_steps(readings, 2, 26)
    for turn in turns:
        add_turn(readings, *turn)
    return only(events_of(readings), "turn")


@pytest.mark.parametrize(("duration_s", "angle_deg"), [(1.5, 180), (2, -180), (1.2, 90), (4, 360), (8, -180)])
def test_a_turn_has_its_angle_and_edges(duration_s, angle_deg):
    (turn,) = turns_of((10, duration_s, angle_deg))
    assert turn.angle_deg == pytest.approx(angle_deg, rel=0.07)
    assert turn.direction == ("left" if angle_deg > 0 else "right")
    assert (turn.start_s, turn.end_s) == pytest.approx((10, 10 + duration_s), abs=0.2 * duration_s)


@pytest.mark.parametrize(("pause_s", "second_deg"), [(1.0, 180), (0.0, -180)])
def test_close_turns_stay_apart(pause_s, second_deg):
    turns = turns_of((10, 2, 180), (12 + pause_s, 2, second_deg))
    assert [turn.angle_deg for turn in turns] == pytest.approx([180, second_deg], abs=20)


def test_a_turn_in_hesitant_small_steps_is_one_turn():
    (turn,) = turns_of(*[(8 + 1.2 * step, 0.6, 22.5) for step in range(8)])
    assert turn.angle_deg == pytest.approx(180, abs=15)


def test_veering_is_no_turn():
    assert turns_of((10, 2, 30)) == []


def test_without_gravity_a_turn_keeps_its_size_and_has_no_direction():
    readings = at_rest(10)
    add_turn(readings, 4, 2, -180)
    readings.values[:, :3] = np.nan
    (turn,) = only(events_of(readings), "turn")
    assert (turn.angle_deg, turn.direction) == (pytest.approx(180, abs=5), None)
