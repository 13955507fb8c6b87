from itertools import cycle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import edge
from edge.pipeline.detectors import DETECTORS
from edge.pipeline.pipeline import Pipeline
from firmware_bridge.resample import Resampler
from protocols import Readings
from protocols.samples import SampleBlock, Stream
from tests.rigs.streams import add_steps, add_turn, at_rest, events_of, only, problems, recording


def in_packets(readings, sizes):
    start = 0
    for size in cycle(sizes):
        if start >= len(readings.time_s):
            return
        yield Readings(readings.time_s[start : start + size], readings.values[start : start + size])
        start += size


@pytest.fixture(scope="module")
def models():
    return [edge.load_model("freeze")]


@pytest.mark.parametrize(("set_name", "name"), [("gwalk", "tug1"), ("ipol", "7-3"), ("tdcsfog", "009ee11563")])
@settings(max_examples=12)
@given(sizes=st.lists(st.sampled_from([1, 4, 8, 25]) | st.integers(1, 700), min_size=1, max_size=5))
def test_events_do_not_depend_on_packet_size(models, set_name, name, sizes):
    readings = recording(set_name, name)
    pipeline = Pipeline(Stream("test", "lower_back", id="run"), models)
    events = [event for packet in in_packets(readings, sizes) for event in pipeline.push(packet)] + pipeline.close()
    assert only(events, "walk")
    assert events == events_of(readings, models=models)


def eventful():
    """Longer than the ring, with a walk across its seam, a long stance, faults, a gap and a sensor that pauses."""
    readings = at_rest(420)
    add_steps(readings, 25, 200)
    for start_s in (40, 100, 202):
        add_turn(readings, start_s, 2, 180)
    readings.values[:, 0] += 0.05 * np.sin(2 * readings.time_s)  # Sway.
    readings.values[6000:6400, 3] = 0.0
    readings.values[9000:9005, 2] = 40.0
    readings.values[12000:13000, 3:5] += 200 * np.sin(np.arange(1000.0) / 3)[:, None]
    readings.values[38000:38310, 3:] = np.nan
    kept = np.r_[:15000, 15030:40000, 40107:42000]
    return Readings(readings.time_s[kept], readings.values[kept])


def test_reading_ahead_finds_what_one_hop_at_a_time_finds(models):
    readings = eventful()
    pipeline = Pipeline(Stream("test", "lower_back", id="run"), models)
    events = [event for packet in in_packets(readings, [25]) for event in pipeline.push(packet)] + pipeline.close()
    assert {"stuck", "saturated", "loose", "lost_samples", "no_gyroscope", "gap"} <= problems(events).keys()
    assert {"walk", "turn", "stance"} <= {event.type for event in events}
    assert events == events_of(readings, models=models)


def test_skipping_hops_changes_no_event(models, monkeypatch):
    recordings = [eventful(), recording("gwalk", "tug1"), recording("tdcsfog", "009ee11563")]
    skipping = [events_of(readings, models=models) for readings in recordings]

    def every_hop(scan):
        return lambda self, hops, *, final: (scan(self, hops, final=final), hops)[1]

    for row in DETECTORS:
        monkeypatch.setattr(row.detector, "scan", every_hop(row.detector.scan))
    assert [events_of(readings, models=models) for readings in recordings] == skipping


def test_holding_samples_back_delays_no_event_and_no_report():
    stream, readings = Stream("test", "lower_back", id="run"), eventful()
    pipeline, resampler, eager = Pipeline(stream), Resampler(), Pipeline(stream)
    for count, packet in enumerate(in_packets(Readings(readings.time_s[-5000:], readings.values[-5000:]), [3])):
        assert pipeline.push(packet) == eager.push_samples(resampler.push(packet))
        if count % 100 == 0:
            assert pipeline.report("low_battery", "") == eager.report("low_battery", "")


def test_a_lasting_abstention_is_repeated_on_time_within_one_block(models, monkeypatch):
    monkeypatch.setattr("edge.quality.faults.REPEAT_LASTING", 3000)
    events = only(events_of(at_rest(70), "pocket", models), "quality")
    assert [event.start_s for event in events if event.problem == "model_abstained"] == [0.25, 30.25, 60.25]


@pytest.mark.parametrize("name", ["tug1", "tug2"])
def test_a_real_tug_gives_its_parts_in_order(name):
    events = only(events_of(recording("gwalk", name)), "sit_to_stand", "walk", "turn", "stand_to_sit")
    kinds = [event.type for event in sorted(events, key=lambda event: event.start_s)]
    assert kinds == ["sit_to_stand", "walk", "turn", "walk", "turn", "stand_to_sit"]


def test_ids_are_unique_within_and_across_runs():
    readings = recording("gwalk", "tug2")
    pipelines = [Pipeline(Stream("test", "lower_back"), ()) for _ in range(2)]
    ids = [event.id for pipeline in pipelines for event in pipeline.push(readings) + pipeline.close()]
    assert len(set(ids)) == len(ids) > 10


def test_an_event_is_dated_from_the_streams_first_sample():
    readings = recording("gwalk", "tug2")
    rise = events_of(Readings(readings.time_s + 50, readings.values, zero_unix_s=1_800_000_000))[0]
    assert rise.time.timestamp() == pytest.approx(1_800_000_050 + rise.start_s, abs=0.001)


def test_a_block_from_the_past_is_refused():
    pipeline = Pipeline(Stream("test", "lower_back"))
    block = SampleBlock(0, np.tile([0, 0, 9.8, 0, 0, 0, 0.01], (10, 1)))
    pipeline.push_samples([block])
    with pytest.raises(ValueError, match="up to 10"):
        pipeline.push_samples([block])


@settings(max_examples=25)
@given(st.integers(0, 10_000), st.sampled_from([0.0, 0.01, 1.0, 30.0]), st.sampled_from([None, 0, 3]))
def test_no_signal_makes_it_raise(models, seed, size, absent):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(1, 1500))
    values = np.cumsum(rng.normal(0, size / 10, (count, 6)), axis=0) * np.repeat([1, 20], 3)
    values[:, 2] += rng.choice([0, 9.8])
    if absent is not None:
        values[:, absent : absent + 3] = np.nan
    for event in events_of(Readings(np.arange(count) / 100, values), models=models):
        assert 0 <= event.start_s <= event.end_s <= count / 100
