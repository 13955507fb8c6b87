import numpy as np
import pytest

from benchmarks.accuracy.hand_recordings import with_tremor, without
from benchmarks.accuracy.hands import monitored
from edge import Parameters
from edge.hand.tremor import detector as rest_tremor
from edge.pipeline.pipeline import Pipeline
from protocols.samples import ACC, GYR, SampleBlock, Stream
from tests.rigs.streams import at_rest, only


def on_a_table(duration_s):
    values = at_rest(duration_s).values
    values[:, :2] /= 4
    values[:, 2] = 9.8
    return np.column_stack((values, np.full(len(values), 0.01)))


def resting(duration_s):
    rows = on_a_table(duration_s)
    rows[:, :6] += np.random.default_rng(1).normal(size=(len(rows), 6)) * np.repeat([0.03, 0.6], 3)
    return rows


def shaken(rows, hz, start_s=0, end_s=10_000, **sizes):
    return with_tremor(rows, np.random.default_rng(int(10 * hz)), hz, during=slice(100 * start_s, 100 * end_s), **sizes)


@pytest.mark.parametrize("absent", [slice(0), ACC, GYR])
def test_an_episode_and_its_share_of_the_time(absent):
    episode, hour = monitored(without(shaken(resting(100), 5.0, 15, 45, cm=0.4, deg=5.0), absent))
    assert (episode.period, episode.tremor_hz) == ("episode", 5.0)
    assert (episode.start_s, episode.end_s) == pytest.approx((15, 45), abs=1)
    assert (hour.period, hour.worn_s, hour.tremor_pct) == ("hour", 100, pytest.approx(30, abs=1.5))


def test_a_tremor_of_the_elbow_is_not_taken_for_brushing():
    assert monitored(shaken(resting(30), 5.0, cm=1.5, deg=np.degrees(1.5 / 30)))[-1].tremor_pct > 95


def test_a_severe_tremor_is_still_rest():
    assert monitored(shaken(resting(30), 3.5, cm=4.0, deg=40.0))[-1].tremor_pct > 95


@pytest.mark.parametrize(
    "movements",
    [
        pytest.param([(0.9, 20, 40), (1.8, 3, 4), (3.6, 0.4, 1), (5.4, 0.1, 1)], id="walking"),
        pytest.param([(1.8, 3, 0), (3.6, 0.4, 0.5)], id="walking with the arm held"),
        pytest.param([(4.5, 2.5, 3)], id="brushing teeth"),
        pytest.param([(3.5, 0, 40), (7.0, 0, 14), (10.5, 0, 6)], id="tapping"),
        pytest.param([(0.5, 20, 60), (6.0, 0.5, 5)], id="reaching with a tremor"),
    ],
)
def test_voluntary_movement_is_neither_rest_nor_rest_tremor(movements):
    rows = resting(30)
    for hz, cm, deg in movements:
        rows = shaken(rows, hz, cm=cm, deg=deg)
    (hour,) = monitored(rows)
    assert (hour.worn_s, hour.rest_s, hour.tremor_pct, hour.tremor_of_rest_pct) == (30, 0, 0, None)


def test_time_on_a_table_is_missing_and_a_short_stillness_is_rest(monkeypatch):
    monkeypatch.setattr(rest_tremor, "HOUR", 10_000)
    rows = np.vstack((resting(30), on_a_table(20), resting(30), on_a_table(170), resting(50)))
    pipeline = Pipeline(Stream("test", "wrist"), parameters=Parameters(rest_tremor={"not_worn_after_s": 50}))
    hours = only(pipeline.push_samples([SampleBlock(0, rows)]) + pipeline.close(), "rest_tremor")
    assert [(hour.start_s, hour.end_s) for hour in hours] == [(0, 100), (100, 200), (200, 300)]
    assert [hour.worn_s for hour in hours] == pytest.approx([100, 0, 50], abs=1.5)
    assert [hour.tremor_pct for hour in hours] == [0, None, 0]


def test_a_gap_is_in_no_share_and_packets_make_no_difference():
    rows = shaken(resting(50), 4.4, 10, 30, deg=5.0)

    def events(packet):
        pipeline = Pipeline(Stream("test", "wrist", id="run"))
        blocks = [SampleBlock(at + n, rows[n : n + packet]) for at in (0, 20_007) for n in range(0, len(rows), packet)]
        return only(pipeline.push_samples(blocks) + pipeline.close(), "rest_tremor")

    whole = events(len(rows))
    assert [(event.start_s, event.worn_s) for event in whole if event.period == "hour"] == [(0, 50), (200.07, 50)]
    assert events(7) == whole
