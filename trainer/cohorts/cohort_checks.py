"""What can be found wrong with a cohort CSV before its recordings are measured."""

import os
import re
from pathlib import Path

import pandas as pd

from firmware_bridge.files import read_file
from protocols.clinical import HAND_TESTS, TESTS
from protocols.errors import KinegateError
from protocols.samples import ON_ARM
from trainer.cohorts.agreement import contradictions, outcome_contradictions
from trainer.cohorts.cohort import Cohort
from trainer.cohorts.cohort_csv import PLACEMENTS, recording_scores
from trainer.cohorts.columns import severity_column
from trainer.cohorts.problems import shown, some
from trainer.cohorts.question import Selection
from trainer.cohorts.read_options import OPTION_COLUMNS, read_options

_FLAG = re.compile(rf"(?<!\S)--({'|'.join(OPTION_COLUMNS).replace('_', '-')})\b")
_TOLERANCES = {"sex": 0.0, "age": 1.0, "height_m": 0.03}  # Between visits come a birthday and another tape measure.


def check_cohort(cohort: Cohort, selection: Selection | None) -> list[str]:
    """Returns the problems in the selected rows, or in all rows if there is no selection."""
    rows = cohort.rows.loc[selection.labels.index] if selection else cohort.rows
    problems = _file_problems(cohort.folder, rows)
    for name, tolerance in _TOLERANCES.items():
        problems += contradictions(rows, ["person"], name, tolerance)
    if not selection:  # These are wrong whatever the outcome, and a misspelt class may be why there is none.
        alike = [name for name in rows if name != "file"]
        return problems + contradictions(rows, ["person"], "diagnosis") + _repeated_trials(rows, alike)
    outcome = selection.outcome
    placements = sorted(set(rows["placement"]) & set(PLACEMENTS))
    if len(placements) > 1:
        problems.append(f"a model is for one placement, and the rows have {some(placements)}; keep one with `where`")
    elif placements:
        problems += _misplaced_tests(rows, placements[0])
    problems += [] if outcome in recording_scores(rows) else outcome_contradictions(rows, outcome)
    if severity := selection.severity or severity_column(rows, outcome):
        problems += contradictions(rows, ["person", outcome], severity)
    sides = ["side"] * set(placements).issubset(ON_ARM)
    return problems + _repeated_trials(rows, ["person", outcome, "placement", "test", "trial", *sides])


def _misplaced_tests(rows: pd.DataFrame, placement: str) -> list[str]:
    on_hand = placement in ON_ARM
    others = " or ".join(name for name in PLACEMENTS if (name in ON_ARM) != on_hand)
    return [
        f"{test} is not measured at the {placement}; use recordings from {others}"
        for test in rows["test"].unique()
        if test in TESTS and (test in HAND_TESTS) != on_hand
    ]


def _repeated_trials(rows: pd.DataFrame, alike: list[str]) -> list[str]:
    problems = []
    for _, same in rows.dropna(subset="trial").groupby(alike, dropna=False):
        first = same.iloc[0]
        problems += [
            f"line {line}: trial {first['trial']:g} of {first['test']} by {shown(first['person'])} is on line "
            f"{first.name} too; renumber it, or keep one visit, side or condition with `where`"
            for line in same.index[1:]
        ]
    return problems


def _as_column(flag: re.Match[str]) -> str:
    return f"the cohort's column {flag[1].replace('-', '_')}"


def _file_problems(folder: Path, rows: pd.DataFrame) -> list[str]:
    problems = []
    first_lines: dict[tuple[Path, str], object] = {}
    for line, row in zip(rows.index, rows.to_dict("records"), strict=True):
        name, sensor = row["file"], row.get("sensor", "").strip().casefold()  # Each hand's may be in one file.
        path = folder / name
        if not name:
            problems.append(f"line {line}: file is empty; name the recording, or delete the row")
        elif not os.path.exists(path):  # noqa: PTH110 (which never raises)
            problems.append(f"line {line}: there is no file {shown(name)}; give its path from the cohort's folder")
        elif (first := first_lines.setdefault((path.resolve(), sensor), line)) != line:
            problems.append(f"line {line}: {shown(name)} is on line {first} too; list each recording once")
        else:
            try:
                next(read_file(path, read_options(row)))  # Its start shows the format and the rate, in milliseconds.
            except KinegateError as error:
                problems.append(f"line {line}: {_FLAG.sub(_as_column, str(error))}")
    return problems
