"""Shimmer's Consensys: columns named after the device, above a row of units."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from firmware_bridge.files.header import Header, header_where
from firmware_bridge.files.options import ReadOptions
from firmware_bridge.files.source import Source
from firmware_bridge.files.streams import as_readings, scaled
from firmware_bridge.files.units import ACC_UNITS, GYR_UNITS, unit_named
from firmware_bridge.files.vendors.tables import Table, axes, choose, column, find_tables
from protocols.errors import KinegateError
from protocols.samples import Readings

DESCRIPTION = "Shimmer Consensys"

TIMES = ("timestamp(sync)?_unix_cal", "timestamp(sync)?_formattedunix_cal", "timestamp(sync)?_cal")
ACC = ("accel_ln_{}_cal", "accel_wr_{}_cal")  # Two chips with different axes, so one is read and never both.
GYR = "gyro_{}_cal"

_MOTION = re.compile(r"(.*?)(?:accel_ln|accel_wr|gyro)_x_(?:un)?cal")


def recognises(source: Source) -> bool:
    return bool(find_tables(source, _devices))


def read(source: Source, options: ReadOptions) -> Iterator[Readings]:
    tables = find_tables(source, _devices)
    choices = {
        f"{table.label if len(tables) > 1 else ''} {device}".strip(" _"): (table, device)
        for table in tables
        for device in _devices(table.header)
    }
    table, device = choose(source, options, choices)
    header = table.header
    acc, gyr = axes(header, *(device + pattern for pattern in ACC)), axes(header, device + GYR)
    time = column(header, *(prefix + pattern for prefix in (device, ".*") for pattern in TIMES))
    if not time or not (acc or gyr):
        raise KinegateError(f"{table} lacks a calibrated (_CAL) timestamp or sensor; export it as calibrated data")
    units: dict[str, str | None] = {}
    if below := header_where(table.member, partial(_is_units, header)):
        units = dict(zip(header.names, map(unit_named, below.cells), strict=False))
        table = Table(table.member, replace(header, line=below.line))
    factors = [
        1 if "formatted" in time else 1e-3,
        *(ACC_UNITS.get(units.get(name) or "", 1) for name in acc),
        *(GYR_UNITS.get(units.get(name) or "", 1) for name in gyr),
    ]
    rows = scaled(table.timed(time, acc + gyr), factors)
    return as_readings(table, rows, acc=bool(acc), gyr=bool(gyr), unix=time.endswith("_unix_cal"))


def _devices(header: Header) -> list[str]:
    """Return the devices' names, which are the prefixes of the motion columns."""
    if not column(header, ".*timestamp.*cal") or len(header.names) < 4:
        return []
    return list(dict.fromkeys(found[1] for name in header.names if (found := _MOTION.fullmatch(name))))


def _is_units(names: Header, line: Header) -> bool:
    below = line.line > names.line and line.delimiter == names.delimiter
    return below and any(unit_named(cell) in ACC_UNITS | GYR_UNITS for cell in line.cells)
