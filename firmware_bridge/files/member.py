"""One file of a recording, wherever it is kept."""

import io
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TextIO

from firmware_bridge.text import decoded, reading
from protocols.errors import KinegateError

HEAD_CHARACTERS = 1 << 16
MAX_MEMBERS = 1000  # One recording has some tens of files.


@dataclass(frozen=True)
class Member:
    """One file, on disk or in a zip, or one sheet of a workbook. It may be opened any number of times."""

    name: str
    """Without its folder."""
    folder: str
    """The folder within the source, or empty."""
    where: str
    open_bytes: Callable[[], AbstractContextManager[io.BufferedReader]]

    def __str__(self) -> str:
        return self.where

    @contextmanager
    def open_text(self) -> Iterator[TextIO]:
        with self.open_bytes() as file, decoded(file) as text:
            yield text

    @cached_property
    def head(self) -> str:
        """The start of the text, by which formats are recognised."""
        with self.open_text() as file:
            return file.read(HEAD_CHARACTERS)


def as_member(file: Path | Member, folder: str = "") -> Member:
    return file if isinstance(file, Member) else Member(file.name, folder, str(file), partial(reading, file))


def is_system_file(name: str) -> bool:
    """Whether this is a file that a file manager or spreadsheet leaves beside the user's own."""
    return name.startswith((".", "~$")) or name in ("__MACOSX", "Thumbs.db", "desktop.ini")


def check_count(path: Path, count: int) -> None:
    if count > MAX_MEMBERS:
        raise KinegateError(f"{path} holds over {MAX_MEMBERS:,} files; give one recording at a time")
