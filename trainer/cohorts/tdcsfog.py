"""The tdcsfog set: people with Parkinson's, a lower-back accelerometer, and freezing marked on every sample."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import nan
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from firmware_bridge.files.table import read_columns
from protocols.errors import KinegateError
from protocols.samples import Readings
from trainer.cohorts.cohort import Cohort
from trainer.cohorts.columns import number
from trainer.cohorts.records import header_with, read_records

LAYOUT = "tdcsfog_metadata.csv"
CREDIT = (
    "tdcsfog, recorded and labelled by Salomon et al. 2024 (doi 10.5281/zenodo.10959560). "
    "Its licence, as read from a copy, is CC BY 4.0: keep this credit with the model."
)
UNLIKE = "A visit's trials differ in difficulty and provoke freezing, so these figures overstate measurement error."
SOURCE_RATE_HZ = 128
MAX_RECORDING_MB = 200  # About fourteen hours. A recording is held in memory.
_ACC = ("accv", "accml", "accap")
_KINDS_OF_FREEZE = ("starthesitation", "turn", "walking")


@dataclass(frozen=True, slots=True)
class Recording:
    path: Path
    person: str
    age_years: float
    male: float
    """1 or 0. This and the age are NaN if unknown."""

    def read(self) -> tuple[Readings, NDArray[np.bool_]]:
        """Returns the readings, and whether the person was frozen at each."""
        columns = (*_ACC, *_KINDS_OF_FREEZE)
        header = header_with(self.path, columns)
        if self.path.stat().st_size > MAX_RECORDING_MB << 20:
            raise KinegateError(f"{self.path} is over the limit of {MAX_RECORDING_MB} MB; split it")
        rows = np.vstack(list(read_columns(self.path, header, columns)))
        acc_mps2, labels = np.hsplit(rows[~np.isnan(rows).all(axis=1)], 2)
        if not len(labels) or not np.isin(labels, (0, 1)).all():
            raise KinegateError(f"{self.path} needs rows with 0 or 1 in StartHesitation, Turn and Walking; mend it")
        values = np.hstack((acc_mps2, np.full_like(acc_mps2, nan)))
        return Readings(np.arange(len(values)) / SOURCE_RATE_HZ, values), labels.sum(axis=1) > 0


def read_tdcsfog(folder: Path) -> tuple[list[Recording], list[str]]:
    """Returns the recordings, and a note of whatever is listed but absent."""
    index = folder / LAYOUT
    paths = sorted((folder / "train" / "tdcsfog").glob("[!.]*.csv"))
    if not paths or not index.is_file():
        raise KinegateError(f"{folder} is not a tdcsfog folder: it needs {index.name} and train/tdcsfog/*.csv")
    people: dict[str, str] = {}
    for name, person in read_records(index, ("id", "subject")):
        if people.setdefault(name.lower(), person.lower()) != person.lower():
            raise KinegateError(f"{index} gives recording {name!r} two subjects; remove one row")
    if unlisted := [path.name for path in paths if not people.get(path.stem.lower())]:
        raise KinegateError(f"{index} has no subject for {len(unlisted)} recordings, such as {unlisted[0]}; add them")
    about = _ages_and_sexes(folder / "subjects.csv")
    persons = [people.pop(path.stem.lower(), "") for path in paths]
    recordings = [Recording(path, who, *about.get(who, (nan, nan))) for path, who in zip(paths, persons, strict=True)]
    return recordings, [f"Listed in {index.name}, but with no file: {', '.join(people)}."] if people else []


def read_cohort(folder: Path, problems: list[str]) -> Cohort:
    """Returns the recordings as TUGs, by visit and difficulty, with the UPDRS III of that medication state."""
    recordings, notes = read_tdcsfog(folder)
    listed = {
        name.lower(): rest for name, *rest in read_records(folder / LAYOUT, ("id", "visit", "test", "medication"))
    }
    scores = _updrs_by_person_and_state(folder / "subjects.csv", problems)
    records = []
    for recording in recordings:
        visit, difficulty, medication = listed[recording.path.stem.lower()]
        records.append(
            {
                "person": recording.person,
                "file": recording.path.relative_to(folder).as_posix(),
                "placement": "lower_back",
                "test": "tug",
                "trial": f"{visit:0>6} {difficulty}",
                "medication": medication.lower() or None,
                "age": recording.age_years,
                "sex": recording.male,
                "updrs_iii": scores.get((recording.person, medication.lower()), nan),
            }
        )
    rows = pd.DataFrame(records)
    visits = {file: listed[Path(file).stem.lower()][0] for file in rows["file"]}
    return Cohort(folder, rows, read_recording, "medication", CREDIT, notes, sessions=visits, unlike_trials=UNLIKE)


def read_recording(path: Path) -> Iterator[Readings]:
    yield Recording(path, "", nan, nan).read()[0]


def _updrs_by_person_and_state(path: Path, problems: list[str]) -> dict[tuple[str, str], float]:
    scores: dict[tuple[str, str], float] = {}
    for person, *cells in read_records(path, ("subject", "updrsiii_on", "updrsiii_off")) if path.exists() else []:
        for state, cell in zip(("on", "off"), cells, strict=True):
            try:
                scores.setdefault((person.lower(), state), number(cell))
            except ValueError:
                problems.append(f"{path.name}: the UPDRS III {cell!r} of {person!r} is not a number; mend or empty it")
    return scores


def _ages_and_sexes(path: Path) -> dict[str, tuple[float, float]]:
    about = {}
    for person, age, sex in read_records(path, ("subject", "age", "sex")) if path.exists() else []:
        try:
            age_years = float(age.replace(",", ".") or nan)
        except ValueError:
            raise KinegateError(f"{path}: the age {age!r} of {person!r} is not a number; mend or empty it") from None
        about[person.lower()] = age_years, {"m": 1.0, "f": 0.0}.get(sex[:1].lower(), nan)
    return about
