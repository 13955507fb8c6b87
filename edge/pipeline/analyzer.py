"""The pipeline as a Python program uses it: on a file, on arrays, or on readings as they come."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import get_args

import numpy as np

from edge.config.sensors import checked_age, checked_height
from edge.models.defaults import default_models
from edge.models.model import Model, load_model
from edge.pipeline.files import Wearer, events_from
from edge.pipeline.pipeline import Pipeline
from firmware_bridge.files import ReadOptions, read_file
from protocols.clinical import TESTS
from protocols.events import Event
from protocols.samples import Placement, Readings, Sex, Side, Stream

UNNAMED_SENSOR = "sensor"


def analyze(
    recording: str | os.PathLike[str] | Readings,
    placement: Placement,
    *,
    test: str | None = None,
    side: Side | None = None,
    height_m: float | None = None,
    age: float | None = None,
    sex: Sex | None = None,
    models: Sequence[Model] | None = None,
    with_features: bool = False,
    read_options: ReadOptions | None = None,
) -> Iterator[Event]:
    """Yield a recording's events as they end. It is a file, a folder or a zip, or arrays as `Readings`.

    With `test`, it is one trial of that named test, and a `trial` event comes last but for its scores.
    Without `models`, the placement's default ones score. `read_options` say what a file leaves open.
    Raises `ValueError` at once for a wrong argument, and `KinegateError` on reaching whatever cannot be read.
    """
    _check(placement, test, side, height_m, age, sex)
    if not isinstance(recording, Readings):
        stream = Wearer(placement, height_m, age, sex).stream(recording, test, side, with_features=with_features)
        return events_from(_pipeline(stream, models), read_file(recording, read_options or ReadOptions()))
    if read_options:
        raise ValueError("read_options are for a file: give Readings in seconds, m/s² and °/s")
    stream = Stream(UNNAMED_SENSOR, placement, height_m=height_m, test=test, age=age, sex=sex, side=side)
    return events_from(_pipeline(replace(stream, with_features=with_features), models), [_as_floats(recording)])


class Analyzer:
    """`analyze` for one sensor's readings as they come. The events do not depend on how they are cut into packets."""

    def __init__(
        self,
        placement: Placement,
        *,
        sensor: str = UNNAMED_SENSOR,
        test: str | None = None,
        side: Side | None = None,
        height_m: float | None = None,
        age: float | None = None,
        sex: Sex | None = None,
        models: Sequence[Model] | None = None,
        with_features: bool = False,
    ) -> None:
        """`sensor` is the name that its events carry. With `test`, the readings up to `close` are one trial."""
        _check(placement, test, side, height_m, age, sex)
        stream = Stream(sensor, placement, height_m=height_m, test=test, age=age, sex=sex, side=side)
        self._pipeline = _pipeline(replace(stream, with_features=with_features), models)

    def push(self, readings: Readings) -> list[Event]:
        """Take the next readings, at any rate from 5 to 1,000 Hz, and return the events that they complete."""
        return self._pipeline.push(_as_floats(readings))

    def close(self) -> list[Event]:
        """End whatever is open, because the stream has ended or paused. Readings may still follow."""
        return self._pipeline.close()


def _pipeline(stream: Stream, models: Sequence[Model] | None) -> Pipeline:
    stream = replace(stream, has_own_models=True)
    return Pipeline(
        stream, [load_model(name) for name in default_models([stream.placement])] if models is None else models
    )


def _as_floats(readings: Readings) -> Readings:
    """Copies, since a caller may give lists or a data frame's columns, and may use its buffers again."""
    time_s, values = (np.array(each, np.float64, order="C") for each in (readings.time_s, readings.values))
    if time_s.ndim != 1 or values.shape != (len(time_s), 6):
        raise ValueError(
            f"time_s has shape {time_s.shape} and values {values.shape}: give (n,) and (n, 6), "
            "acceleration then rotation, with NaN for a sensor that is absent"
        )
    return Readings(time_s, values, readings.zero_unix_s)


def _check(
    placement: str, test: str | None, side: str | None, height_m: float | None, age: float | None, sex: str | None
) -> None:
    for name, value, choices in (
        ("placement", placement, get_args(Placement)),
        ("test", test, (None, *TESTS)),
        ("side", side, (None, *get_args(Side))),
        ("sex that models know", sex, (None, *get_args(Sex))),
    ):
        if value not in choices:
            raise ValueError(f"{value!r} is not a {name}: give one of {', '.join(filter(None, choices))}")
    if height_m is not None:
        checked_height(height_m)
    if age is not None:
        checked_age(age)
