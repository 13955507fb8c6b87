"""Finds the time and the sensors among a table's columns, from their names or from `--columns`."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import accumulate, islice

from firmware_bridge.files.header import MAX_TITLE_LINES, Header, candidates, column_name, header_where, split_cells
from firmware_bridge.files.member import Member
from firmware_bridge.files.options import ReadOptions
from firmware_bridge.files.table import number, rows_below
from firmware_bridge.files.times import is_clock
from firmware_bridge.files.units import ACC_UNITS, DEGREE_SIGN, GYR_UNITS, TIME_UNITS, bracketed_unit, unit_named
from protocols.errors import KinegateError

ROLES = ("time", "acc_x", "acc_y", "acc_z", "gyr_x", "gyr_y", "gyr_z")
UNITS = {"time": TIME_UNITS, "acc": ACC_UNITS, "gyr": GYR_UNITS}

_WORDS = {
    "acc": "ac+(?:l|el[a-zé]*|él[a-zé]*)?|beschleunigung|a",
    "gyr": "g[iy]r(?:o[a-zó]*)?|ang(?:ular)?_?(?:vel(?:ocity)?|rate|speed)|rot(?:ation)?_?rate|omega|drehrate|g|w",
}
_AXES = {"x": "x", "y": "y", "z": "z", "v": "x", "ml": "y", "ap": "z"}
_AXIS = f"(?P<axis>{'|'.join(_AXES)})"
_TIME = "(?:^|_)(?:time|timestamps?|datetime|elapsed|epoch|zeit|temps|tempo|tiempo)(?:_|$)|^(?:t|ts)$"

_PARTIAL = re.compile("(^|_)(lin|linear|user|free|body|gravity|bias|uncal|uncalibrated)(_|$)")


@dataclass(frozen=True, slots=True)
class ColumnInfo:
    """What a column's name says about its content."""

    kind: str
    """`time`, `acc` or `gyr`; or empty, for an axis of a sensor that is not named."""
    axis: str = ""
    unit: str | None = None
    label: str = ""
    """The rest of the name, which tells several sensors apart."""


@lru_cache(maxsize=1024)
def column_info(cell: str) -> ColumnInfo | None:
    """Interpret a name such as `Left Acc X (g)`, `gyroZ_dps`, `x_acc` or `time_ms`. Returns None if it is unknown."""
    name, unit = _without_unit(cell[:200])
    for kind, word in _WORDS.items():
        for pattern in (rf"(?:{word})(?P<index>_?\d*)_?{_AXIS}", rf"{_AXIS}_?(?:axis_)?(?:{word})(?P<index>\d*)"):
            if (found := re.search(rf"(?:^|_){pattern}(?:_axis)?(?=[_\d]|$)", name)) and unit in (None, *UNITS[kind]):
                label = column_name(f"{name[: found.start()]} {found['index']} {name[found.end() :]}")
                return ColumnInfo(kind, _AXES[found["axis"]], unit, label)
    if found := re.fullmatch("([xyz])(?:_axis)?", name):
        kind = next((kind for kind in _WORDS if unit in UNITS[kind]), "")
        return ColumnInfo(kind, found[1], unit) if kind or not re.search(r"[(\[]", cell) else None
    if re.search(_TIME, name) or (not name and unit in TIME_UNITS):
        return ColumnInfo("time", unit=unit if unit in TIME_UNITS else None)
    return None


def stated_unit(cell: str) -> str | None:
    return _without_unit(cell[:200])[1]


def _without_unit(cell: str) -> tuple[str, str | None]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"[(\[].*", "", cell))
    words = column_name(DEGREE_SIGN.sub(" deg", spaced)).split("_")
    if unit := bracketed_unit(cell):
        return "_".join(words), unit
    for cut in range(max(len(words) - 4, 0), len(words)):
        # In `x_g` the g is a unit, but in `g_x` a gyroscope; and `acc_x_m_s` is not in milliseconds.
        if (unit := unit_named("".join(words[cut:]))) and (cut or unit in TIME_UNITS):
            return "_".join(words[:cut]), unit
    return "_".join(words), None


def given_columns(member: Member, columns: str) -> tuple[Header, dict[str, int]]:
    """Apply `--columns` to a table. Returns its header, and the index of the column for each role."""
    items = [item.strip() for item in columns.split(",")]
    pairs = [
        (role.strip(), place.strip() if equals else str(position))
        for position, (role, equals, place) in enumerate((item.partition("=") for item in items), 1)
        if role.strip() not in ("", "-", "_")
    ]
    places = {_role(role): place for role, place in pairs}
    if len(places) < len(pairs):
        raise KinegateError("--columns gives a role twice; give each once")
    names = {column_name(place) for place in places.values() if not place.isdecimal()}
    header = header_where(member, lambda header: names <= set(header.names)) if names else header_above_numbers(member)
    if header is None:
        lacking = f"no line with the names {', '.join(sorted(names))}" if names else "no rows of numbers at its top"
        raise KinegateError(f"{member} has {lacking}; check --columns")
    indices = {
        role: int(place) - 1 if place.isdecimal() else header.names.index(column_name(place))
        for role, place in places.items()
    }
    if len(set(indices.values()) & set(range(len(header.names)))) < len(indices):
        raise KinegateError(f"{member} has {len(header.names)} columns; give each role in --columns its own, from 1")
    return header, indices


def _role(text: str) -> str:
    found = column_info(text)
    if found is None or found.label or (role := f"{found.kind}_{found.axis}".rstrip("_")) not in ROLES:
        raise KinegateError(f"--columns: {json.dumps(text)} is not known; give {', '.join(ROLES)}, or - to skip one")
    if found.unit:
        raise KinegateError(f"--columns: write {role}, and give its unit with --{found.kind}-unit")
    return role


def header_above_numbers(member: Member) -> Header | None:
    """Find the header above the first rows of numbers, whatever it says. Its cells are empty if there is none."""
    numbered = enumerate(member.head.split("\n"), 1)
    lines = list(islice(((at, line) for at, line in numbered if line.strip(",;\t ")), MAX_TITLE_LINES + 3))
    for index, (at, _) in enumerate(lines[:-1]):
        for delimiter in ";\t|, ":  # The comma comes late, since it may be the decimal mark.
            rows = [split_cells(line, delimiter) for _, line in lines[index : index + 2]]
            if all(len(cells) == len(rows[0]) and _numbers_in(cells) >= 3 for cells in rows):
                above = split_cells(lines[index - 1][1], delimiter)[: len(rows[0])] if index else []
                cells = above if len(above) == len(rows[0]) else [""] * len(rows[0])
                return Header(at - 1, delimiter, [column_name(cell) for cell in cells], tuple(cells))
    return None


def _numbers_in(cells: list[str]) -> int:
    count = 0
    for cell in filter(None, cells):
        with suppress(ValueError):
            number(cell)
            count += 1
    return count


@dataclass(frozen=True, slots=True)
class Layout:
    """Where a table has its time and its sensors."""

    member: Member
    header: Header
    """Its names are all different."""
    time: int | None
    sensors: dict[str, list[int]]
    """The x, y and z columns of `acc`, `gyr` or both."""


def named_header(member: Member) -> Header | None:
    """Find the line near the top that names the most axes. Returns None if none names two."""

    def axes(header: Header) -> int:
        return sum(bool(found and found.axis) for found in map(column_info, header.cells))

    best = max(candidates(member), key=axes, default=None)
    return best if best and axes(best) >= 2 else None


def find_layout(member: Member, options: ReadOptions) -> Layout:
    """Find the time and the sensors among a table's columns, by `--columns` or else by their names."""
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
        infos = {index: found for index, cell in enumerate(header.cells) if (found := column_info(cell))}
        time, sensors = _time(member, header, infos), _sensors(member, header, infos, options)
    counts = Counter(header.names)
    names = [name if name and counts[name] == 1 else f"#{at}" for at, name in enumerate(header.names, 1)]
    return Layout(member, replace(header, names=names), time, sensors)


def _with_group_row(member: Member, header: Header) -> Header:
    """Add to each x, y and z the sensor's name that stands over them in the row above, if there is one."""
    if header.line < 2 or header.names.count("x") < 2:
        return header
    above = split_cells(member.head.split("\n")[header.line - 2], header.delimiter) + [""] * len(header.cells)
    groups: Iterator[str] = accumulate(above, lambda group, cell: cell or group)
    cells = tuple(f"{cell} {group}".strip() for cell, group in zip(header.cells, groups, strict=False))
    return replace(header, cells=cells, names=list(map(column_name, cells)))


def _with_units_row(member: Member, header: Header) -> Header:
    """Add to the names the units that stand in a row of their own below, if there is one."""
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


def _time(member: Member, header: Header, infos: dict[int, ColumnInfo]) -> int | None:
    """Choose the time column: the first that states its unit, else the first clock time, else the first."""
    times = [index for index, found in infos.items() if found.kind == "time"]
    if twice := [header.names[index] for index in times if header.names.count(header.names[index]) > 1]:
        raise KinegateError(f"{member} line {header.line}: the header has {twice[0]} twice; choose with --columns")
    clocks = {index for index, cell in enumerate(next(rows_below(member, header), [])) if is_clock(cell)}
    return min(times, key=lambda index: (not infos[index].unit, index not in clocks), default=min(clocks, default=None))


def _sensors(
    member: Member, header: Header, infos: dict[int, ColumnInfo], options: ReadOptions
) -> dict[str, list[int]]:
    groups: dict[str, dict[str, dict[str, int]]] = defaultdict(lambda: defaultdict(dict))  # By kind, label and axis.
    any_named = any(found.axis and found.kind for found in infos.values())
    for index, found in infos.items():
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
    """Tell which sensor columns called only x, y and z are: by the file's name, or else by the unit flag given."""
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
