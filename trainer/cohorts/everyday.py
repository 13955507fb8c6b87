"""Recordings of everyday life: an `index.tsv` with a row for each, and its samples and labels in `NAME.npy`."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from protocols.errors import KinegateError
from protocols.samples import MAX_SOURCE_RATE_HZ, MIN_SOURCE_RATE_HZ, Readings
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
    columns = ("name", "person", "activity", "kind", "placement", "rate_hz")
    for name, person, activity, kind, placement, rate in read_records(index, columns):
        try:
            rate_hz = float(rate.replace(",", "."))
        except ValueError:
            rate_hz = np.nan
        if not MIN_SOURCE_RATE_HZ <= rate_hz <= MAX_SOURCE_RATE_HZ:
            limits = f"{MIN_SOURCE_RATE_HZ:g} to {MAX_SOURCE_RATE_HZ:g}"
            raise KinegateError(f"{index}: the rate_hz of {name!r} is {rate!r}; give a number from {limits}")
        if placement.lower() == "lower_back":
            recordings.append(Recording(folder / f"{name}.npy", person, activity.lower(), kind.lower(), rate_hz))
    return recordings
