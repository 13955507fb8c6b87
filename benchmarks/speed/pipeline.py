"""The path from readings to events, with the default model scoring, beside mobgap and scipy."""

import io
import tempfile
import time
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
from scipy.signal import butter, sosfilt

from benchmarks.peers import warm_mobgap
from benchmarks.rows import NotMeasured, Row, duration, faster
from edge.cli.analyze import analyze
from edge.cli.recordings import Recording
from edge.models.defaults import DEFAULT_MODELS
from edge.pipeline.files import Wearer
from edge.pipeline.pipeline import Pipeline
from edge.pipeline.warm_up import prepare
from firmware_bridge.resample import Resampler
from firmware_bridge.writers import write_csv
from protocols import Readings
from protocols.samples import RATE_HZ, SampleBlock, Stream

PACKET = 4
ROUNDS = 5
HEIGHT_M = 1.7  # As mobgap is told, so that both estimate walking speed.
STREAM = Stream("benchmark", "lower_back", height_m=HEIGHT_M)

MIN_TIMES_MOBGAP = 25
MIN_TIMES_MOBGAP_FROM_CSV = 20


def measure(readings):
    models = prepare(DEFAULT_MODELS)
    yield from _whole(readings, models)
    yield from _per_packet(readings, models)


def _whole(readings, models):
    limits = {"Whole pipeline, from memory": MIN_TIMES_MOBGAP, "CSV through analyze --json": MIN_TIMES_MOBGAP_FROM_CSV}
    with ExitStack() as stack:
        csv = Path(stack.enter_context(tempfile.TemporaryDirectory()), "walking.csv")
        write_csv(lambda: iter([readings]), csv)
        ours = (
            timed(lambda: _push_all(Pipeline(STREAM, models), [readings])),
            timed(lambda: analyze_json([csv], models)),
        )
        try:
            mobgap_s, *costs_s = best_rounds(stack.enter_context(warm_mobgap(readings)), *ours)
        except NotMeasured as why:
            for work, cost_s in zip(limits, best_rounds(*ours), strict=True):
                yield Row(work, duration(cost_s), limit=f"≥ {limits[work]}", why_not=str(why))
            return
    for work, cost_s in zip(limits, costs_s, strict=True):
        yield faster(work, cost_s, "mobgap", mobgap_s, limits[work])


def analyze_json(files, models, jobs=None):
    """Runs `analyze --json` into a file, without the loading of models and kernels with which it starts."""
    recordings = [Recording(str(file), Wearer("lower_back", HEIGHT_M)) for file in files]
    with (
        tempfile.TemporaryFile("w+") as events,
        redirect_stdout(events),
        redirect_stderr(io.StringIO()),
        mock.patch("edge.cli.analyze.load_model", return_value=models[0]),
        mock.patch("edge.cli.analyze.prepare"),
    ):
        analyze(recordings, as_json=True, jobs=jobs)
        events.seek(0)
        _check_has_walks(any('"type":"walk"' in line for line in events))


def _per_packet(readings, models):
    time_s, values = readings.time_s, readings.values
    packets = [Readings(time_s[at : at + PACKET], values[at : at + PACKET]) for at in range(0, len(time_s), PACKET)]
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

    scipy_s, pipeline_s, live_s = best_rounds(
        timed(filter_with_scipy),
        timed(lambda: Pipeline(STREAM, models).push_samples(blocks)),
        timed(lambda: _push_all(Pipeline(STREAM, models), packets)),
    ) / len(packets)
    yield faster("One packet: filter, detectors, measures, scores", pipeline_s, "sosfilt", scipy_s)
    yield faster("  with the resampler before them", live_s, "sosfilt", scipy_s)


def _push_all(sink, pieces):
    events = [event for piece in pieces for event in sink.push(piece)] + sink.close()
    _check_has_walks(any(event.type == "walk" for event in events))


def _check_has_walks(found):
    if not found:
        raise NotMeasured("Kinegate finds no walk in this recording, and so skips most of its work")


def timed(work):
    return partial(_cpu_s, work)


def _cpu_s(work):
    began_s = time.process_time()
    work()
    return time.process_time() - began_s


def best_rounds(*timers, rounds=ROUNDS):
    """Returns each timer's least time. They take turns, so that a change in the machine's load touches them alike."""
    return np.min([[timer() for timer in timers] for _ in range(rounds)], axis=0)
