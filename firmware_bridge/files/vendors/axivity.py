"""Axivity's AX3 and AX6, as OMGUI exports them: mostly without a header, so known by the shape of the numbers."""

import logging
import re
from collections.abc import Iterator

import numpy as np

from firmware_bridge.files.header import MAX_TITLE_LINES, Header, split_cells
from firmware_bridge.files.member import Member
from firmware_bridge.files.options import ReadOptions
from firmware_bridge.files.source import Source
from firmware_bridge.files.streams import as_readings, counted, scaled
from firmware_bridge.files.times import DAY_S, is_clock
from firmware_bridge.files.units import ACC_UNITS, GYR_UNITS, TIME_UNITS
from firmware_bridge.files.vendors.tables import (
    Table,
    axes,
    choose_table,
    find_tables,
)
from protocols.errors import KinegateError
from protocols.samples import GRAVITY_MPS2, MAX_SOURCE_RATE_HZ, MIN_SOURCE_RATE_HZ, Readings

DESCRIPTION = "Axivity"

ACC, GYR = "accel_{}_g", "gyro_{}_d_s"
CHANNELS = [pattern.format(axis) for pattern in (ACC, GYR) for axis in "xyz"]
COUNTS_PER_G = (256, 2048, 4096, 8192, 16384)  # The AX3, then the AX6's ranges.
GRAVITY_TOLERANCE = 0.3  # The median of a worn accelerometer is this near to 1 g.
MAX_MEDIAN_G = 4.0  # Allowed where the dates already speak for Axivity; m/s² would read more.
MIN_UNIX_S = 1e9
STEPS_S = (0.25 / MAX_SOURCE_RATE_HZ, 1.25 / MIN_SOURCE_RATE_HZ)
SAMPLED_ROWS = 500

_SEVERAL_CELLS = re.compile(r"[,;\t][^,;\t]+[,;\t][^,;\t]")

log = logging.getLogger(__name__)


def recognises(source: Source) -> bool:
    return bool(_tables(source))


def read(source: Source, options: ReadOptions) -> Iterator[Readings]:
    table = choose_table(source, options, _tables(source))
    acc, gyr = axes(table.header, ACC), axes(table.header, GYR)
    per_g = _counts_per_g(table) or 1
    acc_factor = ACC_UNITS[options.acc_unit] if options.acc_unit else GRAVITY_MPS2 / per_g
    if per_g > 1 and gyr and not options.gyr_unit and not (table.first_numbers(gyr[0]) % 1).any():
        raise KinegateError(
            f"{table} seems to hold raw counts, whose range is unknown; export in g, or give --gyr-unit"
        )
    if (
        tick_s := TIME_UNITS[options.time_unit]
        if options.time_unit and "time" in table.header.names
        else _tick_s(table)
    ):
        rows = table.timed("time", acc + gyr)
    elif not options.rate_hz:
        raise KinegateError(f"{table} has no header and no times; if it is Axivity's, give --rate, or else --columns")
    elif "time" in table.header.names:
        rows, tick_s = table.rows(["time", *acc, *gyr]), 1 / options.rate_hz
    else:
        rows, tick_s = counted(table.rows(acc + gyr), options.rate_hz), 1
    if not table.header.cells and (per_g > 1 or not _is_dated(table)) and not options.acc_unit:
        unit = "g" if per_g == 1 else f"1/{per_g} g"
        log.warning("%s has no header, and is read as Axivity's: %s, then °/s; --columns says otherwise", table, unit)
    factors = [tick_s, *[acc_factor] * 3, *[GYR_UNITS[options.gyr_unit or "deg/s"]] * len(gyr)]
    return as_readings(table, scaled(rows, factors), gyr=bool(gyr))


def _tables(source: Source) -> list[Table]:
    named = find_tables(
        source, lambda header: list(filter(None, header.names)) in _layouts() and "time" in header.names
    )
    bare = (table for member in source.members if (table := _bare_table(member)))
    return [table for table in named or bare if _tick_s(table) is not None and (named or _counts_per_g(table))]


def _layouts() -> list[list[str]]:
    return [[*time, *CHANNELS[:count]] for time in (["time"], []) for count in (3, 6)]


def _bare_table(member: Member) -> Table | None:
    lines = enumerate(member.head.split("\n", MAX_TITLE_LINES)[:MAX_TITLE_LINES])
    # A title is one cell. Any header would be found here first, and is not numbers.
    titles, line = next(((count, line) for count, line in lines if _SEVERAL_CELLS.search(line)), (0, ""))
    if not re.fullmatch(r'[-+\d\s.,:;/"eET]+', line):
        return None
    delimiter = next((delimiter for delimiter in "\t;" if delimiter in line), ",")
    width = len(split_cells(line.rstrip(delimiter), delimiter))
    return next((Table(member, Header(titles, delimiter, names)) for names in _layouts() if len(names) == width), None)


def _is_dated(table: Table) -> bool:
    if "time" not in table.header.names:
        return False
    return any(map(is_clock, table.first_cells("time")[:1])) or bool(
        (table.first_numbers("time")[:1] > MIN_UNIX_S).any()
    )


def _tick_s(table: Table) -> float | None:
    """Return the seconds in one unit of time: 0 for sample numbers or no time, None for what OMGUI never writes."""
    if "time" not in table.header.names:
        return 0
    if any(map(is_clock, table.first_cells("time")[:1])):
        return 1
    steps = np.diff(table.first_numbers("time")[:-1])  # The last may be cut short.
    if not len(steps):
        return None
    if np.median(steps) == 1:
        return 0
    step = steps[steps <= np.quantile(steps, 0.95)].mean()  # Without gaps, and right even if times are rounded.
    return next((tick_s for tick_s in (1, DAY_S) if STEPS_S[0] <= step * tick_s <= STEPS_S[1]), None)


def _counts_per_g(table: Table) -> int | None:
    """Return how many units of acceleration make 1 g, or None if it is in no unit of Axivity's."""
    columns = [table.first_numbers(name)[:SAMPLED_ROWS] for name in CHANNELS[:3]]
    acc = np.column_stack([values[: min(map(len, columns))] for values in columns])
    if not len(acc):
        return None
    median = np.median(np.linalg.norm(acc, axis=1))
    if median < MAX_MEDIAN_G and _is_dated(table):
        return 1
    scales = (1,) if (acc % 1).any() else (1, *COUNTS_PER_G)
    return next((scale for scale in scales if abs(median / scale - 1) < GRAVITY_TOLERANCE), None)
