"""Each PADS recording as the gateway's recogniser sees it."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from edge.features.hand.recognition import WINDOW, feature_names, window_features
from edge.models.model import Model
from edge.pipeline.pipeline import Pipeline
from firmware_bridge.resample import Resampler
from protocols.errors import KinegateError
from protocols.events import HandTask
from protocols.samples import Floats, Readings, Stream
from trainer.cohorts import pads
from trainer.cohorts.problems import refuse
from trainer.learn.folds import Mask
from trainer.progress import each

SAME_TASK = {"rest_counting": "rest"}  # Counting shows in the wrist only if it brings out a tremor.
SEXES = {0: "female", 1: "male"}
ABSTAINED = "abstained"


@dataclass(frozen=True, eq=False)
class Table:
    about: pd.DataFrame
    """A row for each wrist's recording: `person`, `test`, `trial`, `side`, `task` and what is known of the person."""
    features: Floats
    notes: list[str]

    def __getitem__(self, rows: Mask) -> Self:
        return replace(self, about=self.about[rows], features=self.features[rows])


class _Person(NamedTuple):
    path: Path
    parts: list[pads.Part]

    def recordings(self) -> list[Readings]:
        return [readings for part in self.parts for readings in part(self.path)]


def read_table(data: Path, *, jobs: int) -> Table:
    if not any(data.glob(pads.LAYOUT)):
        raise KinegateError(f"{data} is not in the PADS layout ({pads.LAYOUT}); give the folder that holds that")
    problems: list[str] = []
    cohort = pads.read_cohort(data, problems)
    refuse(data, problems)
    about = cohort.rows.assign(task=cohort.rows["test"].replace(SAME_TASK), sex=cohort.rows["sex"].map(SEXES))
    features = np.vstack(each(_features, _people(data, about), title="Measuring people", jobs=jobs))
    is_sound = np.asarray(np.isfinite(features).all(axis=1))
    if not is_sound.any():
        raise KinegateError(f"{data}: every recording lacks readings; copy the set again")
    unsound = about[~is_sound].groupby("person").size()
    notes = [f"Left out, since readings are missing: {count} of {who}'s recordings." for who, count in unsound.items()]
    return Table(about, features, cohort.notes + notes)[is_sound]


def recognised_tasks(model: Model, data: Path, table: Table) -> list[str]:
    """Returns the task that the whole pipeline recognises in each recording, when it is given no test."""
    by_person = each(partial(_recognised_tasks, model), _people(data, table.about), title="Recognising")
    return [task for tasks in by_person for task in tasks]


def _people(data: Path, about: pd.DataFrame) -> list[_Person]:
    return [
        _Person(data / file, [pads.Part(*part) for part in rows[["test", "trial", "side"]].itertuples(index=False)])
        for file, rows in about.groupby("file", sort=False)
    ]


def _features(person: _Person) -> Floats:
    return np.array([recording_features(readings) for readings in person.recordings()])


def recording_features(readings: Readings) -> Floats:
    """Returns the features of a recording's first window, which are NaN if any reading is missing."""
    if not np.isfinite(readings.values).all():
        return np.full(len(feature_names()), np.nan)
    resampler = Resampler()
    return window_features(np.vstack([block.rows for block in resampler.push(readings) + resampler.close()])[:WINDOW])


def _recognised_tasks(model: Model, person: _Person) -> list[str]:
    found = [hand_tasks(model, readings) for readings in person.recordings()]
    return [events[0].task if events else ABSTAINED for events in found]


def hand_tasks(model: Model, readings: Readings) -> list[HandTask]:
    pipeline = Pipeline(Stream("wrist", "wrist"), [model])
    return [event for event in pipeline.push(readings) + pipeline.close() if isinstance(event, HandTask)]
