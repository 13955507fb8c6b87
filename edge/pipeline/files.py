"""A recording's events, with no broker and no clock."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import get_args

from edge.config.sensors import checked_age, checked_height
from edge.pipeline.feed import Feed
from edge.score.defaults import default_models
from edge.score.model import Model, load_model
from firmware_bridge.files import ReadOptions, read_file, read_header
from protocols.errors import KinegateError
from protocols.events import Event
from protocols.samples import Placement, Readings, Sex, Side, Stream


def analyze(
    file: str | os.PathLike[str],
    placement: Placement,
    *,
    height_m: float | None = None,
    test: str | None = None,
    with_features: bool = False,
    models: Sequence[Model] | None = None,
    age: float | None = None,
    sex: Sex | None = None,
    side: Side | None = None,
    columns: str | None = None,
    acc_unit: str | None = None,
    gyr_unit: str | None = None,
    time_unit: str | None = None,
    rate_hz: float | None = None,
    sensor: str | None = None,
) -> Iterator[Event]:
    """Yield a file's events as they end, using the default models unless given others.

    With `test`, the file is one trial of that named test, and a `trial` event comes last but for its scores.
    `file` may be a folder or a zip. `columns` and all after it say what it leaves open, as the command's flags do.
    Raises `KinegateError` on reaching whatever cannot be read.
    """
    if placement not in get_args(Placement):
        raise ValueError(f"{placement!r} is not a placement: give one of {', '.join(get_args(Placement))}")
    if sex not in (None, *get_args(Sex)):
        raise ValueError(f"{sex!r} is not a sex that models know: give one of {', '.join(get_args(Sex))}")
    if side not in (None, *get_args(Side)):
        raise ValueError(f"{side!r} is not a side: give one of {', '.join(get_args(Side))}")
    options = ReadOptions(columns, acc_unit, gyr_unit, time_unit, rate_hz, sensor)
    wearer = Wearer(
        placement,
        None if height_m is None else checked_height(height_m),
        None if age is None else checked_age(age),
        sex,
    )
    feed = Feed(
        wearer.stream(file, test, side, with_features=with_features),
        [load_model(name) for name in default_models([placement])] if models is None else models,
    )
    yield from events_from(feed, read_file(Path(file), options))


def events_from(feed: Feed, parts: Iterable[Readings]) -> Iterator[Event]:
    """All of a file's readings through a feed, which is then closed."""
    try:
        for readings in parts:
            yield from feed.push(readings)
    except KinegateError:
        yield from feed.close()  # What came before a bad line still counts.
        raise
    yield from feed.close()


@dataclass(frozen=True)
class Wearer:
    """What is known of the person in some files."""

    placement: Placement
    height_m: float | None = None
    age: float | None = None
    sex: Sex | None = None

    def stream(
        self, file: str | os.PathLike[str], test: str | None, side: Side | None = None, *, with_features: bool
    ) -> Stream:
        stream = file_stream(file, self.placement, self.height_m)
        return replace(
            stream, test=test, side=side or stream.side, with_features=with_features, age=self.age, sex=self.sex
        )


def file_stream(file: str | os.PathLike[str], placement: Placement, height_m: float | None = None) -> Stream:
    """A Kinegate recording names its own sensor, side and wearer. For any other file, the sensor is its stem."""
    source = os.fsencode(file).decode(errors="backslashreplace")  # JSON cannot hold a name that is not UTF-8.
    if header := read_header(Path(file)):
        return Stream(
            header.sensor,
            placement,
            source,
            header.simulated,
            height_m or header.height_m,
            side=header.side,
            person=header.person,
        )
    # A folder has no suffix to lose, and may be given as "." or "..".
    name = Path(os.path.normpath(Path(source).absolute())).name if Path(file).is_dir() else Path(source).stem
    return Stream(name, placement, source, height_m=height_m)
