"""What a study learns from: features, labels, and who each row is."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from edge.models.trial_features import differences
from protocols.manifest import Instrument
from protocols.samples import Placement


@dataclass(frozen=True, eq=False)
class Table:
    features: pd.DataFrame
    """Floats. A row per person, or per person and class if the outcome varies. A feature table keeps its own rows."""
    about: pd.DataFrame
    """The same rows: `person`, the outcomes, clinical scores and demographics (`age`; `sex`, with male 1)."""
    labels: NDArray[Any]
    """Each row's class, numbered from 0, or its number if there are no classes."""
    classes: tuple[str, ...]
    """The name of each label. Of two, the negative comes first."""
    outcome: str
    notes: list[str] = field(default_factory=list)
    """A line for everyone and everything that was left out."""
    placement: Placement | None = None
    """Unknown for a feature table, as are the sensors and the rate."""
    sensors: tuple[Instrument, ...] = ()
    """Those that every recording has."""
    lowest_rate_hz: float | None = None
    severity: str | None = None
    """The column of `about` to stratify by, unless the study names another."""
    credit: str = ""
    """Whose data this is, and its terms."""
    simulated: bool = False
    """Whether any recording came from the simulator."""
    unscorable: dict[int, str] = field(default_factory=dict)
    """If it was loaded for a model: the rows with no trial that the model would take, and why."""

    def take(self, rows: NDArray[np.bool_]) -> Self:
        features, about = (frame[rows].reset_index(drop=True) for frame in (self.features, self.about))
        reasons = map(self.unscorable.get, np.flatnonzero(rows).tolist())
        unscorable = {row: reason for row, reason in enumerate(reasons) if reason}
        return replace(self, features=features, about=about, labels=self.labels[rows], unscorable=unscorable)


def with_differences(table: Table) -> Table:
    """Returns the table with a column for each feature's second trial minus its first, as a gateway computes them."""
    added = differences(dict(zip(table.features, table.features.to_numpy(float).T, strict=True)))
    return replace(table, features=table.features.join(pd.DataFrame(added, index=table.features.index)))
