"""Motion-BIDS: a table without a header, described by the files beside it."""

import json
import math
import re
from collections.abc import Iterator

from firmware_bridge.files.header import Header, find_header, split_cells
from firmware_bridge.files.member import Member
from firmware_bridge.files.options import ReadOptions
from firmware_bridge.files.source import Source
from firmware_bridge.files.streams import as_readings, counted, scaled
from firmware_bridge.files.table import number
from firmware_bridge.files.units import ACC_UNITS, GYR_UNITS, TIME_UNITS, unit_named
from firmware_bridge.files.vendors.tables import (
    Table,
    choose,
)
from protocols.errors import KinegateError
from protocols.samples import Readings

DESCRIPTION = "Motion-BIDS"

SUFFIX = "motion.tsv"
TYPES = {"acc": ("ACCEL",), "gyr": ("GYRO", "ANGVEL")}
MAX_SIDECAR_CHARACTERS = 1 << 20  # Some thousands of channels.

Channel = dict[str, str]


def recognises(source: Source) -> bool:
    return bool(_recordings(source))


def read(source: Source, options: ReadOptions) -> Iterator[Readings]:
    recordings = _recordings(source)
    choices = {
        f"{member.name if len(recordings) > 1 else ''} {point}".strip(): (member, point, channels)
        for member in recordings
        for channels in [_channels(source, member)]
        for point in (c["tracked_point"] for c in channels if c["type"].upper() in TYPES["acc"] + TYPES["gyr"])
    }
    if not choices:
        raise KinegateError(f"{source} has no channel of type ACCEL, GYRO or ANGVEL; give an inertial recording")
    member, point, channels = choose(source, options, choices)
    titled = member.head.lstrip().startswith(channels[0]["name"] + "\t")  # As drafts of the standard allowed.
    table = Table(member, Header(int(titled), "\t", [channel["column"] for channel in channels]))
    own = [channel for channel in channels if channel["tracked_point"] == point]
    acc, gyr = (_triple(member, own, types) for types in TYPES.values())
    factors = [_factor(member, channel, ACC_UNITS, options.acc_unit, "--acc-unit") for channel in acc]
    factors += [_factor(member, channel, GYR_UNITS, options.gyr_unit, "--gyr-unit") for channel in gyr]
    latency = [
        channel
        for channel in own + channels
        if channel["type"].upper() == "LATENCY" and len(table.first_numbers(channel["column"]))
    ][:1]
    names = [channel["column"] for channel in latency + acc + gyr]
    rows = table.rows(names, dict.fromkeys(names, _number))
    if not latency:
        rows = counted(rows, options.rate_hz or _rate_hz(source, member))
    tick_s = _factor(member, latency[0], TIME_UNITS, options.time_unit or "s", "--time-unit") if latency else 1
    return as_readings(member, scaled(rows, [tick_s, *factors]), acc=bool(acc), gyr=bool(gyr))


def _recordings(source: Source) -> list[Member]:
    """Find the members named as BIDS motion data, except ordinary tables with a header and no sidecar."""
    return [
        member
        for member in source.members
        if member.name.lower().endswith("_" + SUFFIX)
        and (_sidecar(source, member, "channels.tsv") or not re.search("[b-df-mo-z]", member.head[:200].lower()))
    ]


def _sidecar(source: Source, member: Member, suffix: str) -> Member | None:
    """Find the sidecar beside the recording, or else an inherited one, which is named with some of its entities."""
    stem = member.name[: -len(SUFFIX)]
    inherited = (
        other
        for other in source.members
        if other.name.endswith(suffix) and set(other.name.removesuffix(suffix).split("_")) <= set(stem.split("_"))
    )
    return source.beside(member, stem + suffix) or max(inherited, key=lambda other: len(other.name), default=None)


def _text(member: Member) -> str:
    with member.open_text() as file:
        text = file.read(MAX_SIDECAR_CHARACTERS + 1)
    if len(text) > MAX_SIDECAR_CHARACTERS:
        raise KinegateError(f"{member} is longer than {MAX_SIDECAR_CHARACTERS:,} characters; is it the right file?")
    return text


def _channels(source: Source, member: Member) -> list[Channel]:
    needed = {"name", "component", "type", "tracked_point", "units"}
    sidecar = _sidecar(source, member, "channels.tsv")
    if not sidecar or not (header := find_header(sidecar, needed)) or not needed <= set(header.names):
        raise KinegateError(f"{member} needs its _channels.tsv beside it, with {', '.join(sorted(needed))}")
    rows = filter(any, (split_cells(line, header.delimiter) for line in _text(sidecar).split("\n")[header.line :]))
    return [
        dict.fromkeys(needed, "") | dict(zip(header.names, row, strict=False)) | {"column": str(position)}
        for position, row in enumerate(rows, 1)
    ]


def _triple(member: Member, channels: list[Channel], types: tuple[str, ...]) -> list[Channel]:
    for kind in types:
        if found := {channel["component"].lower(): channel for channel in channels if channel["type"].upper() == kind}:
            if not set("xyz") <= set(found):
                raise KinegateError(f"{member}: {kind} lacks one of the components x, y and z; mend its _channels.tsv")
            return [found[axis] for axis in "xyz"]
    return []


def _factor(member: Member, channel: Channel, units: dict[str, float], given: str | None, flag: str) -> float:
    for unit in (unit_named(channel["units"]), given):
        if unit in units:
            return units[unit]
    name, stated = (json.dumps(channel[key][:40]) for key in ("name", "units"))
    raise KinegateError(f"{member}: channel {name} is in {stated}, which is not known; give {flag}")


def _number(cell: str) -> float:
    return math.nan if cell == "n/a" else number(cell)


def _rate_hz(source: Source, member: Member) -> float:
    sidecar = _sidecar(source, member, "motion.json")
    try:
        stated = json.loads(_text(sidecar)) if sidecar else {}
    except (ValueError, RecursionError):
        raise KinegateError(f"{sidecar} is not JSON; mend it, or give --rate") from None
    for key in ("SamplingFrequencyEffective", "SamplingFrequency"):
        if isinstance(stated, dict) and isinstance(rate_hz := stated.get(key), int | float) and rate_hz > 0:
            return float(rate_hz)
    raise KinegateError(f"{member} has no LATENCY channel, nor a SamplingFrequency in its _motion.json; give --rate")
