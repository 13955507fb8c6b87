"""The members of a zip or an xlsx workbook, within limits on what they unpack to."""

import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import cast

from firmware_bridge.files import workbook
from firmware_bridge.files.member import Member, check_count, is_litter
from firmware_bridge.text import reading
from protocols.errors import KinegateError

MAX_UNPACKED_BYTES = 32 << 30  # A day at 1,000 Hz is about 10 GB of text.
MAX_PACKING_RATIO = 500  # Readings pack 3 to 30 times, and a run of one character 1,000 times.
SMALL_BYTES = 16 << 20  # Quick to read, however tightly packed.

_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError, UnicodeDecodeError)


def zip_members(path: Path) -> list[Member]:
    with _unzipping(path) as archive:
        entries = archive.infolist()
    check_count(path, len(entries))
    unpacked = sum(entry.file_size for entry in entries)  # zipfile never gives more than an entry declares.
    if unpacked > min(MAX_UNPACKED_BYTES, max(SMALL_BYTES, MAX_PACKING_RATIO * path.stat().st_size)):
        raise KinegateError(
            f"{path} unpacks to {unpacked / 1e6:,.0f} MB, and the limit is {MAX_UNPACKED_BYTES >> 30} GiB or "
            f"{MAX_PACKING_RATIO} times the packed size; if it is a recording, unpack it and give the folder"
        )
    if any(entry.flag_bits & 1 for entry in entries):
        raise KinegateError(f"{path} needs a password; unpack it and give the folder")
    if any(entry.filename == "xl/workbook.xml" for entry in entries):
        return _sheets(path, entries)
    members = []
    for entry in sorted(entries, key=lambda entry: entry.filename):
        inner = PurePosixPath(entry.filename.replace("\\", "/"))
        if inner.name and not entry.is_dir() and not any(map(is_litter, inner.parts)):
            where = f"{path}/{''.join(filter(str.isprintable, str(inner)))}"
            members.append(Member(inner.name, "/".join(inner.parts[:-1]), where, partial(_unzipped, path, entry)))
    return members


def _sheets(path: Path, entries: list[zipfile.ZipInfo]) -> list[Member]:
    for entry in entries:
        limit = workbook.MAX_SHEET_BYTES if entry.filename.startswith("xl/worksheets/") else workbook.MAX_PART_BYTES
        if entry.file_size > limit:
            raise KinegateError(f"{path} has a part that unpacks to over {limit >> 20:,} MiB; save the sheet as CSV")
    names = workbook.sheet_names(path)
    check_count(path, len(names))
    if len(names) == 1:
        return [Member(path.name, "", str(path), partial(workbook.open_sheet, path, names[0]))]
    return [
        Member(f"{name}.csv", "", f"{path} sheet {name!r}", partial(workbook.open_sheet, path, name)) for name in names
    ]


@contextmanager
def _unzipping(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with reading(path) as file, zipfile.ZipFile(file) as archive:
            yield archive
    except _DAMAGE as error:
        raise KinegateError(f"{path} is a zip that cannot be unpacked ({error}); copy or export it again") from error


@contextmanager
def _unzipped(path: Path, entry: zipfile.ZipInfo) -> Iterator[io.BufferedReader]:
    with _unzipping(path) as archive, archive.open(entry) as file:
        yield io.BufferedReader(cast(zipfile.ZipExtFile, file))
