"""A recording's events, with no broker and no clock."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from firmware_bridge.files import is_marked_simulated, read_header
from protocols.errors import KinegateError
from protocols.events import Event
from protocols.samples import Placement, Readings, Sex, Side, Stream

if TYPE_CHECKING:  # It loads numba, and the command's flags need `Wearer`.
    from edge.pipeline.pipeline import Pipeline


def events_from(pipeline: "Pipeline", parts: Iterable[Readings]) -> Iterator[Event]:
    """Push all of a file's readings through a pipeline, close it, and yield the events."""
    try:
        for readings in parts:
            yield from pipeline.push(readings)
    except KinegateError:
        yield from pipeline.close()  # What came before a bad line still counts.
        raise
    yield from pipeline.close()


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
        stream = replace(file_stream(file, self.placement, self.height_m), has_own_models=True)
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
    return Stream(name, placement, source, is_marked_simulated(Path(file)), height_m)
