"""BTS G-Walk, as G-Studio writes its raw text: a preamble in the user's language, then axes named only by unit."""

from collections.abc import Iterator
from dataclasses import replace

from firmware_bridge.files.header import header_where
from firmware_bridge.files.member import Member
from firmware_bridge.files.options import ReadOptions
from firmware_bridge.files.source import Source
from firmware_bridge.files.streams import as_readings, scaled
from firmware_bridge.files.table import read_columns
from firmware_bridge.files.units import ACC_UNITS, GYR_UNITS, bracketed_unit
from protocols.errors import KinegateError
from protocols.samples import Readings

DESCRIPTION = "BTS G-Walk"


def recognises(source: Source) -> bool:
    return any(_is_raw(member) or "BTS Bioengineering" in member.head[:200] for member in source.members)


def read(source: Source, options: ReadOptions) -> Iterator[Readings]:
    if not (raw := list(filter(_is_raw, source.members))):
        raise KinegateError(f"{source} is a G-Walk report, which holds no readings; export the raw data from G-Studio")
    member = options.choose_member(source, raw)
    if not (header := header_where(member, lambda header: header.names[:1] == ["t_s"] and len(header.names) > 3)):
        raise KinegateError(f"{member} has no line that begins t(s); export it again, or give --columns")
    units = list(map(bracketed_unit, header.cells))
    acc, gyr = ([at for at, unit in enumerate(units) if unit in known][:3] for known in (ACC_UNITS, GYR_UNITS))
    if (len(acc), len(gyr)) not in ((3, 3), (3, 0), (0, 3)) or (not gyr and "gyro" in member.head.lower()):
        raise KinegateError(f"{member} line {header.line}: the units are not known; give --columns and the units")
    header = replace(header, names=[f"#{at + 1}" for at in range(len(units))])  # Several are named only (°).
    factors = [(ACC_UNITS | GYR_UNITS)[units[at] or ""] for at in acc + gyr]
    rows = read_columns(member, header, [header.names[at] for at in (0, *acc, *gyr)])
    return as_readings(member, scaled(rows, [1, *factors]), acc=bool(acc), gyr=bool(gyr))


def _is_raw(member: Member) -> bool:
    return "bts g-studio" in member.head[:1000].lower()
