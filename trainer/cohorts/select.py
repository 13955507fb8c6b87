"""Keeps the rows that a question is about, and notes who is left out."""

from collections.abc import Mapping, Sequence
from math import inf

import pandas as pd

from trainer.cohorts.cohort import RECORDING_COLUMNS
from trainer.cohorts.columns import about_name
from trainer.cohorts.labels import class_names, labelled, spelling_key
from trainer.cohorts.problems import shown, some
from trainer.cohorts.question import EVERYONE, Question, Selection, outcome_of
from trainer.cohorts.read_options import OPTION_COLUMNS


def select(about: pd.DataFrame, question: Question, problems: list[str], unit: str = "row") -> Selection | None:
    """Returns the rows and labels that answer the question, or None after adding the reason to `problems`."""
    outcome = outcome_of(about, question)
    of_files = OPTION_COLUMNS if "file" in about else ()  # In a feature table, `rate` may be anything.
    possible = [name for name in about if name not in ("person", *RECORDING_COLUMNS, *of_files)]
    choices, known = some(possible, limit=30) or "there is none, so add one", outcome in possible
    can_do_without = not (outcome or question.needs_outcome)
    if not known and not can_do_without:
        lack = f"there is no column {shown(question.outcome)}" if outcome else "no column is plainly the outcome"
        problems.append(f"{lack}; name one with --outcome: {choices}")
    severity = about_name(question.severity) if question.severity else None
    if severity and severity not in possible:
        problems.append(f"there is no severity column {shown(question.severity)}; give one of {choices}")
    kept, notes = about, []
    for heading, wanted in question.where.items():
        if (name := about_name(heading)) not in about:
            remedy = f"give one of {choices}, or, if it is a setting, move it above [where]"
            problems.append(f"`where` names {shown(heading)}, which is not a column; {remedy}")
            return None
        matches = _matches(kept[name], wanted, problems)
        if not matches.any():
            held = some(class_names(kept[name]).dropna().unique())
            problems.append(f"`where` keeps nobody, since {name} is never {wanted}; it holds {held}")
            return None
        notes += _left_out(kept, matches, f"{name} is not {wanted}", unit)
        kept = kept[matches]
    if can_do_without:
        return Selection("person", (EVERYONE,), pd.Series(0, kept.index), notes, severity)
    if not known:
        return None
    values = class_names(kept[outcome])
    notes += _left_out(kept, values.notna(), f"they have no value for {outcome}", unit)
    values = values.dropna()
    if not (found := labelled(kept[outcome][values.index], values, question, problems)):
        return None
    selection = Selection(outcome, *found, notes, severity)
    if question.for_training:
        problems += selection.too_few(about["person"][values.index])
    return selection


def _matches(column: "pd.Series[str]", wanted: object, problems: list[str]) -> "pd.Series[bool]":
    """Returns which rows match `wanted`: a value, a list of values, or a mapping with `min`, `max` or both."""
    if isinstance(wanted, Mapping):
        are_bounds = wanted.keys() <= {"min", "max"} and all(isinstance(end, int | float) for end in wanted.values())
        if are_bounds and pd.api.types.is_numeric_dtype(column):
            return column.between(wanted.get("min", -inf), wanted.get("max", inf))
        problems.append(f"`where` for {column.name}: a range needs numbers as min and max, and a column of numbers")
        return pd.Series(True, column.index)
    listed = wanted if isinstance(wanted, Sequence) and not isinstance(wanted, str) else [wanted]
    keys = {spelling_key(value, column.name) for value in listed}
    return pd.Series([spelling_key(value, column.name) in keys for value in column], column.index, dtype=bool)


def _left_out(about: pd.DataFrame, kept: "pd.Series[bool]", reason: str, unit: str) -> list[str]:
    people, staying = about["person"][~kept].unique(), set(about["person"][kept])
    wholly, partly = ([person for person in people if (person in staying) == stays] for stays in (False, True))
    return [
        f"Left out, since {reason}: {what}{', '.join(who)}."
        for who, what in ((wholly, ""), (partly, f"some {unit}s of "))
        if who
    ]
