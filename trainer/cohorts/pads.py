"""The PADS set: a smartwatch on each wrist of people with Parkinson's, with another movement disorder, or with none."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from math import nan
from pathlib import Path

import numpy as np
import pandas as pd

from firmware_bridge.text import read_text, reading
from protocols.errors import KinegateError
from protocols.samples import ACC, GRAVITY_MPS2, GYR, Readings
from trainer.cohorts.cohort import Cohort
from trainer.cohorts.columns import SEXES, number
from trainer.cohorts.problems import refuse, shown
from trainer.cohorts.records import read_records

LAYOUT = "preprocessed/movement/*_ml.bin"
CREDIT = (
    "PADS, the Parkinson's Disease Smartwatch set, recorded and labelled by Varghese et al. 2024 "
    "(doi 10.13026/m0w9-zx22). Its licence is CC BY-NC-SA 4.0, and a model fitted on it has the same terms: "
    "keep this credit, make no commercial use of it, and share what you derive from it alike."
)
SOURCE_RATE_HZ = 100
# In the order of a file. The set cuts each 20 s task in two, and the halves are taken as two trials.
TRIALS = (
    *(("rest", 1), ("rest", 2), ("rest_counting", 1), ("rest_counting", 2), ("outstretched", 1), ("hold_weight", 1)),
    *(("drink", 1), ("cross_arms", 1), ("finger_nose", 1), ("entrainment", 1), ("entrainment", 2)),
)
SIDES = ("left", "right")
QUESTIONS = tuple(f"nms_{item:02}" for item in range(1, 31))  # The non-motor symptoms questionnaire; yes is 1.
MAX_QUESTIONNAIRE_CHARACTERS = 1_000_000
_AXES, _SAMPLES = 6, 976
_FILE_BYTES = len(TRIALS) * len(SIDES) * _AXES * _SAMPLES * 4
_LIST = "preprocessed/file_list.csv"
_DIAGNOSES: dict[float, str] = {0: "healthy", 1: "parkinsons", 2: "other"}


@dataclass(frozen=True)
class Part:
    """Reads one of the recordings in a person's file."""

    test: str
    trial: int
    side: str

    def __call__(self, path: Path) -> Iterator[Readings]:
        """Yields this part's readings from a file of acceleration in g, without gravity, and rotation in rad/s."""
        with reading(path) as file:
            content = file.read(_FILE_BYTES + 1)
        if len(content) != _FILE_BYTES:
            raise KinegateError(f"{path} is not {_FILE_BYTES} bytes long, as PADS's files are; copy it again")
        parts = np.frombuffer(content, "<f4").reshape(len(TRIALS), len(SIDES), _AXES, _SAMPLES)
        values = parts[TRIALS.index((self.test, self.trial)), SIDES.index(self.side)].T.astype(float, order="C")
        values[:, ACC] *= GRAVITY_MPS2
        values[:, GYR] = np.degrees(values[:, GYR])
        yield Readings(np.arange(_SAMPLES) / SOURCE_RATE_HZ, values)


def read_cohort(folder: Path, problems: list[str]) -> Cohort:
    """Returns the cohort of everyone who is in the list and has a file. The questionnaires are optional."""
    files = {_person(path.name.removesuffix("_ml.bin")): path for path in folder.glob(LAYOUT.replace("*", "[!.]*"))}
    people: dict[str, dict[str, object]] = {}
    absent: list[str] = []
    notes: list[str] = []
    for name, label, age, gender in read_records(folder / _LIST, ("id", "label", "age", "gender")):
        if (person := _person(name)) in people:
            problems.append(f"{_LIST} lists {shown(person)} twice; delete one row")
        elif person not in files:
            absent.append(person)
        elif (diagnosis := _DIAGNOSES.get(_number(label))) is None and label:
            problems.append(f"{_LIST} gives {shown(person)} the label {shown(label)}; give 0, 1 or 2")
        else:
            people[person] = {
                "person": person,
                "file": files[person].relative_to(folder).as_posix(),
                "placement": "wrist",
                "parkinsons": None if diagnosis == "other" else diagnosis,
                "differential": None if diagnosis == "healthy" else diagnosis,
                "diagnosis": diagnosis,
                "age": _number(age),
                "sex": SEXES.get(gender.lower(), nan),
                **_answers(folder / "questionnaire" / f"questionnaire_response_{person}.json", notes),
            }
    if not people:
        refuse(folder, problems or [f"nobody in {_LIST} has a file in preprocessed/movement; copy the set again"])
    for who, reason in ((absent, "they have no file"), (sorted(files.keys() - people.keys()), f"{_LIST} lacks them")):
        notes += [f"Left out, since {reason}: {', '.join(who)}."] * bool(who)
    parts = pd.DataFrame([(*trial, side) for trial in TRIALS for side in SIDES], columns=["test", "trial", "side"])
    rows = pd.DataFrame(people.values()).merge(parts, how="cross")
    return Cohort(folder, rows, outcome="parkinsons", credit=CREDIT, notes=notes, part=Part)


def _person(name: str) -> str:
    """Restores the leading zeros of a person's id, since a spreadsheet saves 002 as 2."""
    return name.zfill(3)


def _number(cell: str) -> float:
    with suppress(ValueError):
        return number(cell)
    return nan


def _answers(path: Path, notes: list[str]) -> dict[str, float]:
    if not path.is_file():
        return {}
    try:
        items = json.loads(read_text(path, MAX_QUESTIONNAIRE_CHARACTERS))["item"]
        answers = {f"nms_{int(item['link_id']):02}": item.get("answer") for item in items}
    except (KinegateError, ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        notes.append(f"{path.name} is left out, since it cannot be read ({error!r}).")
        return {}
    return {name: float(answer) for name in QUESTIONS if isinstance(answer := answers.get(name), bool)}
