"""Xsens MT Manager's text export. It names its columns as a DOT does, but in other units."""

import re
from collections.abc import Iterator

import numpy as np

from firmware_bridge.files.options import ReadOptions
from firmware_bridge.files.source import Source
from firmware_bridge.files.streams import as_readings, counted, scaled, unwrapped
from firmware_bridge.files.table import number
from firmware_bridge.files.units import GYR_UNITS
from firmware_bridge.files.vendors.tables import Table, axes, choose_table, column, find_tables
from protocols.errors import KinegateError
from protocols.samples import Readings

DESCRIPTION = "Xsens MT Manager"

COUNTER, TIME = "(packet)?counter", "sampletimefine"
TICK_S = 1e-4
MAX_STEP_TICKS = 1000  # 10 Hz here; in a DOT's microseconds, faster than it can sample.

_COMMENT = re.compile(r'^[ "]*//', re.MULTILINE)
_RATE = re.compile(r"//\s*(?:update|sample) rate:\W*(\d+(?:[.,]\d+)?)", re.IGNORECASE)


def recognises(source: Source) -> bool:
    return bool(_tables(source))


def read(source: Source, options: ReadOptions) -> Iterator[Readings]:
    table = choose_table(source, options, _tables(source))
    acc, gyr = axes(table.header, "acc_{}"), axes(table.header, "gyr_{}")
    counter = column(table.header, COUNTER)
    stated = _RATE.search(table.member.head)
    rate_hz = options.rate_hz or (number(stated[1]) if stated else 0)
    if TIME in table.header.names and table.first_cells(TIME):
        rows, tick_s = unwrapped(table.rows([TIME, *acc, *gyr]), 2**32), TICK_S
    elif not rate_hz:
        raise KinegateError(f"{table} has neither SampleTimeFine nor an update rate; give the rate with --rate")
    elif counter and table.first_cells(counter):
        rows, tick_s = unwrapped(table.rows([counter, *acc, *gyr]), 2**16), 1 / rate_hz
    else:
        rows, tick_s = counted(table.rows(acc + gyr), rate_hz), 1
    factors = [tick_s, *[1] * len(acc), *[GYR_UNITS["rad/s"]] * len(gyr)]
    return as_readings(table, scaled(rows, factors), acc=bool(acc), gyr=bool(gyr))


def _tables(source: Source) -> list[Table]:
    return list(filter(_is_mt, find_tables(source, lambda header: axes(header, "acc_{}", "gyr_{}"))))


def _is_mt(table: Table) -> bool:
    """Recognise MT Manager by its preamble or, if that was deleted, by a clock that cannot be a DOT's."""
    if _COMMENT.search(table.member.head):
        return bool(column(table.header, COUNTER, TIME) or _RATE.search(table.member.head))
    if not {"packetcounter", TIME} <= set(table.header.names):
        return False
    ticks = table.first_numbers(TIME)
    return not len(ticks) or (len(ticks) > 1 and bool(np.median(np.diff(ticks)) <= MAX_STEP_TICKS))
