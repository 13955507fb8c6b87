"""Recordings of everyday life: an `index.tsv` with a row for each, and its samples and labels in `NAME.npy`."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from protocols.errors import KinegateError
from protocols.samples import ANYWHERE, MAX_SOURCE_RATE_HZ, MIN_SOURCE_RATE_HZ, Readings
from trainer.cohorts.records import read_records

LAYOUT = "index.tsv"
MAX_RECORDING_MB = 200  # Over a day at 100 Hz. A recording is held in memory.
ABSENT = -32768
COUNTS_PER_UNIT = np.repeat([200.0, 16.0], 3)  # Of m/s², then of °/s.


@dataclass(frozen=True, slots=True)
class Recording:
    path: Path
    person: str
    activity: str
    """What the whole recording shows, unless its `kind` is `day` and so has a label for each sample."""
    kind: str
    rate_hz: float

    def read(self) -> tuple[Readings, NDArray[np.int16]]:
        """Returns the readings, and the label of each."""
        try:
            if self.path.stat().st_size > MAX_RECORDING_MB << 20:
                raise KinegateError(f"{self.path} is over the limit of {MAX_RECORDING_MB} MB; split it")
            stored = np.load(self.path, mmap_mode="r").T
        except (OSError, ValueError, EOFError, AttributeError) as error:
            raise KinegateError(f"{self.path} cannot be read as an array; copy it again") from error
        if stored.dtype != np.int16 or stored.shape[1:] != (7,):
            raise KinegateError(f"{self.path} must hold int16 of shape (7, n): acceleration, rotation and a label")
        values = np.where(stored[:, :6] == ABSENT, np.nan, stored[:, :6] / COUNTS_PER_UNIT)
        kept = np.isfinite(values).any(axis=1)
        return Readings(np.flatnonzero(kept) / self.rate_hz, values[kept]), np.array(stored[kept, 6])


def read_everyday(folder: Path) -> list[Recording]:
    """Returns the set's recordings from the lower back or chest."""
    index, recordings = folder / LAYOUT, []
    rows = read_records(index, ("name", "person", "activity", "kind", "placement", "rate_hz"))
    if not rows:
        raise KinegateError(f"{index} names no recording; add a row for each")
    # Either slip would put one person on both sides of a split.
    if twice := [name for name, count in Counter(row[0] for row in rows).items() if count > 1]:
        raise KinegateError(f"{index} lists {twice[0]!r} twice; keep one row for each recording")
    spellings: dict[str, str] = {}
    for name, person, activity, kind, placement, rate in rows:
        rate_hz, path = _rate_hz(index, name, rate), folder / f"{name}.npy"
        if not person:
            raise KinegateError(f"{index}: {name!r} has no person; say who wore the sensor")
        if (first := spellings.setdefault(person.casefold(), person)) != person:
            raise KinegateError(f"{index} has both {first!r} and {person!r}; spell each person one way")
        if placement.lower() not in ANYWHERE:
            choices = "one of " + ", ".join(ANYWHERE)
            raise KinegateError(f"{index}: the placement of {name!r} is {placement!r}; give {choices}")
        if placement.lower() == "lower_back":
            if not path.is_file():
                raise KinegateError(f"{index} lists {name!r}, but there is no {path}; copy it, or remove its row")
            recordings.append(Recording(path, person, activity.lower(), kind.lower(), rate_hz))
    return recordings


def _rate_hz(index: Path, name: str, text: str) -> float:
    try:
        rate_hz = float(text.replace(",", "."))
    except ValueError:
        rate_hz = np.nan
    if not MIN_SOURCE_RATE_HZ <= rate_hz <= MAX_SOURCE_RATE_HZ:
        limits = f"{MIN_SOURCE_RATE_HZ:g} to {MAX_SOURCE_RATE_HZ:g}"
        raise KinegateError(f"{index}: the rate_hz of {name!r} is {text!r}; give a number from {limits}")
    return rate_hz
