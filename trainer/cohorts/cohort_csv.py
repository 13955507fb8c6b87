"""The cohort CSV: a row per recording."""

import os
from pathlib import Path
from typing import get_args

import pandas as pd

from protocols.clinical import HAND_TESTS, TESTS
from protocols.samples import ON_ARM, Placement
from trainer.cohorts.agreement import CONDITIONS, HAND_SCORE
from trainer.cohorts.cohort import RECORDING_COLUMNS, Cohort
from trainer.cohorts.columns import DEMOGRAPHICS, OUTCOMES, number, parse_about
from trainer.cohorts.problems import refuse, shown
from trainer.cohorts.read_options import OPTION_COLUMNS
from trainer.cohorts.sheet import Sheet, column_name

PLACEMENTS: tuple[str, ...] = get_args(Placement)
SIDES = {"left": "left", "l": "left", "right": "right", "r": "right"}


def read_cohort_csv(sheet: Sheet, problems: list[str]) -> Cohort:
    """Reads a cohort CSV into rows indexed by line, and adds what is wrong to `problems`."""
    lacking = [name for name in ("placement", "test") if name not in sheet.names]
    problems += sheet.repeated_headings()
    problems += [f"line {sheet.header_line}: the header lacks {name}; add that column" for name in lacking]
    records = dict(sheet.rows(problems))
    if not records:
        refuse(sheet.path, problems or ["there are no rows under the header; add one for each recording"])
    cells = {name: [row[index] for row in records.values()] for index, name in enumerate(sheet.names) if name}
    kept = [*RECORDING_COLUMNS, *(name for name in OPTION_COLUMNS if name in cells)]
    own = pd.DataFrame({name: cells.pop(name, "") for name in kept}, index=list(records), dtype=object)
    about = parse_about(cells, list(records), problems)
    for name in about.columns.intersection(kept):
        problems.append(f"two columns give {name}; remove one")
        del about[name]

    own["file"] = [_file(sheet.path.parent, cell) for cell in own["file"]]
    own["side"] = own["side"].map(column_name)
    own["trial"] = [_trial(line, cell, problems) for line, cell in zip(records, own["trial"], strict=True)]
    for name, known in (("placement", PLACEMENTS), ("test", TESTS)):
        own[name] = own[name].map(column_name)
        problems += [
            f"line {line}: {name} is {shown(value) if value else 'empty'}; give one of {', '.join(known)}"
            for line, value in own[name].items()
            if value not in known and name not in lacking
        ]
    own["side"] = [_side(line, row["side"], row["placement"], problems) for line, row in own.iterrows()]
    rows = about.join(own)
    return Cohort(sheet.path.parent, _filled_in(rows), outcome=_only_candidate(about))


def _side(line: object, side: str, placement: str, problems: list[str]) -> str:
    if placement not in ON_ARM:
        return side
    if side and side not in SIDES:
        problems.append(f"line {line}: side is {shown(side)}; give left or right, or empty it")
    return SIDES.get(side, "")


def _file(folder: Path, cell: str) -> str:
    """Returns the file name in a cell, allowing for the backslashes of a list written on Windows."""
    name = cell.strip()
    return name if os.path.exists(folder / name) else name.replace("\\", "/")  # noqa: PTH110 (which never raises)


def _trial(line: int, cell: str, problems: list[str]) -> float:
    try:
        trial = number(cell)
        if pd.isna(trial) or (trial.is_integer() and trial >= 0):
            return trial
    except ValueError:
        pass
    problems.append(f"line {line}: trial is {shown(cell.strip())}; number a person's trials of a test 1, 2, ...")
    return float("nan")


def _filled_in(rows: pd.DataFrame) -> pd.DataFrame:
    """Fills a person's empty cells from their other rows, provided that those all agree."""
    own = ["person", *RECORDING_COLUMNS, *OPTION_COLUMNS, *CONDITIONS, *recording_scores(rows)]
    for name in rows.columns.difference(own):
        by_person = rows.groupby("person")[name]
        different = by_person.transform("nunique")
        if name in (*DEMOGRAPHICS, "diagnosis") or different.max() <= 1:
            rows[name] = rows[name].mask(different == 1, by_person.transform("first"))
    return rows


def recording_scores(rows: pd.DataFrame) -> list[str]:
    """Returns the columns that are about one recording, and not about its person."""
    return [HAND_SCORE] if rows["test"].isin(HAND_TESTS).any() else []


def _only_candidate(about: pd.DataFrame) -> str | None:
    candidates = about.columns.difference(["person", *DEMOGRAPHICS])
    return str(candidates[0]) if len(candidates) == 1 and candidates[0] not in OUTCOMES else None
