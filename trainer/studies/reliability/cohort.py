"""A cohort with two trials from one session side by side. It needs no outcome."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import pandas as pd

from edge.models.trial_features import describe
from protocols.clinical import HAND_TESTS
from protocols.errors import KinegateError
from trainer.cohorts.agreement import CONDITIONS
from trainer.cohorts.cohort import Cohort
from trainer.cohorts.columns import severity_column
from trainer.cohorts.feature_table import read_feature_table
from trainer.cohorts.load import choose, open_cohort
from trainer.cohorts.measure import Measured
from trainer.cohorts.problems import some
from trainer.cohorts.question import Question, Selection
from trainer.cohorts.sheet import read_sheet
from trainer.cohorts.table import Table
from trainer.cohorts.tabulate import measure_rows, tabulate
from trainer.studies.plan import Plan

T = TypeVar("T")
SECOND = " (second trial)"  # Ends the columns that a table's second row gives. No heading is read with a space.
OCCASIONS = ("session", "visit", *CONDITIONS)  # Trials that differ in one of these are not repeats.


def load(data: Path, plan: Plan, jobs: int) -> tuple[Table, str]:
    """Returns the table, and why its trials are not repeats of one task, if that is known."""
    positive = None if plan.positive is None else str(plan.positive)
    question = Question(plan.outcome, plan.where, positive, True, plan.severity, "classes", needs_outcome=False)
    sheet = None if data.is_dir() else read_sheet(data)
    if sheet and "file" not in sheet.names:
        table = _allowing_small_classes(lambda asked: read_feature_table(sheet, asked), question)
        return (table if any(describe(name).test for name in table.features) else _side_by_side(table)), ""
    cohort, problems = open_cohort(data, sheet)
    if cohort.outcome in ("session", "visit", severity_column(cohort.rows, "")):  # Merely the only other column.
        cohort = replace(cohort, outcome=None)
    selection = _allowing_small_classes(lambda asked: choose(data, cohort, asked, list(problems)), question)
    if of_hand := set(cohort.rows["test"][selection.labels.index]) & HAND_TESTS.keys():
        raise KinegateError(f"{data} has the hand's tasks {some(sorted(of_hand))}; this study takes tests of mobility")
    measured = measure_rows(cohort, selection, jobs=jobs, only=(), domain=None)
    measured, notes = _one_session(cohort, selection, measured)
    table = tabulate(data, cohort, selection, jobs=jobs, for_training=False, measured=measured)
    return replace(table, notes=[*table.notes, *notes]), cohort.unlike_trials


def _allowing_small_classes(read: Callable[[Question], T], question: Question) -> T:
    """Reads the cohort even if its classes are too small for a model, since they still have a reliability."""
    try:
        return read(question)
    except KinegateError:
        return read(replace(question, for_training=False))


def _one_session(
    cohort: Cohort, selection: Selection, measured: dict[int, Measured]
) -> tuple[dict[int, Measured], list[str]]:
    rows = cohort.rows.loc[list(measured)]
    rows = rows.assign(**({"session": rows["file"].map(cohort.sessions)} if cohort.sessions else {}))
    fitting = pd.Series({index: len(each.trials) for index, each in measured.items()})
    kept = _first_repeated(rows, [rows["person"], selection.labels[rows.index], rows["test"]], fitting)
    others = ", ".join(rows["person"][~kept].unique())
    notes = [f"Trials from another visit or condition are left out for {others}."] * bool(others)
    return {index: each for index, each in measured.items() if kept[index]}, notes


def _first_repeated(rows: pd.DataFrame, alike: list[pd.Series], trials: pd.Series) -> pd.Series:
    """Marks, in each group of like rows, those of the first occasion with two trials, or failing that with one."""
    keys = [*alike, *(rows[name] for name in OCCASIONS if name in rows)]
    occasion = rows.groupby(keys, dropna=False, sort=False).ngroup()
    count = trials.groupby(occasion).transform("sum").clip(upper=2)
    best = occasion.where(count == count.groupby(alike).transform("max"))
    return occasion == best.groupby(alike).transform("min")


def _side_by_side(table: Table) -> Table:
    """Turns a row for each trial into a row with both trials, in the order of `trial` or else of the rows."""
    about = table.about.sort_values("trial", kind="stable") if "trial" in table.about else table.about
    if "test" in about and about["test"].nunique() > 1:
        raise KinegateError(f"the table's rows are of {some(about['test'].dropna().unique())}; keep one with `where`")
    alike = [about["person"], pd.Series(table.labels)[about.index]]
    about = about[_first_repeated(about, alike, pd.Series(1, about.index))]
    case = about.groupby([each[about.index] for each in alike]).ngroup()
    first, second = (case[case.groupby(case).cumcount() == place] for place in (0, 1))
    measures = table.features.loc[second.index, [name for name in table.features if not name.startswith("person.")]]
    again = measures.set_axis(second).reindex(first).set_axis(first.index).add_suffix(SECOND)
    return replace(table, features=table.features.join(again)).take(table.features.index.isin(first.index))
