"""What a user gives as one recording: a file, a folder or a zip, seen alike as a list of members."""

import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import cast

from firmware_bridge.files import workbook
from firmware_bridge.files.member import MAX_MEMBERS, Member, as_member, check_count, is_system_file
from firmware_bridge.text import reading
from protocols.errors import KinegateError

_ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
_UNREAD = {
    b"\xd0\xcf\x11\xe0": ("an xls workbook, or one with a password", "save it as xlsx or CSV, without a password"),
    b"\x1f\x8b": ("packed with gzip", "unpack it first"),
}

MAX_UNPACKED_BYTES = 32 << 30  # A day at 1,000 Hz is about 10 GB of text.
MAX_PACKING_RATIO = 500  # Readings pack 3 to 30 times, and a run of one character 1,000 times.
SMALL_BYTES = 16 << 20  # Quick to read, however tightly packed.

_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError, UnicodeDecodeError)


@dataclass(frozen=True, slots=True)
class Source:
    path: Path
    members: tuple[Member, ...]

    def __str__(self) -> str:
        return str(self.path)

    def named(self, name: str) -> Member | None:
        """Find the member of this name, in any letter case and with any extension."""
        stem = PurePosixPath(name).stem.casefold()
        return next((member for member in self.members if PurePosixPath(member.name).stem.casefold() == stem), None)

    def beside(self, member: Member, name: str) -> Member | None:
        """Find the file of this name in `member`'s folder, even if the user gave `member` alone."""
        for other in self.members:
            if other.folder == member.folder and other.name.casefold() == name.casefold():
                return other
        sibling = self.path.parent / name
        return as_member(sibling) if member.where == str(self.path) and sibling.is_file() else None


def open_source(path: Path) -> Source:
    """List the members of a file, folder, zip or workbook."""
    if path.is_dir():
        return Source(path, tuple(_folder_members(path)))
    with reading(path) as file:
        mark = file.read(4)
    for start, (kind, remedy) in _UNREAD.items():
        if mark.startswith(start):
            raise KinegateError(f"{path} is {kind}; {remedy}")
    return Source(path, tuple(_zip_members(path)) if mark in _ZIP_MARKS else (as_member(path),))


def _folder_members(path: Path) -> list[Member]:
    def files(folder: Path, depth: int) -> Iterator[Path]:
        for child in folder.iterdir():
            if is_system_file(child.name):
                continue
            if child.is_file():
                yield child
            elif depth and child.is_dir():
                yield from files(child, depth - 1)

    try:
        found = sorted(islice(files(path, depth=2), MAX_MEMBERS + 1))
    except OSError as error:
        raise KinegateError(f"cannot read {error.filename}: {error.strerror}; check its permissions") from error
    check_count(path, len(found))
    members: list[Member] = []
    for file in found:
        folder = "/".join(file.relative_to(path).parts[:-1])
        if file.suffix.lower() == ".xlsx" or (len(found) == 1 and zipfile.is_zipfile(file)):
            members += (replace(inner, folder=f"{folder}/{inner.folder}".strip("/")) for inner in _zip_members(file))
        else:
            members.append(as_member(file, folder))
    return members


def _zip_members(path: Path) -> list[Member]:
    """List the files of a zip or the sheets of an xlsx workbook, within limits on what they unpack to."""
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
        if inner.name and not entry.is_dir() and not any(map(is_system_file, inner.parts)):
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
