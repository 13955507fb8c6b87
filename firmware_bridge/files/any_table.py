"""Reads any table whose columns are known by name or from `--columns`. What is unclear is an error, not a guess."""

import logging
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache, partial
from itertools import islice

import numpy as np

from firmware_bridge.files.columns import UNITS, Layout, find_layout, header_above_numbers, named_header, stated_unit
from firmware_bridge.files.options import RATE_MARGIN, ReadOptions
from firmware_bridge.files.source import Source
from firmware_bridge.files.streams import Rows, as_readings, counted, join, scaled, unwrapped
from firmware_bridge.files.table import Parsers, number, read_columns, rows_below
from firmware_bridge.files.times import DAY_S, clock_s, has_zone, is_clock
from firmware_bridge.files.units import TIME_UNITS
from protocols.errors import KinegateError
from protocols.samples import MAX_SOURCE_RATE_HZ, MIN_SOURCE_RATE_HZ, Floats, Readings

DESCRIPTION = "a table with named columns"

UNIX_YEARS_S = (1e9, 4e9)  # 2001 to 2096. No two units of time overlap in this range.
SAMPLED_ROWS = 500

_COUNTERS = ("packetcounter", "packet_counter", "counter")
_DEVICE = re.compile("(sensor|device|imu|node)_?(id|name)?")
_STATED_RATE = re.compile(r"(?:sampl\w+|acquisition) (?:rate|frequency)\W*(\d+(?:[.,]\d+)?) ?Hz", re.IGNORECASE)

log = logging.getLogger(__name__)


def recognises(source: Source) -> bool:
    return any(map(named_header, source.members))


def read(source: Source, options: ReadOptions) -> Iterator[Readings]:
    is_table = named_header if options.columns is None else header_above_numbers
    members = list(filter(is_table, source.members)) or list(source.members[:1])
    if len(members) == 2 and options.sensor is None and options.columns is None:
        first, second = sorted((find_layout(member, options) for member in members), key=lambda found: [*found.sensors])
        if [*first.sensors, *second.sensors] == ["acc", "gyr"]:
            (acc, unix), (gyr, _) = _rows(first, options), _rows(second, options)
            return join(source, acc, gyr, unix=unix)
    layout = find_layout(options.choose_member(source, members), options)
    rows, unix = _rows(layout, options)
    return as_readings(layout.member, rows, acc="acc" in layout.sensors, gyr="gyr" in layout.sensors, unix=unix)


def _rows(layout: Layout, options: ReadOptions) -> tuple[Rows, bool]:
    """Return rows of time and the sensors, in Kinegate's units, and whether the time is Unix time."""
    header, unknowns, time = layout.header, list[str](), layout.time
    columns = [column for triple in layout.sensors.values() for column in triple]
    factors = [_factor(layout, kind, at, options, unknowns) for kind, triple in layout.sensors.items() for at in triple]
    first_time = "" if time is None else next(_cells(_sample(layout), time), "")
    clock = is_clock(first_time)
    tick_s = 1.0 if clock else None if time is None else _tick_s(layout, time, options)
    if tick_s is None:
        rate_hz = options.rate_hz or (None if time is not None else _stated_rate_hz(layout))
        if rate_hz is None:
            unknowns.append(
                "the time or rate (give --rate in Hz, or the time's column in --columns)"
                if time is None
                else f"the unit of {header.names[time]} (give --time-unit {'|'.join(TIME_UNITS)}, or --rate in Hz)"
            )
        time = next((at for at, name in enumerate(header.names) if name in _COUNTERS), None)
        tick_s, first_time = 1 / (rate_hz or 1), ""
    if unknowns:
        raise KinegateError(f"{layout.member} does not say {', nor '.join(dict.fromkeys(unknowns))}")
    if time is None:
        return counted(scaled(_read(layout, columns, {}, options), factors), 1 / tick_s), False
    parsers = {header.names[time]: clock_s} if clock else {}
    rows = scaled(_read(layout, [time, *columns], parsers, options), [tick_s, *factors])
    if not clock:
        return rows, any(UNIX_YEARS_S[0] < first * tick_s < UNIX_YEARS_S[1] for first in _numbers([first_time]))
    return (rows, has_zone(first_time)) if first_time[:4].isdigit() else (unwrapped(rows, DAY_S), False)


def _read(layout: Layout, columns: list[int], parsers: Parsers, options: ReadOptions) -> Rows:
    """Read the columns. Where the rows of several devices alternate, only the chosen device's are kept."""
    member, header = layout.member, layout.header
    names = [header.names[column] for column in columns]
    for at, name in enumerate(header.names):
        if _DEVICE.fullmatch(name) and at not in columns and (devices := _first_devices(layout, at)):
            is_chosen = partial(_is_chosen, layout, options, devices)
            rows = read_columns(member, header, [*names, name], dict(parsers) | {name: lru_cache(is_chosen)})
            return (block[block[:, -1] == 1, :-1] for block in rows)
    return read_columns(member, header, names, parsers)


def _first_devices(layout: Layout, column: int) -> list[str]:
    return [*dict.fromkeys(_cells(list(_sample(layout))[:-1], column))]  # The last row may be cut short.


def _is_chosen(layout: Layout, options: ReadOptions, first_devices: list[str], device: str) -> bool:
    """Whether to keep this device's rows. One that first appears far down the file is chosen by its whole name."""
    if len(first_devices) > 1:
        return device == options.choose_sensor(layout.member, first_devices)
    if options.sensor is not None and options.sensor.casefold() != device.casefold():
        return False
    if options.sensor is not None:
        options.choose_sensor(layout.member, [device])  # So that the flag counts as used.
    elif not first_devices[0].startswith(device):  # The last line may be cut short.
        options.choose_sensor(layout.member, [*first_devices, device])
    return True


def _unit(layout: Layout, kind: str, column: int, options: ReadOptions) -> str | None:
    """Return a column's unit. A flag may be meant for other files, so it overrules this one only with `--columns`."""
    stated = stated_unit(layout.header.cells[column])
    given: str | None = getattr(options, f"{kind}_unit")
    if stated not in UNITS[kind] or (given and options.columns is not None):
        return given
    if given not in (None, stated) and column in (layout.time, *layout.sensors.get(kind, [])[:1]):
        log.warning("%s says %s, so --%s-unit is not used; add --columns to overrule it", layout.member, stated, kind)
    return stated


def _factor(layout: Layout, kind: str, column: int, options: ReadOptions, unknowns: list[str]) -> float:
    if unit := _unit(layout, kind, column, options):
        return UNITS[kind][unit]
    sensor = "accelerometer" if kind == "acc" else "gyroscope"
    unknowns.append(f"the {sensor}'s unit (give --{kind}-unit {'|'.join(UNITS[kind])})")
    return np.nan


def _tick_s(layout: Layout, column: int, options: ReadOptions) -> float | None:
    """Return the seconds in one unit of the time column: as stated, or if the numbers allow only one. Else None."""
    if unit := _unit(layout, "time", column, options):
        return TIME_UNITS[unit]
    if len(times := _numbers(_cells(_sample(layout), column))) < 2:
        return 1.0  # Reading it says what is wrong.
    for tick_s in TIME_UNITS.values():
        if UNIX_YEARS_S[0] < times[0] * tick_s < UNIX_YEARS_S[1]:
            steps = np.diff(times)
            return tick_s if _is_sample_step(steps[steps > 0] * tick_s) else None
    steps = np.diff(times)
    return 1.0 if _is_sample_step(steps[steps > 0]) else None


def _is_sample_step(steps_s: Floats) -> bool:
    shortest_s, longest_s = 1 / (RATE_MARGIN * MAX_SOURCE_RATE_HZ), RATE_MARGIN / MIN_SOURCE_RATE_HZ
    return len(steps_s) > 0 and bool(steps_s.mean() > shortest_s and np.median(steps_s) < longest_s)


def _stated_rate_hz(layout: Layout) -> float | None:
    found = _STATED_RATE.search("\n".join(layout.member.head.split("\n")[: layout.header.line]))
    return (number(found[1]) or None) if found else None


def _sample(layout: Layout) -> Iterator[list[str]]:
    return islice(rows_below(layout.member, layout.header), SAMPLED_ROWS)


def _cells(rows: Iterable[list[str]], column: int) -> Iterator[str]:
    return (cells[column] for cells in rows if column < len(cells) and cells[column])


def _numbers(cells: Iterable[str]) -> list[float]:
    return [number(cell) for cell in cells if re.fullmatch(r"[+-]?\d+([.,]\d*)?([eE][+-]?\d{1,2})?", cell)]
