import numpy as np
import pytest

from edge.pipeline.pipeline import Pipeline
from protocols import Readings
from protocols.clinical import TUG_PHASES
from protocols.samples import Stream
from tests.rigs.streams import acted, events_of, only, recording

SEATED, RISE, SIT = (None, 3), ("sit_to_stand", 1.6), ("stand_to_sit", 2)
LEG, ABOUT = ("walk", 3), ("turn", 2.4, 180)


@pytest.mark.parametrize(("first_deg", "last_deg"), [(180, 180), (-180, 180), (-180, -180)])
def test_the_phases_are_where_the_wearer_made_them(monkeypatch, first_deg, last_deg):
    script = SEATED, RISE, LEG, ("turn", 2.4, first_deg), LEG, ("turn", 2.4, last_deg), SIT, SEATED
    (tug,) = only(events_of(acted(monkeypatch, *script)), "tug")
    edges_s = np.cumsum([activity[1] for activity in script])
    assert tuple(phase.name for phase in tug.phases) == TUG_PHASES
    assert [phase.start_s for phase in tug.phases] == pytest.approx(edges_s[:6], abs=0.4)
    assert [phase.end_s for phase in tug.phases] == pytest.approx(edges_s[1:7], abs=0.4)
    assert [phase.angle_deg for phase in tug.phases[2:5:2]] == pytest.approx([first_deg, last_deg], abs=10)
    assert tug.phases[2].peak_turn_rate_dps == pytest.approx(180 * np.pi / 2 / 2.4, rel=0.2)


@pytest.mark.parametrize(
    "between",
    [
        [("walk", 1.1), ("turn", 0.9, 180), ("walk", 0.9), ("turn", 0.8, 180)],
        [("walk", 12), ("turn", 12, -180), ("walk", 12), ("turn", 10, -180)],
        [LEG, ("turn", 1.5, 70), ("freeze", 8), ("turn", 1, 35), (None, 5), ("turn", 1.5, 75), LEG, ABOUT],
        [
            (None, 15),
            ("walk", 10),
            ("freeze", 30),
            ("walk", 5),
            ("turn", 6, 180),
            (None, 20),
            ("walk", 20),
            ABOUT,
            (None, 6),
        ],
    ],
    ids=["five seconds", "slow turns", "a turn broken by a freeze and a pause", "two minutes"],
)
def test_it_is_recognised_at_any_pace(monkeypatch, between):
    quick = between[0][1] < 2
    rise, sit = (("sit_to_stand", 0.9), ("stand_to_sit", 1.0)) if quick else (RISE, SIT)
    (tug,) = only(events_of(acted(monkeypatch, SEATED, rise, *between, sit, SEATED)), "tug")
    assert tug.duration_s == pytest.approx(sum(activity[1] for activity in (rise, *between, sit)), abs=0.5)
    assert abs(tug.phases[2].angle_deg) == pytest.approx(180, abs=25)


@pytest.mark.parametrize(
    "between",
    [
        [(None, 4)],
        [LEG, ABOUT],
        [LEG, ("turn", 1.5, 90), LEG, ("turn", 1.5, 90), LEG, ("turn", 1.5, 90), LEG, ("turn", 1.5, 90)],
        [LEG, ABOUT, LEG, ABOUT, LEG, ABOUT, LEG, ABOUT],
        [LEG, ABOUT, ("walk", 140), ABOUT],
    ],
    ids=["no walk", "to another chair", "round a table", "two laps", "too long"],
)
def test_an_errand_is_no_tug(monkeypatch, between):
    events = events_of(acted(monkeypatch, SEATED, RISE, *between, SIT, SEATED))
    assert [event.type for event in only(events, "sit_to_stand", "stand_to_sit", "tug")] == [
        "sit_to_stand",
        "stand_to_sit",
    ]


def test_real_tugs_are_found_one_after_another_within_three_seconds():
    once = recording("gwalk", "tug2").values
    settle = np.linspace(once[-1], once[0], 300) + np.random.default_rng(0).normal(0, 0.02, (300, 6))
    values = np.vstack([once, settle] * 3)
    feed, tugs = Pipeline(Stream("test", "lower_back"), ()), []
    for start in range(0, len(values), 4):
        now_s = (start + 4) / 100
        for event in feed.push(Readings(np.arange(start, start + 4) / 100, values[start : start + 4])):
            limit_s = {"turn": 2, "sit_to_stand": 3, "stand_to_sit": 3, "tug": 3}.get(event.type, np.inf)
            assert now_s - event.end_s <= limit_s
            tugs += only([event], "tug")
    assert [tug.duration_s for tug in tugs] == pytest.approx([11.08] * 3, abs=1)


def test_real_phases_agree_with_the_vendors_report():
    (tug,) = only(events_of(recording("gwalk", "tug2")), "tug")
    rise, out, turn, back, last_turn, sit = tug.phases
    assert [phase.duration_s for phase in (rise, out, turn, back, last_turn)] == pytest.approx(
        [1.18, 2.06, 2.71, 0.80, 3.02], abs=0.35
    )
    assert (rise.trunk_range_deg, sit.trunk_range_deg) == pytest.approx((48.0, 48.7), abs=8)
    assert (turn.peak_turn_rate_dps, last_turn.peak_turn_rate_dps) == pytest.approx((126.3, 113.6), abs=12)
    assert sit.start_s < last_turn.end_s


def test_without_a_gyroscope_what_cannot_be_measured_is_null():
    (tug,) = only(events_of(recording("tdcsfog", "003f117e14")), "tug")
    rise, out, turn, back, last_turn, sit = tug.phases
    assert tug.duration_s == pytest.approx(sit.end_s - rise.start_s)
    assert (out.start_s, out.end_s) == (rise.end_s, None)
    for phase in (turn, back, last_turn):
        assert list(phase.model_dump(exclude_none=True)) == ["name"]
    assert rise.peak_tilt_rate_dps is None
    assert min(rise.trunk_range_deg, sit.trunk_range_deg) > 20


def test_a_pocket_says_nothing_of_the_trunk():
    (tug,) = only(events_of(recording("pocket-tug", "s02_02_sp"), "pocket"), "tug")
    assert {phase.trunk_range_deg for phase in tug.phases} == {None}


def test_jerk_is_that_of_the_closed_form(monkeypatch):
    readings = acted(monkeypatch, SEATED, RISE, LEG, ABOUT, LEG, ABOUT, SIT, SEATED)
    readings.values[:, 1] += np.sin(2 * np.pi * 12 * readings.time_s) * (readings.time_s > 2.5)
    (tug,) = only(events_of(readings), "tug")
    assert tug.phases[0].jerk_mps3 == pytest.approx(2 * np.pi * 12 / np.sqrt(2), rel=0.12)
