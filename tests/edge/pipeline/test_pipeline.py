from itertools import cycle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import edge
from edge.pipeline.core import Pipeline
from edge.pipeline.feed import Feed
from protocols import Readings, SampleBlock, Stream
from tests.rigs.streams import events_of, only, recording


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
    feed = Feed(Stream("test", "lower_back", id="run"), models)
    events = [event for packet in in_packets(readings, sizes) for event in feed.push(packet)] + feed.close()
    assert only(events, "walk")
    assert events == events_of(readings, models=models)


@pytest.mark.parametrize("name", ["tug1", "tug2"])
def test_a_real_tug_gives_its_parts_in_order(name):
    events = only(events_of(recording("gwalk", name)), "sit_to_stand", "walk", "turn", "stand_to_sit")
    kinds = [event.type for event in sorted(events, key=lambda event: event.start_s)]
    assert kinds == ["sit_to_stand", "walk", "turn", "walk", "turn", "stand_to_sit"]


def test_ids_are_unique_within_and_across_runs():
    readings = recording("gwalk", "tug2")
    feeds = [Feed(Stream("test", "lower_back"), ()) for _ in range(2)]
    ids = [event.id for feed in feeds for event in feed.push(readings) + feed.close()]
    assert len(set(ids)) == len(ids) > 10


def test_an_event_is_dated_from_the_streams_first_sample():
    readings = recording("gwalk", "tug2")
    rise = events_of(Readings(readings.time_s + 50, readings.values, zero_unix_s=1_800_000_000))[0]
    assert rise.time.timestamp() == pytest.approx(1_800_000_050 + rise.start_s, abs=0.001)


def test_a_block_from_the_past_is_refused():
    pipeline = Pipeline(Stream("test", "lower_back"))
    block = SampleBlock(0, np.tile([0, 0, 9.8, 0, 0, 0, 0.01], (10, 1)))
    pipeline.push(block)
    with pytest.raises(ValueError, match="up to 10"):
        pipeline.push(block)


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
