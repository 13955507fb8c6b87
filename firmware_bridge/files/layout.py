"""Finds the time and the sensors among a table's columns."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import accumulate

from firmware_bridge.files.columns import Meaning, given_columns, meaning, stated_unit
from firmware_bridge.files.header import Header, candidates, column_name, split_cells
from firmware_bridge.files.member import Member
from firmware_bridge.files.options import ReadOptions
from firmware_bridge.files.table import rows_below
from firmware_bridge.files.times import is_clock
from firmware_bridge.files.units import unit_named
from protocols.errors import KinegateError

_PARTIAL = re.compile("(^|_)(lin|linear|user|free|body|gravity|bias|uncal|uncalibrated)(_|$)")


@dataclass(frozen=True, slots=True)
class Layout:
    member: Member
    header: Header
    """Its names are all different."""
    time: int | None
    sensors: dict[str, list[int]]
    """The x, y and z columns of `acc`, `gyr` or both."""


def named_header(member: Member) -> Header | None:
    """The line near the top that names the most axes, if any names two."""

    def axes(header: Header) -> int:
        return sum(bool(found and found.axis) for found in map(meaning, header.cells))

    best = max(candidates(member), key=axes, default=None)
    return best if best and axes(best) >= 2 else None


def find_layout(member: Member, options: ReadOptions) -> Layout:
    if options.columns is not None:
        header, roles = given_columns(member, options.columns)
        header, time = _with_units_row(member, header), roles.pop("time", None)
        sensors = {
            role[:3]: _triple(member, role[:3], {r[-1]: roles[r] for r in roles if r[:3] == role[:3]})
            for role in sorted(roles)
        }
        if not sensors:
            raise KinegateError("--columns names no sensor; give acc_x, acc_y and acc_z, or gyr_x, gyr_y and gyr_z")
    else:
        named = named_header(member)
        assert named
        header = _with_units_row(member, _with_group_row(member, named))
        meanings = {index: found for index, cell in enumerate(header.cells) if (found := meaning(cell))}
        time, sensors = _time(member, header, meanings), _sensors(member, header, meanings, options)
    counts = Counter(header.names)
    names = [name if name and counts[name] == 1 else f"#{at}" for at, name in enumerate(header.names, 1)]
    return Layout(member, replace(header, names=names), time, sensors)


def _with_group_row(member: Member, header: Header) -> Header:
    """With the names that stand in the row above, each over its x, y and z, moved into the names."""
    if header.line < 2 or header.names.count("x") < 2:
        return header
    above = split_cells(member.head.split("\n")[header.line - 2], header.delimiter) + [""] * len(header.cells)
    groups: Iterator[str] = accumulate(above, lambda group, cell: cell or group)
    cells = tuple(f"{cell} {group}".strip() for cell, group in zip(header.cells, groups, strict=False))
    return replace(header, cells=cells, names=list(map(column_name, cells)))


def _with_units_row(member: Member, header: Header) -> Header:
    """With the units that stand in a row of their own moved into the names."""
    below = next(rows_below(member, header), [])
    if not any(map(unit_named, below)) or any(re.match(r"[-+.]?\d", cell) for cell in below):
        return header
    units = [cell.strip("()[]") for cell in below] + [""] * len(header.cells)
    cells = list(header.cells)
    for at, (cell, unit) in enumerate(zip(header.cells, map(unit_named, units), strict=False)):
        if unit and (stated := stated_unit(cell)) != unit:
            if stated:
                raise KinegateError(f"{member}: {header.names[at]} has {unit} in the row of units; mend one of the two")
            cells[at] = f"{cell} ({unit})"
    lines = enumerate(member.head.split("\n")[header.line :], header.line + 1)
    return replace(header, cells=tuple(cells), line=next(at for at, line in lines if max(below, key=len) in line))


def _time(member: Member, header: Header, meanings: dict[int, Meaning]) -> int | None:
    """Of several, the first that states its unit; else the first clock time; else the first."""
    times = [index for index, found in meanings.items() if found.kind == "time"]
    if twice := [header.names[index] for index in times if header.names.count(header.names[index]) > 1]:
        raise KinegateError(f"{member} line {header.line}: the header has {twice[0]} twice; choose with --columns")
    clocks = {index for index, cell in enumerate(next(rows_below(member, header), [])) if is_clock(cell)}
    return min(
        times, key=lambda index: (not meanings[index].unit, index not in clocks), default=min(clocks, default=None)
    )


def _sensors(
    member: Member, header: Header, meanings: dict[int, Meaning], options: ReadOptions
) -> dict[str, list[int]]:
    groups: dict[str, dict[str, dict[str, int]]] = defaultdict(lambda: defaultdict(dict))  # By kind, label and axis.
    any_named = any(found.axis and found.kind for found in meanings.values())
    for index, found in meanings.items():
        if found.axis and (found.kind or not any_named):
            axes = groups[found.kind or _unnamed_kind(member, options)][found.label]
            if axes.setdefault(found.axis, index) != index:
                where = f"{member} line {header.line}"
                raise KinegateError(f"{where}: the header has {header.names[index]} twice; choose with --columns")
    labels = {
        kind: [label for label in found if not _PARTIAL.search(label)] or list(found) for kind, found in groups.items()
    }
    if any(len(found) > 1 for found in labels.values()):
        every = list(dict.fromkeys(label or "unnamed" for found in labels.values() for label in found))
        chosen = options.choose_sensor(member, every)
        labels = {
            kind: [label for label in found if (label or "unnamed") == chosen or (found == [""])]
            for kind, found in labels.items()
        }
    return {kind: _triple(member, kind, groups[kind][found[0]]) for kind, found in sorted(labels.items()) if found}


def _unnamed_kind(member: Member, options: ReadOptions) -> str:
    """For columns called only x, y and z: the sensor that the file's name says, or else the one given a unit."""
    by_name = [kind for kind in ("acc", "gyr") if re.search(f"(?<![a-z]){kind}", member.name.lower())]
    by_flag = [kind for kind, unit in (("acc", options.acc_unit), ("gyr", options.gyr_unit)) if unit]
    for kinds in (by_name, by_flag):
        if len(kinds) == 1:
            return kinds[0]
    raise KinegateError(f"{member} does not say which sensor x, y and z are; give either --acc-unit or --gyr-unit")


def _triple(member: Member, kind: str, axes: dict[str, int]) -> list[int]:
    if missing := [f"{kind}_{axis}" for axis in "xyz" if axis not in axes]:
        raise KinegateError(f"{member} lacks {', '.join(missing)}; give all three axes, if need be with --columns")
    return [axes[axis] for axis in "xyz"]
