"""A table whose features were computed already: `person`, the outcome, and a column per feature."""

import re
from collections import defaultdict
from contextlib import suppress
from math import nan

import numpy as np
import pandas as pd

from protocols.clinical import TESTS
from protocols.samples import Floats
from trainer.cohorts.agreement import contradictions, outcome_contradictions
from trainer.cohorts.columns import (
    about_name,
    demographic_features,
    describes_person,
    number,
    parse_about,
    severity_column,
)
from trainer.cohorts.problems import refuse, shown, some
from trainer.cohorts.question import Question, Selection
from trainer.cohorts.select import select
from trainer.cohorts.sheet import Sheet
from trainer.cohorts.table import Table

# A number in a spreadsheet's dress, such as 1,234.5, (0.5), 0.5- or 50%; but not a date.
_FORMATTED_NUMBER = re.compile(r"(?!\d+\.\d+\.\d+$)[-−(]?\d[\d.,'\u2019\s]*[-)%]?")
_GROUPED = {mark: re.compile(rf"\s*-?[1-9]\d{{0,2}}[{mark}]\d{{3}}\s*") for mark in ",."}


def read_feature_table(sheet: Sheet, question: Question) -> Table:
    problems = sheet.repeated_headings()
    features, about = _read(sheet, _feature_columns(sheet, question), problems)
    if selection := select(about, question, problems):
        about = about.loc[selection.labels.index]
        problems += contradictions(about, ["person"], "sex") + outcome_contradictions(about, selection.outcome)
        if features.empty and demographic_features(about, selection.outcome).empty:
            problems.append("no column is a feature; add columns of numbers, or a `file` column that names recordings")
    refuse(sheet.path, problems)
    assert selection is not None

    features = features.loc[about.index]
    copies = _copies_of(selection, features) if question.for_training else []
    demographics = demographic_features(about, selection.outcome)
    aside = [
        name for name in about if name not in ("person", selection.outcome) and f"person.{name}" not in demographics
    ]
    notes = [
        *selection.notes,
        *[f"These columns describe the person, and are not features: {some(aside, 100)}."] * bool(aside),
        *[f"These columns only repeat the outcome, and are not features: {some(copies, 100)}."] * bool(copies),
        *["Columns with no heading are left out."] * ("" in sheet.names[:-1]),
    ]
    return Table(
        features=pd.concat([features.drop(columns=copies), demographics], axis=1).reset_index(drop=True),
        about=about.reset_index(drop=True),
        labels=selection.labels.to_numpy(),
        classes=selection.classes,
        outcome=selection.outcome,
        notes=notes,
        severity=selection.severity or severity_column(about, selection.outcome),
    )


def _read(sheet: Sheet, candidates: list[int], problems: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Reads the sheet, and returns the features and the other columns, both indexed by line."""
    others = sorted({index for index, name in enumerate(sheet.names) if name} - set(candidates))
    lines, numbers = [], []
    cells: dict[int, list[str]] = {index: [] for index in others}
    words: dict[int, dict[int, str]] = defaultdict(dict)  # What is not a number, by column and line.
    for line, row in sheet.rows(problems):
        lines.append(line)
        for index in others:
            cells[index].append(row[index])
        values, unread = _numbers([row[index] for index in candidates])
        numbers.append(values)
        for position in unread:
            words[candidates[position]][line] = row[candidates[position]]
    if not lines:
        refuse(sheet.path, problems or ["there are no rows under the header; add one for each person"])
    features = pd.DataFrame(np.array(numbers), index=lines, columns=candidates)
    for index, unread_cells in words.items():
        formatted = sum(bool(_FORMATTED_NUMBER.fullmatch(cell.strip())) for cell in unread_cells.values())
        if len(unread_cells) - formatted > features[index].count() + formatted:  # A column of text, such as a remark.
            known = features.pop(index).dropna().map("{:.15g}".format).to_dict() | unread_cells
            cells[index] = [known.get(line, "") for line in lines]
        else:
            problems += [
                f"line {line}: {shown(cell.strip())} in column {sheet.names[index]} is not a plain number; "
                "write it with no unit or thousands separator, or empty it"
                for line, cell in unread_cells.items()
            ]
    features.columns = pd.Index([sheet.names[index] for index in features.columns.to_list()])
    return features, parse_about({sheet.names[index]: column for index, column in cells.items()}, lines, problems)


def _feature_columns(sheet: Sheet, question: Question) -> list[int]:
    """Returns the columns named like the gateway's features, or else all that do not describe the person."""
    asked = {about_name(name) for name in (question.outcome or "", question.severity or "", *question.where)}
    free = [
        index
        for index, name in enumerate(sheet.names)
        if name and not describes_person(name) and about_name(name) not in asked
    ]
    dotted = [index for index in free if "." in sheet.names[index]]
    return dotted if any(sheet.names[index].partition(".")[0] in TESTS for index in dotted) else free


def _numbers(cells: list[str]) -> tuple[Floats, list[int]]:
    """Returns the cells as numbers, and the positions of the cells that are not numbers."""
    text = "".join(cells)
    if "_" not in text:  # Python would read 1_0 as ten.
        with suppress(ValueError):
            return np.array([cell or nan for cell in cells], dtype=float), []
    # Among decimal points, 1,234 is probably over a thousand, and so is 1.234 among decimal commas.
    rarer = min(",.", key=text.count) if "," in text and "." in text else None
    values, unread = [], []
    for position, cell in enumerate(cells):
        try:
            if rarer and _GROUPED[rarer].fullmatch(cell):
                raise ValueError(cell)
            values.append(number(cell))
        except ValueError:
            values.append(nan)
            unread.append(position)
    return np.array(values), unread


def _copies_of(selection: Selection, features: pd.DataFrame) -> list[str]:
    """Returns the features that leak the outcome: those that equal it, or have one distinct value for each class."""
    x, labels = features.to_numpy(), selection.labels.to_numpy()
    if not selection.classes:
        return list(features.columns[(x == labels[:, None]).all(axis=0)])
    _, first, place = np.unique(labels, return_index=True, return_inverse=True)
    are_distinct = (np.diff(np.sort(x[first], axis=0), axis=0) != 0).all(axis=0)
    return list(features.columns[(x == x[first][place]).all(axis=0) & are_distinct])
