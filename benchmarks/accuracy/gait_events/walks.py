"""The pipeline's walks in a recording, and how a measure of them is set against the truth."""

import numpy as np

from benchmarks import recordings
from edge.pipeline.pipeline import Pipeline
from protocols.samples import Stream

TOE_OFF_SHARE = 0.2  # Of a step: the textbook stance of 60% of a stride.


def walks_of(case):
    pipeline = Pipeline(Stream("sensor", case.placement, height_m=case.height_m), ())
    return [event for event in pipeline.push(recordings.readings(case)) + pipeline.close() if event.type == "walk"]


def joined(walks, field, dtype=float):
    return np.array([each for walk in walks for each in getattr(walk, field)], dtype)


def most_within(walks, start_s, end_s):
    return max(walks, key=lambda walk: min(walk.end_s, end_s) - max(walk.start_s, start_s))


def agreement(ours, true):
    """Returns the bias, mean absolute error and correlation."""
    return np.mean(ours - true), np.abs(ours - true).mean(), np.corrcoef(ours, true)[0, 1] if len(true) > 2 else np.nan
