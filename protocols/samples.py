"""Samples and their units: as a source gives them (`Readings`), and as the pipeline takes them (`SampleBlock`)."""

from dataclasses import dataclass, field
from typing import Literal
from uuid import uuid4

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Placement = Literal["lower_back", "pocket", "wrist", "hand"]
Sex = Literal["female", "male"]
Side = Literal["left", "right"]

ON_ARM: tuple[Placement, ...] = ("wrist", "hand")
ON_BODY: tuple[Placement, ...] = ("lower_back", "pocket")
ANYWHERE = ON_BODY + ON_ARM

RATE_HZ = 100
GRAVITY_MPS2 = 9.80665
MIN_SOURCE_RATE_HZ = 5.0
MAX_SOURCE_RATE_HZ = 1000.0
MAX_BRIDGED_GAP_S = 0.5  # About one step: a straight line across anything longer would hide a movement.
MIN_HEIGHT_M, MAX_HEIGHT_M = 0.5, 2.8  # Anyone who walks, and nobody in feet, inches or centimetres.
MIN_AGE, MAX_AGE = 1, 125  # Years: anyone who walks, and no year of birth.

# The columns of a row of samples.
ACC = slice(0, 3)  # m/s², in the sensor's own axes
GYR = slice(3, 6)  # °/s, in the sensor's own axes
SPACING = 6  # Seconds between the two readings that a sample was drawn from. Shows the source's rate and its losses.
BLOCK_COLUMNS = 7


@dataclass(frozen=True, slots=True)
class Readings:
    """Consecutive readings at the source's own rate. Times may jitter, repeat or skip."""

    time_s: Floats
    """Shape (n,), from any zero."""
    values: Floats
    """Shape (n, 6): `ACC`, then `GYR`. A sensor that is absent is NaN."""
    zero_unix_s: float | None = None
    """When `time_s` was zero, if known. A live source refines this as it goes."""


@dataclass(frozen=True, slots=True)
class SampleBlock:
    """Consecutive samples at exactly `RATE_HZ`. A jump in `first_index` between blocks is a gap too long to bridge."""

    first_index: int
    """Counted from the stream's first sample, gaps included."""
    rows: Floats
    """Shape (n, `BLOCK_COLUMNS`). An absent sensor is NaN throughout the block; all else is finite."""
    zero_unix_s: float | None = None
    """When the stream's first sample was taken, if known."""


@dataclass(frozen=True, slots=True)
class Stream:
    """Whose samples these are. Every event repeats it."""

    sensor: str
    placement: Placement
    source: str | None = None
    """The file as the user gave it."""
    simulated: bool = False
    height_m: float | None = None
    """The wearer's height, which scales step length and speed."""
    test: str | None = None
    """The named test that the whole stream is one trial of: see `protocols.clinical`."""
    with_features: bool = False
    """Whether each phase of a test carries the whole feature catalogue."""
    id: str = field(default_factory=lambda: uuid4().hex)
    """Begins each event's id, which makes those unique across runs."""
    repeats: bool = False
    """Whether the stream holds any number of trials of `test`, each ending by itself, as a live one does."""
    age: float | None = None
    """In years. This and `sex` are only for models that ask for them."""
    sex: Sex | None = None
    side: Side | None = None
    """Which hand wears the sensor."""
    person: str | None = None
    """Sensors with the same person pair up."""
    has_own_models: bool = False
    """Whether no sensor worn elsewhere shares its models. If so, one that is of no use here must say so."""


def checked_height(height_m: float) -> float:
    if not MIN_HEIGHT_M <= height_m <= MAX_HEIGHT_M:
        raise ValueError(f"{height_m:g} is not a person's height in metres: write it like 1.72")
    return height_m


def checked_age(age: float) -> float:
    if not MIN_AGE <= age <= MAX_AGE:
        raise ValueError(f"{age:g} is not a person's age in years: write it like 68")
    return age


def samples_in(duration_s: float) -> int:
    """How many samples last this long."""
    return round(duration_s * RATE_HZ)
