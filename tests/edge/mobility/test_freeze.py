"""The shipped model on real recordings. It was trained on tdcsfog, so nothing here is a figure of its accuracy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from benchmarks.accuracy.false_freezes import freezes
from benchmarks.recordings import readings
from edge.models.model import load_model
from edge.pipeline.pipeline import Pipeline
from protocols import Readings
from protocols.samples import Stream
from tests.rigs.recordings import cases

MODEL = load_model("freeze")


@pytest.fixture(scope="module")
def case():
    """A walk with one clear freeze in its middle."""

    def suits(case):
        spans = case.truth["freezes"]
        return len(spans) == 1 and spans[0][0] > 12 and spans[0][0] + 15 < spans[0][1] < case.time_s[-1] - 10

    return next(filter(suits, cases("tdcsfog")))


def spans(events):
    return [(event.start_s, event.end_s) for event in events]


def follow(whole, placement="lower_back", packet=64):
    """Each event with the time at which it came, and every reason given for abstaining."""
    pipeline, found = Pipeline(Stream("sensor", placement, has_own_models=True), [MODEL]), []
    for first in range(0, len(whole.time_s), packet):
        part = Readings(whole.time_s[first : first + packet], whole.values[first : first + packet])
        found += [(event, part.time_s[-1]) for event in pipeline.push(part)]
    found += [(event, whole.time_s[-1]) for event in pipeline.close()]
    reasons = {event.message for event, _ in found if getattr(event, "problem", None) == "model_abstained"}
    return [each for each in found if each[0].type == "freeze"], reasons


def test_a_freeze_is_reported_within_four_seconds_of_its_end(case):
    found, reasons = follow(readings(case), packet=4)
    assert (found[0][0].start_s, found[-1][0].end_s) == pytest.approx(
        case.truth["freezes"][0], abs=5
    )  # A window and a step.
    assert found[-1][1] - found[-1][0].end_s < 4
    assert spans(event for event, _ in found) == spans(freezes(readings(case), MODEL))
    assert not reasons


def test_a_model_that_is_taken_away_first_finishes_its_episode(case):
    whole, pipeline = readings(case), Pipeline(Stream("sensor", "lower_back"), [MODEL])
    before = whole.time_s < case.truth["freezes"][0][0] + 8
    events = pipeline.push(Readings(whole.time_s[before], whole.values[before]))
    pipeline.use([], [])
    events += pipeline.push(Readings(whole.time_s[~before], whole.values[~before])) + pipeline.close()
    assert spans(event for event in events if event.type == "freeze") == spans(freezes(whole, MODEL))


def test_a_recording_that_stops_in_a_freeze_reports_it_to_the_last_sample(case):
    whole = readings(case)
    kept = whole.time_s < case.truth["freezes"][0][0] + 12.34
    events = freezes(Readings(whole.time_s[kept], whole.values[kept]), MODEL)
    assert events[-1].end_s == pytest.approx(whole.time_s[kept][-1], abs=0.02)


@settings(max_examples=20)
@given(seed=st.integers(0, 2**32 - 1))
def test_neither_the_mounting_nor_a_gyroscope_changes_an_episode(case, seed):
    turned = Rotation.random(random_state=seed).apply(case.acc_mps2)
    spin_dps = np.random.default_rng(seed).normal(0, 50, turned.shape)
    events, expected = (
        freezes(r, MODEL) for r in (Readings(case.time_s, np.hstack((turned, spin_dps))), readings(case))
    )
    assert spans(events) == spans(expected) != []
    assert [e.probability for e in events] == pytest.approx([e.probability for e in expected], abs=0.002)


@pytest.mark.parametrize("kept", [lambda i: i % 2 == 0, lambda i: i % 100 >= 4], ids=["64 Hz", "4% lost"])
def test_a_poorer_stream_gives_nearly_the_same_episode(case, kept):
    whole, rows = readings(case), kept(np.arange(len(case.time_s)))
    events, expected = freezes(Readings(whole.time_s[rows], whole.values[rows]), MODEL), freezes(whole, MODEL)
    assert (events[0].start_s, events[-1].end_s) == pytest.approx((expected[0].start_s, expected[-1].end_s), abs=2.1)


@pytest.mark.parametrize(
    ("placement", "kept", "change", "reason"),
    [
        ("wrist", lambda i: i >= 0, lambda v: v, "lower_back, not wrist"),
        ("lower_back", lambda i: i >= 0, lambda v: v[:, ::-1], "needs the accelerometer"),
        ("lower_back", lambda i: i >= 0, lambda v: v / 9.81, "check its unit"),
        ("lower_back", lambda i: i >= 0, lambda v: v - v.mean(axis=0), "has gravity"),
        ("lower_back", lambda i: i % 5 == 0, lambda v: v, "40 readings a second"),
        ("lower_back", lambda i: i % 100 >= 30, lambda v: v, "20% of the readings were lost"),
    ],
)
def test_outside_its_domain_the_model_abstains_and_says_why(case, placement, kept, change, reason):
    whole, rows = readings(case), kept(np.arange(len(case.time_s)))
    found, reasons = follow(Readings(whole.time_s[rows], change(whole.values[rows])), placement)
    assert not found
    assert [reason in each for each in reasons] == [True]


@pytest.mark.parametrize(("name", "most_per_hour"), [("standing", 0), ("ipol", 0), ("hapt", 1)])
def test_it_stays_quiet_on_people_who_do_not_freeze(name, most_per_hour):
    hours = sum(case.time_s[-1] for case in cases(name)) / 3600
    assert sum(len(freezes(readings(case), MODEL)) for case in cases(name)) <= most_per_hour * hours


def test_which_way_is_upright_is_remembered_from_a_walk_that_has_left_the_ring(monkeypatch):
    monkeypatch.setattr(MODEL, "probability_of_each", lambda rows: [1.0] * len(rows))
    time_s = np.arange(30000) / 100
    walking, trembling = time_s < 20, time_s > 280

    def wave(hz):
        return np.sin(2 * np.pi * hz * time_s)

    values = np.zeros((len(time_s), 6))
    values[:, 0] = (walking | trembling) * 0.5 * wave(1.0) + trembling * 0.4 * wave(5.5)
    values[:, 1] = trembling * 0.5 * wave(4.5)
    values[:, 2] = 9.81 + walking * 1.5 * wave(2.0) + trembling * (0.12 * wave(2.0) + 0.5 * wave(6.0))
    [freeze] = freezes(Readings(time_s, values), MODEL)
    assert freeze.start_s == pytest.approx(280, abs=3)
    assert not freezes(Readings(time_s[3000:], values[3000:]), MODEL)
