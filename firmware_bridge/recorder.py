"""Writes a stream to a Kinegate recording."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from protocols.errors import KinegateError
from protocols.recording import RecordingHeader, encode_header, encode_readings
from protocols.samples import Readings

BUFFER_BYTES = 1 << 14  # About four seconds: few writes for an SD card, and little to lose if the process is killed.


class Recorder:
    """Writes a new file that only its owner can read, and never replaces one. Use it in a `with`, or call `close`."""

    def __init__(self, path: Path, header: RecordingHeader) -> None:
        self._path = path
        with self._explained():
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._file = os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb", BUFFER_BYTES)
            self._size_bytes = self._file.write(encode_header(header))

    def write(self, readings: Readings, max_file_bytes: float = math.inf) -> bool:
        """Append the readings and return True, or write nothing and return False if they exceed `max_file_bytes`."""
        block = encode_readings(readings)
        if self._size_bytes + len(block) > max_file_bytes:
            return False
        with self._explained():
            self._size_bytes += self._file.write(block)
        return True

    def close(self) -> None:
        with self._explained():
            self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise KinegateError(
                f"cannot record to {self._path}: {error.strerror}; make room there, or record somewhere else"
            ) from error
