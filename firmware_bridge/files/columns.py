"""Which column is which: from its name, or from `--columns`."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

from firmware_bridge.files.header import MAX_TITLE_LINES, Header, column_name, header_where, split_cells
from firmware_bridge.files.member import Member
from firmware_bridge.files.table import number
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


@dataclass(frozen=True, slots=True)
class Meaning:
    kind: str
    """`time`, `acc` or `gyr`; or empty, for an axis of a sensor that is not named."""
    axis: str = ""
    unit: str | None = None
    label: str = ""
    """The rest of the name, which tells several sensors apart."""


@lru_cache(maxsize=1024)
def meaning(cell: str) -> Meaning | None:
    """Of a name such as `Left Acc X (g)`, `gyroZ_dps`, `x_acc` or `time_ms`."""
    name, unit = _without_unit(cell[:200])
    for kind, word in _WORDS.items():
        for pattern in (rf"(?:{word})(?P<index>_?\d*)_?{_AXIS}", rf"{_AXIS}_?(?:axis_)?(?:{word})(?P<index>\d*)"):
            if (found := re.search(rf"(?:^|_){pattern}(?:_axis)?(?=[_\d]|$)", name)) and unit in (None, *UNITS[kind]):
                label = column_name(f"{name[: found.start()]} {found['index']} {name[found.end() :]}")
                return Meaning(kind, _AXES[found["axis"]], unit, label)
    if found := re.fullmatch("([xyz])(?:_axis)?", name):
        kind = next((kind for kind in _WORDS if unit in UNITS[kind]), "")
        return Meaning(kind, found[1], unit) if kind or not re.search(r"[(\[]", cell) else None
    if re.search(_TIME, name) or (not name and unit in TIME_UNITS):
        return Meaning("time", unit=unit if unit in TIME_UNITS else None)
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
    """The header, and the index of each role, that `--columns` gives."""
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
    header = header_where(member, lambda header: names <= set(header.names)) if names else above_numbers(member)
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
    found = meaning(text)
    if found is None or found.label or (role := f"{found.kind}_{found.axis}".rstrip("_")) not in ROLES:
        raise KinegateError(f"--columns: {json.dumps(text)} is not known; give {', '.join(ROLES)}, or - to skip one")
    if found.unit:
        raise KinegateError(f"--columns: write {role}, and give its unit with --{found.kind}-unit")
    return role


def above_numbers(member: Member) -> Header | None:
    """The header over the first run of rows of numbers, whatever it says. Its cells are empty if there is none."""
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
