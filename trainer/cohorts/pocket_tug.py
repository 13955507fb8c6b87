"""The pocket-tug set: adults who each repeat a TUG with a phone in a trouser pocket. It has no outcome."""

from collections.abc import Iterator
from math import nan
from pathlib import Path

import numpy as np
import pandas as pd

from protocols.samples import Readings
from trainer.cohorts.cohort import Cohort
from trainer.cohorts.columns import SEXES, number
from trainer.cohorts.problems import refuse
from trainer.cohorts.records import read_numbers, read_records

LAYOUT = "DATA/s*/s*_sp.csv"
CREDIT = (
    "pocket-tug, recorded by Matey-Sanz et al. (GeoTecINIT/sp-sw-har-dataset). "
    "Its licence is CC BY 4.0: keep this credit with whatever is derived from it."
)
_COLUMNS = ("timestamp", "x_acc", "y_acc", "z_acc", "x_gyro", "y_gyro", "z_gyro")


def read_cohort(folder: Path, problems: list[str]) -> Cohort:
    people = _people(folder / "DATA" / "subjects_info.csv", problems)
    records = []
    for path in sorted(folder.glob(LAYOUT)):
        person, _, trial = path.name.removesuffix("_sp.csv").partition("_")
        file = path.relative_to(folder).as_posix()
        if trial.isdecimal():
            own = {"person": person, "file": file, "placement": "pocket", "test": "tug", "trial": int(trial)}
            records.append(own | people.get(person, {}))
        else:
            problems.append(f"{file} is not named like s02_01_sp.csv; rename or remove it")
    if not records:
        refuse(folder, problems)
    return Cohort(folder, pd.DataFrame(records), read_recording, credit=CREDIT)


def read_recording(path: Path) -> Iterator[Readings]:
    """Yields the readings of a file, which gives milliseconds and rad/s."""
    rows = read_numbers(path, _COLUMNS)
    yield Readings(rows[:, 0] / 1000, np.hstack((rows[:, 1:4], np.degrees(rows[:, 4:]))))


def _people(path: Path, problems: list[str]) -> dict[str, dict[str, float]]:
    people = {}
    listed = read_records(path, ("subject_id", "age", "gender", "height")) if path.exists() else []
    for person, age, sex, height_cm in listed:
        try:
            people[person] = {"age": number(age), "sex": SEXES.get(sex.lower(), nan)}
            people[person]["height_m"] = number(height_cm) / 100
        except ValueError:
            problems.append(f"{path.name}: the age or height of {person!r} is not a number; mend or empty it")
    return people
