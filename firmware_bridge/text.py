"""Decodes text as people save it. Every reader of users' text files goes through here."""

import codecs
import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from protocols.errors import KinegateError

_MARKS = (  # UTF-32's mark begins with UTF-16's, so it comes first.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SNIFFED_BYTES = 64


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("kinegate-windows-1252", _as_windows_1252)


def _encoding(head: bytes) -> tuple[str, str]:
    """Choose the codec and its error handler from a file's first bytes."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding, "replace"
    for high_bytes, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding, "replace"
    return "utf-8-sig", "kinegate-windows-1252"


@contextmanager
def reading(path: Path) -> Iterator[io.BufferedReader]:
    """Open a user's file as bytes. A failure, then or while reading, becomes a `KinegateError`."""
    try:
        if path.is_fifo():  # Formats are recognised by their start, which a pipe gives only once.
            raise KinegateError(f"{path} is a pipe; save it to a file first")
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise KinegateError(f"cannot read {path}: {error.strerror}; check the path and its permissions") from error


def decoded(file: io.BufferedReader) -> TextIO:
    """Wrap a file as UTF-8, UTF-16 or UTF-32 text with `\\n` line ends. Invalid UTF-8 is read as Windows-1252."""
    return io.TextIOWrapper(file, *_encoding(file.peek()[:_SNIFFED_BYTES]))


@contextmanager
def open_text(path: Path) -> Iterator[TextIO]:
    with reading(path) as file, decoded(file) as text:
        yield text


def read_text(path: Path, max_characters: int) -> str:
    """Read the whole of a small text file. Raises `KinegateError` if it is longer than `max_characters`."""
    with open_text(path) as file:
        text = file.read(max_characters + 1)
    if len(text) > max_characters:
        raise KinegateError(f"{path} is longer than {max_characters:,} characters; is it the right file?")
    return text
