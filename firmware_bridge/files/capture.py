"""Raw captures: a sensor's notifications as they came, decoded afresh at each reading, so a codec's bug shows again.

JSON Lines: a header, then `[monotonic_s, characteristic, hex]` for each notification.
"""

import json
import os
import re
from collections.abc import Iterable, Iterator
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import BaseModel, Field, TypeAdapter

from firmware_bridge.files.member import Member
from firmware_bridge.files.options import ReadOptions
from firmware_bridge.files.source import Source
from firmware_bridge.sensors import CODECS, Receiver
from protocols.errors import KinegateError
from protocols.samples import Readings

DESCRIPTION = "a capture from `kinegate doctor`"
FORMAT = "kinegate-capture"
VERSION = 1
MAX_LINE_CHARACTERS = 1 << 14  # A notification is 512 bytes at most.
MAX_CLOCK_S = 1e10  # Three centuries.

_START = re.compile(rf'\s*{{\s*"format"\s*:\s*"{FORMAT}"')
_ClockS = Annotated[float, Field(gt=-MAX_CLOCK_S, lt=MAX_CLOCK_S)]
_ROW = TypeAdapter(tuple[_ClockS, str, str])


class Notification(NamedTuple):
    characteristic: str
    payload: bytes
    monotonic_s: float


class _Header(BaseModel):
    version: int
    make: str
    boot_unix_s: _ClockS


def write_capture(path: Path, make: str, boot_unix_s: float, notifications: Iterable[Notification]) -> None:
    """Write the notifications to a new file that only its owner can read. It names no person and no address."""
    header = _Header(version=VERSION, make=make, boot_unix_s=boot_unix_s).model_dump()
    try:
        with open(path, "x", encoding="ascii", opener=partial(os.open, mode=0o600)) as file:
            print(json.dumps({"format": FORMAT, **header, "kinegate": version("kinegate")}), file=file)
            for characteristic, payload, monotonic_s in notifications:
                print(json.dumps([monotonic_s, characteristic, payload.hex()]), file=file)
    except OSError as error:
        raise KinegateError(f"cannot write {path} ({error.strerror})") from None


def recognises(source: Source) -> bool:
    return bool(_captures(source))


def read(source: Source, options: ReadOptions) -> Iterator[Readings]:
    member = options.choose_member(source, _captures(source))
    lines = _lines(member)
    header = _header(member, next(lines)[1])
    receiver = Receiver(CODECS[header.make])
    is_empty = True
    for readings in receiver.replay(_notifications(member, lines), header.boot_unix_s):
        is_empty = False
        yield readings
    if is_empty:
        reason = receiver.refusal or f"bad packets: {receiver.bad_packets}"
        raise KinegateError(f"{member}: the {header.make} codec finds no readings in it ({reason}); please report it")


def _captures(source: Source) -> list[Member]:
    return [member for member in source.members if _START.match(member.head)]


def _lines(member: Member) -> Iterator[tuple[int, str]]:
    with member.open_text() as file:
        for number, line in enumerate(iter(partial(file.readline, MAX_LINE_CHARACTERS + 1), ""), 1):
            if len(line) > MAX_LINE_CHARACTERS:
                raise KinegateError(f"{member} line {number} is over {MAX_LINE_CHARACTERS:,} characters; capture again")
            if line.strip():
                yield number, line


def _header(member: Member, line: str) -> _Header:
    try:
        if (written := json.loads(line)["version"]) > VERSION:
            raise KinegateError(f"{member} is a version {written} capture, and this reads {VERSION}: upgrade Kinegate")
        header = _Header.model_validate_json(line)
    except (ValueError, KeyError, TypeError, RecursionError):
        raise KinegateError(f"{member}: the capture's first line is damaged; use another copy") from None
    if header.make not in CODECS:
        raise KinegateError(f"{member} is from the make {header.make!r}, which has no codec here: upgrade Kinegate")
    return header


def _notifications(member: Member, lines: Iterable[tuple[int, str]]) -> Iterator[Notification]:
    for number, line in lines:
        try:
            monotonic_s, characteristic, digits = _ROW.validate_json(line)
            yield Notification(characteristic, bytes.fromhex(digits), monotonic_s)
        except ValueError:
            if line.endswith("\n"):  # Otherwise it is the last, cut short.
                raise KinegateError(f"{member} line {number} is not a notification; mend or remove it") from None
