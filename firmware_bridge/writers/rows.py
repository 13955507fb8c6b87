"""What the writers share: formatting rows as text, and a staging folder so that no reader sees half a file."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TextIO

import numpy as np

from protocols.errors import KinegateError
from protocols.samples import MAX_BRIDGED_GAP_S, Readings

Read = Callable[[], Iterable[Readings]]
"""A function that gives the readings, from the first one again at each call."""

VALUE_FORMAT = "%.12g"  # Finer than any sensor, and short of the noise that converting units leaves.


@dataclass(frozen=True, slots=True)
class WriteSummary:
    path: Path
    readings: int
    duration_s: float
    rate_hz: float
    """The mean rate, leaving out gaps."""


@dataclass(frozen=True, slots=True)
class Dialect:
    separator: str
    missing: str
    time_format: str
    scales: tuple[float, ...] = (1.0,) * 6


def present_channels(read: Read) -> list[int]:
    """Return the columns of each sensor that has any reading, reading no further than is needed to tell."""
    present = np.zeros(2, bool)
    for part in read():
        present |= np.isfinite(part.values).reshape(-1, 2, 3).all(axis=2).any(axis=0)
        if present.all():
            break
    if not present.any():
        raise KinegateError("no reading has all three axes of a sensor, so there is nothing to write; check the file")
    return np.flatnonzero(present.repeat(3)).tolist()


def write_rows(file: TextIO, path: Path, read: Read, channels: list[int], dialect: Dialect) -> WriteSummary:
    """Write rows of seconds from the first reading, then the `channels`. `path` is where the file will end up."""
    line = dialect.separator.join([dialect.time_format, *[VALUE_FORMAT] * len(channels)]) + "\n"
    first_s = None
    count, steps, unbroken_s, last_s = 0, 0, 0.0, np.empty(0)
    for part in read():
        if not (timed := np.isfinite(part.time_s)).any():
            continue
        first_s = part.time_s[timed][0] if first_s is None else first_s
        time_s = (part.time_s[timed] - first_s).round(9)
        values = (part.values[timed] * dialect.scales)[:, channels]
        rows = np.column_stack((time_s, np.where(np.isfinite(values), values, np.nan)))
        file.write((line * len(rows) % tuple(rows.ravel().tolist())).replace("nan", dialect.missing))
        steps_s = np.diff(np.concatenate((last_s, time_s)))
        steps_s = steps_s[(steps_s >= 0) & (steps_s <= MAX_BRIDGED_GAP_S)]
        count, steps, unbroken_s, last_s = (
            count + len(rows),
            steps + len(steps_s),
            unbroken_s + steps_s.sum(),
            time_s[-1:],
        )
    return WriteSummary(path, count, float(last_s.sum()), float(steps / unbroken_s) if unbroken_s else 0.0)


@contextmanager
def staging(out: Path, folder: Path) -> Iterator[Path]:
    """Give a temporary hidden folder in `folder`, so that finished files can be moved from it atomically."""
    try:
        with TemporaryDirectory(".partial", ".kinegate-", folder) as staged:
            yield Path(staged)
    except OSError as error:
        raise KinegateError(
            f"cannot write {out}: {error.strerror}; give a name in a folder that exists, is writable and has room"
        ) from error
