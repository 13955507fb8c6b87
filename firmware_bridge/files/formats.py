"""Reads a file by the table of formats, checks its readings, and warns of a flag or a file that goes unused."""

import json
import logging
import os
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from itertools import islice
from pathlib import Path
from typing import Protocol

import numpy as np

from firmware_bridge.files import any_table, capture, plain_csv, recording
from firmware_bridge.files.columns import header_above_numbers
from firmware_bridge.files.options import NO_OPTIONS, RATE_MARGIN, ReadOptions
from firmware_bridge.files.source import Source, open_source
from firmware_bridge.files.vendors import (
    axivity,
    bids,
    gwalk,
    metabase,
    movesense,
    phyphox,
    physicstoolbox,
    polar,
    sensorlog,
    sensorlogger,
    shimmer,
    witmotion,
    ximu3,
    xsensdot,
    xsensmt,
)
from protocols.errors import KinegateError
from protocols.samples import MAX_BRIDGED_GAP_S, MAX_SOURCE_RATE_HZ, MIN_SOURCE_RATE_HZ, Floats, Readings

RATE_READINGS = 1000  # The rate is judged on at least this many readings, if the file has them.
FLAGS = {"acc_unit": "--acc-unit", "gyr_unit": "--gyr-unit", "time_unit": "--time-unit", "rate_hz": "--rate"}
MAX_NEIGHBOURS = 1000  # A larger folder is not one export.

log = logging.getLogger(__name__)


class Format(Protocol):
    """A module that reads one kind of file."""

    DESCRIPTION: str

    def recognises(self, source: Source) -> bool: ...

    def read(self, source: Source, options: ReadOptions) -> Iterator[Readings]: ...


FORMATS: tuple[Format, ...] = (  # The first to recognise a source reads it.
    recording,
    capture,
    plain_csv,
    phyphox,
    sensorlogger,
    physicstoolbox,
    sensorlog,
    metabase,
    xsensmt,  # Before the DOT, whose columns it shares.
    xsensdot,
    witmotion,
    movesense,
    shimmer,
    ximu3,
    polar,
    bids,
    axivity,
    gwalk,
    any_table,
)

SUPPORTED_FLAGS: dict[Format, Collection[str]] = {
    any_table: FLAGS,
    plain_csv: FLAGS,
    axivity: FLAGS,
    bids: FLAGS,
    xsensmt: ["rate_hz"],
}
FILE_FOR_EACH_SENSOR: tuple[Format, ...] = (phyphox, sensorlogger, metabase, movesense, polar)


def read_file(path: str | os.PathLike[str], options: ReadOptions = NO_OPTIONS) -> Iterator[Readings]:
    """Read a recording in any supported format, a part at a time and in flat memory.

    Args:
        path: A file, folder, zip or xlsx workbook. Its format is recognised by its content.
        options: What the file does not say itself, such as its units or which of its sensors to read.

    Yields:
        Consecutive `Readings` at the file's own rate, in seconds, m/s² and °/s.

    Raises:
        KinegateError: On reaching something that cannot be read. The message says where, and what to do.
    """
    path = Path(path)
    source = open_source(path)
    found = _recognise(source, options)
    _warn_of_flags(path, options, SUPPORTED_FLAGS.get(found, ()))
    if found in FILE_FOR_EACH_SENSOR and len(source.members) == 1:
        _warn_of_unread_sensor(path)
    tracked = TrackedOptions(**asdict(options))
    parts = found.read(source, tracked)
    first: list[Readings] = []
    count = 0
    while count < RATE_READINGS and (part := next(parts, None)):
        first.append(part)
        count += len(part.time_s)
    if count < 2:
        raise KinegateError(f"{path} holds {'one reading' if count else 'no readings'}; record for longer")
    _check_rate(path, np.concatenate([part.time_s for part in first]))
    tracked.warn_if_unused(path)
    yield from first
    yield from parts


def _recognise(source: Source, options: ReadOptions) -> Format:
    if not source.members:
        raise KinegateError(f"{source} holds no files; give a recording")
    if options.columns is not None and not recording.recognises(source):
        return any_table
    for candidate in FORMATS:
        if candidate.recognises(source):
            return candidate
    if all(not member.head.strip() for member in source.members):
        raise KinegateError(f"{source} is empty; record or export it again")
    if len(source.members) == 1 and (header := header_above_numbers(source.members[0])):
        named = (
            f"columns that are not known, {json.dumps(header.cells[:12])[:300]}" if any(header.cells) else "no header"
        )
        raise KinegateError(
            f"{source} has {named}; say what its {len(header.cells)} columns hold with --columns, "
            "such as time,acc_x,acc_y,acc_z,gyr_x,gyr_y,gyr_z with - for one to skip"
        )
    raise KinegateError(
        f"{source} is in an unknown format; give {recording.DESCRIPTION} or {plain_csv.DESCRIPTION}, "
        "or an export listed in docs/reference/formats.md, or say what a table holds with --columns"
    )


def _check_rate(path: Path, time_s: Floats) -> None:
    """Raise `KinegateError` unless the times advance, at a rate that Kinegate takes."""
    steps_s = np.diff(time_s[np.isfinite(time_s)])
    forward_s = steps_s[steps_s > 0]
    if len(forward_s) <= np.count_nonzero(steps_s < 0):
        raise KinegateError(f"{path}: time does not advance; give each row its time in seconds, oldest first")
    limits = f"Kinegate takes {MIN_SOURCE_RATE_HZ:g} to {MAX_SOURCE_RATE_HZ:g} Hz"
    # The median overlooks gaps, but not bursts: so it judges a low rate, and the mean judges a high one.
    usual_step_s = float(np.median(forward_s))
    if usual_step_s > RATE_MARGIN / MIN_SOURCE_RATE_HZ:
        raise KinegateError(
            f"{path}: times are {usual_step_s:.4g} s apart, and {limits}; "
            "if they are not seconds, give --columns with --time-unit or --rate"
        )
    rate_hz = len(steps_s) / float(np.minimum(forward_s, MAX_BRIDGED_GAP_S).sum())
    if rate_hz > RATE_MARGIN * MAX_SOURCE_RATE_HZ:
        raise KinegateError(
            f"{path}: readings come at {rate_hz:.4g} Hz, and {limits}; check --time-unit, or export at a lower rate"
        )


@dataclass(frozen=True)
class TrackedOptions(ReadOptions):
    """Options that record whether the reader used `sensor`."""

    chosen: set[str] = field(default_factory=set)

    def choose_sensor(self, where: object, sensors: Sequence[str]) -> str:
        self.chosen.add(sensor := super().choose_sensor(where, sensors))
        return sensor

    def warn_if_unused(self, path: Path) -> None:
        if self.sensor is not None and not self.chosen:
            log.warning("%s holds one sensor, which is read despite --sensor; check that it is the right file", path)


def _warn_of_flags(path: Path, options: ReadOptions, supported: Collection[str]) -> None:
    """Warn of flags that this format ignores. It is no error, since they may be meant for other files."""
    if flags := [flag for name, flag in FLAGS.items() if name not in supported and getattr(options, name)]:
        advice = "to overrule them, read it as a table with --columns"
        log.warning("%s is read in its format's own units and times, despite %s; %s", path, ", ".join(flags), advice)


def _warn_of_unread_sensor(path: Path) -> None:
    """Warn if the other sensor's file of the same export lies beside this one, and so goes unread."""
    name = path.name.casefold()
    if ("acc" in name) == ("gyro" in name):
        return
    own, other = ("acc", "gyro") if "acc" in name else ("gyro", "acc")
    start = name[: name.index(own)].removesuffix("total") + other
    with suppress(OSError), os.scandir(path.parent) as entries:
        names = [entry.name for entry in islice(entries, MAX_NEIGHBOURS) if entry.name.casefold().startswith(start)]
        if names:
            log.warning("%s is read without %s; to read both, give a folder that holds them", path, min(names))
