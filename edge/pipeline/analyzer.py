"""The pipeline as a Python program uses it: on a file, on arrays, or on readings as they come."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import get_args

import numpy as np

from edge.models.defaults import default_models
from edge.models.model import Model, load_model
from edge.pipeline.files import Wearer, events_from
from edge.pipeline.parameters import Parameters
from edge.pipeline.pipeline import Pipeline
from firmware_bridge.files import ReadOptions, read_file
from protocols.clinical import TESTS
from protocols.events import Event
from protocols.samples import Placement, Readings, Sex, Side, Stream, checked_age, checked_height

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
    parameters: Parameters | None = None,
) -> Iterator[Event]:
    """Yield a recording's events as they end.

    Args:
        recording: A file, an export's folder or zip, or arrays as `Readings`.
        placement: Where the sensor was worn: "lower_back", "pocket", "wrist" or "hand".
        test: The named test that the recording is one trial of. A `trial` event then comes last, but for its scores.
        side: Which hand wore the sensor, "left" or "right".
        height_m: The wearer's height, which scales step length and speed. Without it, 1.70 m is assumed.
        age: The wearer's age in years, for a model that asks for it.
        sex: "female" or "male", for a model that asks for it.
        models: Models from `load_model`. By default, the shipped ones for the placement; give `[]` for none.
        with_features: Whether each phase of a test carries the whole feature catalogue.
        read_options: What a file leaves open, such as its units.
        parameters: The detectors' thresholds, if not the defaults.

    Raises:
        ValueError: At once, for a wrong argument.
        KinegateError: On reaching a part of the file that cannot be read, after the events before it.
    """
    _check(placement, test, side, height_m, age, sex)
    if not isinstance(recording, Readings):
        stream = Wearer(placement, height_m, age, sex).stream(recording, test, side, with_features=with_features)
        return events_from(_pipeline(stream, models, parameters), read_file(recording, read_options or ReadOptions()))
    if read_options:
        raise ValueError("read_options are for a file: give Readings in seconds, m/s² and °/s")
    stream = Stream(UNNAMED_SENSOR, placement, height_m=height_m, test=test, age=age, sex=sex, side=side)
    return events_from(
        _pipeline(replace(stream, with_features=with_features), models, parameters), [_as_floats(recording)]
    )


class Analyzer:
    """`analyze` for one sensor's readings as they come. The events do not depend on how they are cut into packets.

    Args:
        placement: Where the sensor is worn: "lower_back", "pocket", "wrist" or "hand".
        sensor: The name that its events carry.
        test: The named test that the readings up to `close` are one trial of.
        side: Which hand wears the sensor, "left" or "right".
        height_m: The wearer's height, which scales step length and speed. Without it, 1.70 m is assumed.
        age: The wearer's age in years, for a model that asks for it.
        sex: "female" or "male", for a model that asks for it.
        models: Models from `load_model`. By default, the shipped ones for the placement; give `[]` for none.
        with_features: Whether each phase of a test carries the whole feature catalogue.
        parameters: The detectors' thresholds, if not the defaults.

    Raises:
        ValueError: For a wrong argument.
    """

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
        parameters: Parameters | None = None,
    ) -> None:
        _check(placement, test, side, height_m, age, sex)
        stream = Stream(sensor, placement, height_m=height_m, test=test, age=age, sex=sex, side=side)
        self._pipeline = _pipeline(replace(stream, with_features=with_features), models, parameters)

    def push(self, readings: Readings) -> list[Event]:
        """Return the events that the next readings complete.

        Args:
            readings: Any number of readings, at a rate from 5 to 1,000 Hz. They are copied.
        """
        return self._pipeline.push(_as_floats(readings))

    def close(self) -> list[Event]:
        """Return the events that were still open, because the stream has ended or paused. More may be pushed."""
        return self._pipeline.close()


def _pipeline(stream: Stream, models: Sequence[Model] | None, parameters: Parameters | None) -> Pipeline:
    if models is None:
        models = [load_model(name) for name in default_models([stream.placement])]
    return Pipeline(replace(stream, has_own_models=True), models, parameters=parameters)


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
