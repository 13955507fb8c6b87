"""What a user gives as one recording: a file, a folder or a zip, seen alike as a list of members."""

import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path, PurePosixPath

from firmware_bridge.files.member import MAX_MEMBERS, Member, as_member, check_count, is_litter
from firmware_bridge.files.zips import zip_members
from firmware_bridge.text import reading
from protocols.errors import KinegateError

_ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
_UNREAD = {
    b"\xd0\xcf\x11\xe0": ("an xls workbook, or one with a password", "save it as xlsx or CSV, without a password"),
    b"\x1f\x8b": ("packed with gzip", "unpack it first"),
}


@dataclass(frozen=True, slots=True)
class Source:
    path: Path
    members: tuple[Member, ...]

    def __str__(self) -> str:
        return str(self.path)

    def named(self, name: str) -> Member | None:
        """The member of this name, in any letter case and with any extension."""
        stem = PurePosixPath(name).stem.casefold()
        return next((member for member in self.members if PurePosixPath(member.name).stem.casefold() == stem), None)

    def beside(self, member: Member, name: str) -> Member | None:
        """The file of this name in `member`'s folder, even if the user gave `member` alone."""
        for other in self.members:
            if other.folder == member.folder and other.name.casefold() == name.casefold():
                return other
        sibling = self.path.parent / name
        return as_member(sibling) if member.where == str(self.path) and sibling.is_file() else None


def open_source(path: Path) -> Source:
    if path.is_dir():
        return Source(path, tuple(_folder_members(path)))
    with reading(path) as file:
        mark = file.read(4)
    for start, (kind, remedy) in _UNREAD.items():
        if mark.startswith(start):
            raise KinegateError(f"{path} is {kind}; {remedy}")
    return Source(path, tuple(zip_members(path)) if mark in _ZIP_MARKS else (as_member(path),))


def _folder_members(path: Path) -> list[Member]:
    def files(folder: Path, depth: int) -> Iterator[Path]:
        for child in folder.iterdir():
            if is_litter(child.name):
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
            members += (replace(inner, folder=f"{folder}/{inner.folder}".strip("/")) for inner in zip_members(file))
        else:
            members.append(as_member(file, folder))
    return members
