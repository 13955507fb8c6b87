"""What the path from readings to events costs, with the default model scoring."""

import time

import numpy as np
from scipy.signal import butter, sosfilt

from edge.config import DEFAULT_MODELS
from edge.pipeline.core import Pipeline
from edge.pipeline.feed import Feed
from edge.pipeline.warm_up import prepare
from firmware_bridge.resample import Resampler
from protocols import Readings, SampleBlock, Stream
from protocols.samples import RATE_HZ

PACKET = 4
FILE_PART = 4096
ROUNDS = 5
MIN_TIMES_REAL_TIME = 1000


def measure(readings):
    """Yields (what, figure, whether it meets its limit or None)."""
    models = prepare(DEFAULT_MODELS)
    stream = Stream("benchmark", "lower_back")
    duration_s = readings.time_s[-1] - readings.time_s[0]
    packets, parts = cut(readings, PACKET), cut(readings, FILE_PART)
    blocks = [
        SampleBlock(block.first_index + first, block.rows[first : first + PACKET])
        for block in Resampler().push(readings)
        for first in range(0, len(block.rows), PACKET)
    ]
    sos = butter(4, 20, fs=RATE_HZ, output="sos")

    def filter_with_scipy():
        state = np.zeros((len(sos), 2, 6))
        for packet in packets:
            _, state = sosfilt(sos, packet.values, axis=0, zi=state)

    scipy_s, pipeline_s, live_s, whole_s = least_cpu_s(
        filter_with_scipy,
        lambda: push_all(Pipeline(stream, models), blocks),
        lambda: push_all(Feed(stream, models), packets),
        lambda: push_all(Feed(stream, models), parts),
    )
    yield "One scipy sosfilt call on a four-sample packet", f"{scipy_s / len(packets) * 1e6:.1f} µs", None
    for what, cost_s in (("Pipeline, per packet", pipeline_s), ("Resampler and pipeline, per packet", live_s)):
        yield what, f"{cost_s / len(packets) * 1e6:.1f} µs, {cost_s / scipy_s:.2f} × sosfilt", None
    for what, cost_s in (("Speed in four-sample packets", live_s), ("Speed in a file's parts", whole_s)):
        yield what, f"{duration_s / cost_s:,.0f} × real time", duration_s / cost_s >= MIN_TIMES_REAL_TIME


def cut(readings, size):
    time_s, values = readings.time_s, readings.values
    return [Readings(time_s[at : at + size], values[at : at + size]) for at in range(0, len(time_s), size)]


def push_all(sink, pieces):
    events = [event for piece in pieces for event in sink.push(piece)] + sink.close()
    assert any(event.type == "walk" for event in events), "a pipeline that finds nothing is not worth timing"


def least_cpu_s(*works):
    """Each one's best round. They take turns, so that a change in the machine's load touches them alike."""

    def cpu_s(work):
        began_s = time.process_time()
        work()
        return time.process_time() - began_s

    return np.min([[cpu_s(work) for work in works] for _ in range(ROUNDS)], axis=0)
