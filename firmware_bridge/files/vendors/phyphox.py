"""phyphox: a table for each sensor, of time and three axes, with the units in brackets."""

import re
from collections.abc import Iterator

from firmware_bridge.files.header import Header, header_where
from firmware_bridge.files.member import Member
from firmware_bridge.files.options import ReadOptions
from firmware_bridge.files.source import Source
from firmware_bridge.files.streams import Rows, join, scaled
from firmware_bridge.files.table import read_columns
from firmware_bridge.files.units import ACC_UNITS, GYR_UNITS, bracketed_unit
from protocols.samples import Readings

DESCRIPTION = "phyphox"

_FACTORS = {"m/s2": ACC_UNITS["m/s2"], "rad/s": GYR_UNITS["rad/s"]}


def recognises(source: Source) -> bool:
    return any(header_where(member, _is_sensor) for member in source.members)


def read(source: Source, options: ReadOptions) -> Iterator[Readings]:
    found = [(member, header) for member in source.members if (header := header_where(member, _is_sensor))]
    acc, gyr = (_sensor(source, options, found, unit) for unit in _FACTORS)
    return join(source, acc, gyr)


def _is_sensor(header: Header) -> bool:
    """Recognise a sensor's table by units and axes, as words may be translated. A fifth column is the magnitude."""
    cells = [cell for cell in header.cells if cell]
    if len(cells) not in (4, 5):
        return False
    time_unit, *units = map(bracketed_unit, cells[:4])
    axes = all(re.search(rf"\b{axis}\b", cell, re.IGNORECASE) for axis, cell in zip("xyz", cells[1:], strict=False))
    return axes and time_unit == "s" and len(set(units)) == 1 and units[0] in _FACTORS


def _sensor(source: Source, options: ReadOptions, found: list[tuple[Member, Header]], unit: str) -> Rows | None:
    tables = [(member, header) for member, header in found if bracketed_unit(header.cells[1]) == unit]
    if not tables:
        return None
    # Linear acceleration and gravity are each only a part of what the accelerometer felt.
    for part in ("gravity", "linear"):
        tables = [table for table in tables if part not in (table[0].name + table[1].names[1]).lower()] or tables
    member = options.choose_member(source, [member for member, _ in tables])
    header = dict(tables)[member]
    return scaled(read_columns(member, header, header.names[:4]), [1, *[_FACTORS[unit]] * 3])
