"""A cohort as a table with a row for each walk, as a gateway scores each."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from edge.features.phone import NAMES
from edge.models.trial_features import NUMBERED, WHOLE
from protocols.clinical import HAND_TESTS, TESTS
from protocols.errors import KinegateError
from protocols.manifest import TrialManifest
from trainer.cohorts import tdcsfog
from trainer.cohorts.cohort import Cohort
from trainer.cohorts.columns import number
from trainer.cohorts.feature_table import read_feature_table
from trainer.cohorts.load import choose, open_cohort
from trainer.cohorts.question import Kind, Question, outcome_of
from trainer.cohorts.records import read_records
from trainer.cohorts.sheet import read_sheet
from trainer.cohorts.table import Table
from trainer.cohorts.tabulate import measure_rows, tabulate
from trainer.studies.plan import Plan
from trainer.studies.recipe.recordings import table_by_trial

SCORES = range(5)  # Of an item of the MDS-UPDRS.
NON_ZERO = ("zero", "non-zero")
PAPERS_OUTCOMES = ("diagnosis", "balance", "tremor", "freezing")


def load(data: Path, plan: Plan, jobs: int, model: TrialManifest | None = None) -> Table:
    """Returns a row for each walk.

    A numeric outcome stays a number, unless it is an item's scores or has just two values.
    """
    try:
        table = _load(data, plan, "number", jobs, model)
    except KinegateError:  # It holds names. Any other fault is raised again here.
        if plan.score_as:
            raise
        table = _load(data, plan, "classes", jobs, model)
    values, labels = np.unique(table.labels, return_inverse=True)
    if table.classes or plan.score_as == "number":
        return table
    if plan.score_as == "non_zero":
        return replace(table, labels=(table.labels > 0).astype(int), classes=NON_ZERO)
    if plan.score_as == "classes" or len(values) <= 2 or np.isin(values, SCORES).all():
        return replace(table, labels=labels, classes=tuple(f"{value:.15g}" for value in values))
    return table


def _load(data: Path, plan: Plan, kind: Kind, jobs: int, model: TrialManifest | None) -> Table:
    positive = None if plan.positive is None else str(plan.positive)
    question = Question(plan.outcome, plan.where, positive, not model, plan.severity, kind)
    sheet = None if data.is_dir() else read_sheet(data)
    if sheet and "file" not in sheet.names:
        return read_feature_table(sheet, _with_default(question, sheet.names))
    cohort, problems = open_cohort(data, sheet)
    question = question if cohort.outcome else _with_default(question, list(cohort.rows))
    if cohort.read is tdcsfog.read_recording:
        cohort = _with_freezing(cohort, outcome_of(cohort.rows, question))
    selection = choose(data, cohort, question, problems)
    rows = cohort.rows.loc[selection.labels.index]
    test = _walking_test(data, rows, model)
    notes = [f"The model is of {test} alone; choose another with `where`."] * (rows["test"].nunique() > 1)
    selection = replace(selection, labels=selection.labels[rows["test"] == test], notes=[*notes, *selection.notes])
    domain = model.domain if model else None
    only = domain.sensors if domain else ()
    measured = measure_rows(cohort, selection, jobs=jobs, only=only, domain=domain, wanted=NAMES)
    people = tabulate(data, cohort, selection, jobs=jobs, for_training=not model, domain=domain, measured=measured)
    each = table_by_trial(cohort, selection, measured, people, keep_unused=bool(model))
    # A sensor that only some wore is left out, or the model could learn who wore it.
    worn = tuple(f"phone_{sensor[:3]}." for sensor in each.sensors)
    features = each.features[[name for name in each.features if name.startswith(worn)]]
    return replace(each, features=features.add_prefix(f"{test}.{NUMBERED[0]}.{WHOLE}."))


def _with_default(question: Question, columns: list[str]) -> Question:
    return replace(question, outcome=question.outcome or next((n for n in PAPERS_OUTCOMES if n in columns), None))


def _walking_test(data: Path, rows: pd.DataFrame, model: TrialManifest | None) -> str:
    """Returns the model's walking test, or else the one that the most people did."""
    people = rows.groupby("test")["person"].nunique().sort_values(ascending=False, kind="stable")
    walks = [name for name, test in TESTS.items() if name not in HAND_TESTS and test.kind != "stand"]
    usable = list(model.trials) if model and model.trials else walks
    for test in people.index.intersection(usable, sort=False):
        return str(test)
    raise KinegateError(f"{data} has no recording of {' or '.join(usable)}; add some, or choose another study")


def _with_freezing(cohort: Cohort, outcome: str) -> Cohort:
    """Adds either of tdcsfog's two outcomes of freezing, if it is the one asked for. The first reads every file."""
    if outcome == "freezing":
        frozen = {each.path: each.read()[1].any() for each in tdcsfog.read_tdcsfog(cohort.folder)[0]}
        marks = ["yes" if frozen[cohort.folder / file] else "no" for file in cohort.rows["file"]]
        return replace(cohort, rows=cohort.rows.assign(freezing=marks))
    if outcome == "nfogq":
        path = cohort.folder / "subjects.csv"
        try:
            scores = {person.lower(): number(cell) for person, cell in read_records(path, ("subject", "nfogq"))[::-1]}
        except ValueError:
            raise KinegateError(f"{path}: a value of NFOGQ is not a number; mend or empty it") from None
        return replace(cohort, rows=cohort.rows.assign(nfogq=cohort.rows["person"].map(scores)))
    return cohort
