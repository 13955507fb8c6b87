"""The Sensor Logger app: a CSV for each sensor, or one JSON array."""

import logging
import re
from collections.abc import Callable, Container, Iterator, Mapping
from functools import partial
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from firmware_bridge.files.header import Header, find_header
from firmware_bridge.files.member import Member
from firmware_bridge.files.options import ReadOptions
from firmware_bridge.files.source import Source
from firmware_bridge.files.streams import Rows, join, paired, scaled
from firmware_bridge.files.table import rows_below
from firmware_bridge.files.units import GYR_UNITS
from firmware_bridge.files.vendors.json_records import Record, is_json, record_rows, records
from firmware_bridge.files.vendors.tables import Table, choose, find_tables
from protocols.errors import KinegateError
from protocols.samples import GRAVITY_MPS2, Readings

DESCRIPTION = "Sensor Logger"

GYROSCOPES = ("gyroscope", "gyroscopeuncalibrated")
SENSORS = ("totalacceleration", "accelerometer", "gravity", "accelerometeruncalibrated", *GYROSCOPES)
MAX_IN_G = 4.0  # Between the usual magnitude in g and in m/s².

_OBJECT = re.compile(r"\{")

Streams = Mapping[str, Callable[[], Rows]]
"""By sensor: rows of seconds, x, y and z, in the app's units."""

log = logging.getLogger(__name__)


def acceleration_terms(sensors: Container[str], *, ios: bool, standardised: bool = False) -> dict[str, float]:
    """Which of `sensors` (in lower case) add up to m/s² with gravity, each with its factor. Empty if none do.

    Unless the app standardises them, iOS gives acceleration the opposite sign, and the uncalibrated kind in g.
    The gyroscope is in rad/s, with the same sign everywhere.
    """
    apple = ios and not standardised
    sign = -1.0 if apple else 1.0
    choices = (
        {"totalacceleration": sign},
        {"accelerometer": sign, "gravity": sign},
        {"accelerometeruncalibrated": -GRAVITY_MPS2 if apple else 1.0},
    )
    return next((terms for terms in choices if all(name in sensors for name in terms)), {})


def recognises(source: Source) -> bool:
    return bool(find_tables(source, _fits)) or any(map(_is_export, source.members))


def read(source: Source, options: ReadOptions) -> Iterator[Readings]:
    folders: dict[str, list[Table]] = {}
    for table in find_tables(source, _fits):
        folders.setdefault(table.member.folder, []).append(table)
    if folders:
        streams, metadata, unix = _from_tables(source, choose(source, options, folders))
    else:
        streams, metadata, unix = _from_json(options.choose_member(source, list(filter(_is_export, source.members))))
    acc = _acceleration(source, streams, metadata)
    gyr = next(
        (scaled(streams[name](), [1, *[GYR_UNITS["rad/s"]] * 3]) for name in GYROSCOPES if name in streams), None
    )
    if acc is None and gyr is None:
        raise KinegateError(
            f"{source} is from Sensor Logger, but has no sensor named Accelerometer, TotalAcceleration or Gyroscope; "
            "give the whole export, with the names that the app gave its files"
        )
    return join(source, acc, gyr, unix=unix)


def _fits(header: Header) -> bool:
    return {"time", "seconds_elapsed", "x", "y", "z"} <= set(header.names)


def _is_export(member: Member) -> bool:
    return is_json(member) and '"sensor"' in member.head and '"seconds_elapsed"' in member.head


def _from_tables(source: Source, tables: list[Table]) -> tuple[Streams, Record, bool]:
    by_sensor = {re.sub("[^a-z]", "", PurePosixPath(table.member.name).stem.lower()): table for table in tables}
    by_sensor = {name: table for name, table in by_sensor.items() if name in SENSORS and table.first_cells("x")}
    # A spreadsheet rounds nanoseconds to 1.7E+18.
    unix = all(2 * len(set(cells := table.first_cells("time"))) > len(cells) for table in by_sensor.values())
    time = ("time", 1e-9) if unix else ("seconds_elapsed", 1.0)
    metadata = {}
    if (member := source.beside(tables[0].member, "Metadata.csv")) and (header := find_header(member, {"platform"})):
        metadata = dict(zip(header.names, next(rows_below(member, header), []), strict=False))
    return {name: partial(table.sensor, *time, ["x", "y", "z"], 1) for name, table in by_sensor.items()}, metadata, unix


def _from_json(member: Member) -> tuple[Streams, Record, bool]:
    def rows_of(sensor: str, record: Record) -> list[list[Any]]:
        wanted = str(record.get("sensor")).lower() == sensor
        return [[float(record["time"]) * 1e-9, record["x"], record["y"], record["z"]]] if wanted else []

    last = {
        sensor: record
        for record in records(member, _OBJECT)
        if (sensor := str(record.get("sensor")).lower()) in (*SENSORS, "metadata")
    }
    metadata = last.pop("metadata", {})
    return {sensor: partial(record_rows, member, _OBJECT, partial(rows_of, sensor)) for sensor in last}, metadata, True


def _acceleration(source: Source, streams: Streams, metadata: Record) -> Rows | None:
    if "platform" in metadata:
        apple = str(metadata["platform"]).lower() == "ios" and str(metadata.get("standardisation")).lower() != "true"
    else:
        apple = _seems_apple(source, streams)
    terms = acceleration_terms(streams, ios=apple)
    if not terms and "accelerometer" in streams:
        log.warning("%s: this acceleration lacks gravity; export Gravity too, and give the whole export", source)
        terms = {"accelerometer": -1.0 if apple else 1.0}
    parts = [scaled(streams[name](), [1, factor, factor, factor]) for name, factor in terms.items()]
    if len(parts) < 2:
        return parts[0] if parts else None
    return (np.column_stack((rows[:, 0], rows[:, 1:4] + rows[:, 4:])) for rows in paired(source, *parts))


def _seems_apple(source: Source, streams: Streams) -> bool:
    """Guess the platform: only Android has total acceleration, and only unstandardised iOS has any in g."""
    if "totalacceleration" in streams:
        return False
    if "accelerometeruncalibrated" in streams:
        rows = next(filter(len, streams["accelerometeruncalibrated"]()), np.zeros((1, 4)))
        return bool(np.nanmedian(np.linalg.norm(rows[:, 1:], axis=1)) < MAX_IN_G)
    if "accelerometer" in streams:
        log.warning("%s: no Metadata, so Android's signs are assumed; from an iPhone, left and right may swap", source)
    return False
