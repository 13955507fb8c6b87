"""What the vendors' tables have in common: finding them and their columns, choosing among them, and their clocks."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from functools import partial
from os.path import commonprefix
from typing import TypeVar

import numpy as np

from firmware_bridge.files.header import Header, header_where
from firmware_bridge.files.member import Member
from firmware_bridge.files.options import ReadOptions
from firmware_bridge.files.source import Source
from firmware_bridge.files.streams import Rows, scaled, unwrapped
from firmware_bridge.files.table import Parsers, number, read_columns, rows_below
from firmware_bridge.files.times import DAY_S, clock_s, is_clock
from firmware_bridge.files.vendors.json_records import is_json
from protocols.samples import Floats, Readings

Choice = TypeVar("Choice")


@dataclass(frozen=True, slots=True)
class Table:
    member: Member
    header: Header

    def __str__(self) -> str:
        return str(self.member)

    @property
    def label(self) -> str:
        return f"{self.member.folder}/{self.member.name}".lstrip("/")

    def first_cells(self, name: str) -> list[str]:
        """Return what one column holds near the top, without the empty cells."""
        index = self.header.names.index(name)
        return [row[index] for row in rows_below(self.member, self.header) if len(row) > index and row[index]]

    def first_numbers(self, name: str) -> Floats:
        numbers = []
        for cell in self.first_cells(name):
            with suppress(ValueError):  # Reading the rows reports it, with its line.
                numbers.append(number(cell))
        return np.array(numbers)

    def rows(self, names: Sequence[str], parsers: Parsers | None = None) -> Rows:
        return read_columns(self.member, self.header, names, parsers)

    def timed(
        self, time: str, names: Sequence[str], parsers: Parsers | None = None, *, unpadded_ms: bool = False
    ) -> Rows:
        """Read `time` and then the columns `names`. A clock time becomes seconds."""
        first = next(iter(self.first_cells(time)), "")
        if not is_clock(first):
            return self.rows([time, *names], parsers)
        rows = self.rows([time, *names], {time: partial(clock_s, unpadded_ms=unpadded_ms), **(parsers or {})})
        return rows if re.match(r"\d{4}", first) else unwrapped(rows, DAY_S)

    def sensor(self, time: str, time_factor: float, names: Sequence[str], factor: float) -> Rows:
        """Read one sensor's time and axes, each multiplied by its factor, for `join`."""
        return scaled(self.timed(time, names), [time_factor, *[factor] * len(names)])


def column(header: Header, *patterns: str) -> str:
    """Return the name of the column that matches the earliest of the patterns, or an empty string."""
    return next((name for pattern in patterns for name in header.names if re.fullmatch(pattern, name)), "")


def axes(header: Header, *patterns: str) -> list[str]:
    """Return the x, y and z columns of the first pattern that has any, or an empty list. `{}` stands for the axis.

    An axis that is missing gets a name all the same, so that reading it fails with that name.
    """
    for pattern in patterns:
        names = [column(header, pattern.format(axis)) for axis in "xyz"]
        if any(names):
            return [name or f"the {axis} axis of {max(names)}" for axis, name in zip("xyz", names, strict=True)]
    return []


def find_tables(source: Source, fits: Callable[[Header], object]) -> list[Table]:
    members = (member for member in source.members if not is_json(member))
    return [Table(member, header) for member in members if (header := header_where(member, fits))]


def choose_table(source: Source, options: ReadOptions, tables: Sequence[Table]) -> Table:
    return choose(source, options, {table.label: table for table in tables})


def choose(where: object, options: ReadOptions, choices: Mapping[str, Choice]) -> Choice:
    """Return the only choice, or the one that `--sensor` names."""
    labels = list(choices)
    return choices[options.choose_sensor(where, labels) if len(labels) > 1 else labels[0]]


def choose_pair(
    source: Source, options: ReadOptions, accs: Sequence[Table], gyrs: Sequence[Table]
) -> tuple[Table | None, Table | None]:
    """Choose an accelerometer's table and its gyroscope's. Among several, the most alike in name belong together."""
    if not accs:
        return None, choose_table(source, options, gyrs)
    acc = choose_table(source, options, accs)
    gyr = max(gyrs, key=partial(_likeness, acc), default=None)
    return acc, gyr if gyr and max(accs, key=partial(_likeness, gyr)) is acc else None


def _likeness(one: Table, other: Table) -> tuple[int, float]:
    shared = commonprefix([one.label, other.label])  # noqa: RUF071 (characters are meant)
    return len(shared), SequenceMatcher(None, one.label, other.label).ratio()


def dated(parts: Iterator[Readings], start_unix_s: float | None) -> Iterator[Readings]:
    """Date the readings so that the first was taken at `start_unix_s`, if that is known."""
    zero_unix_s = None
    for part in parts:
        if zero_unix_s is None and start_unix_s is not None:
            zero_unix_s = start_unix_s - float(part.time_s[0])
        yield replace(part, zero_unix_s=zero_unix_s)
