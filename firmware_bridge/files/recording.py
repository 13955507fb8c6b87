"""Kinegate's own recordings."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from firmware_bridge.files.options import ReadOptions
from firmware_bridge.files.source import Source
from firmware_bridge.text import reading
from protocols.recording import MAGIC, RecordingHeader, decode
from protocols.samples import Readings

DESCRIPTION = "a Kinegate recording"
CHUNK_BYTES = 1 << 18


def recognises(source: Source) -> bool:
    return _is_recording(source.path)


def _is_recording(path: Path) -> bool:
    if path.is_dir():
        return False
    with reading(path) as file:
        return file.read(len(MAGIC)) == MAGIC


def read(source: Source, options: ReadOptions) -> Iterator[Readings]:
    with _decoded(source.path) as (_, parts):
        yield from parts


def read_header(path: Path) -> RecordingHeader | None:
    """Return a Kinegate recording's header, which tells if it was simulated. Returns None for any other file."""
    if not _is_recording(path):
        return None
    with _decoded(path) as (header, _):
        return header


@contextmanager
def _decoded(path: Path) -> Iterator[tuple[RecordingHeader, Iterator[Readings]]]:
    with reading(path) as file:
        yield decode(iter(partial(file.read, CHUNK_BYTES), b""), str(path))
