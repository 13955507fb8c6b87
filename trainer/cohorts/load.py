"""Any kind of DATA as one `Table`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from protocols.errors import KinegateError
from protocols.manifest import Instrument, TrialDomain
from trainer.cohorts import ipol, pads, pocket_tug, tapping, tdcsfog, voisard
from trainer.cohorts.cohort import Cohort
from trainer.cohorts.cohort_checks import check_cohort
from trainer.cohorts.cohort_csv import read_cohort_csv
from trainer.cohorts.feature_table import read_feature_table
from trainer.cohorts.problems import refuse
from trainer.cohorts.question import Kind, Question, Selection
from trainer.cohorts.select import select
from trainer.cohorts.sheet import Sheet, read_sheet
from trainer.cohorts.table import Table
from trainer.cohorts.tabulate import tabulate


class PublicSet(Protocol):
    """A module that reads one public set's folder."""

    LAYOUT: str
    """A glob that matches something in that folder, and in no other."""

    def read_cohort(self, folder: Path, problems: list[str]) -> Cohort: ...


PUBLIC_SETS: dict[str, PublicSet] = {
    "voisard": voisard,
    "tdcsfog": tdcsfog,
    "pads": pads,
    "tapping": tapping,
    "ipol": ipol,
    "pocket-tug": pocket_tug,
}


def load_table(
    data: Path,
    outcome: str | None,
    *,
    jobs: int,
    where: Mapping[str, object] | None = None,
    positive: str | None = None,
    severity: str | None = None,
    for_training: bool = True,
    only: tuple[Instrument, ...] = (),
    domain: TrialDomain | None = None,
    kind: Kind = "two",
) -> Table:
    """Reads a cohort CSV, a feature table or a public set's folder. One `KinegateError` lists all that is wrong.

    `where` keeps the rows whose column has a value, one of a list, or lies within `{"min": ..., "max": ...}`.
    `positive` names the class labelled 1, against all others. Unless `for_training`, one person is enough.
    `only` names the sensors to measure from, so that a model meets the channels that it was trained on.
    With a model's `domain`, only trials that it would take count, and someone with none keeps an empty row.
    `kind` is of the outcome: exactly two classes, any number of classes, or a number.
    """
    question = Question(outcome, where or {}, positive, for_training, severity, kind)
    sheet = None if data.is_dir() else read_sheet(data)
    if sheet and "file" not in sheet.names:
        return read_feature_table(sheet, question)
    cohort, problems = open_cohort(data, sheet)
    selection = choose(data, cohort, question, problems)
    return tabulate(data, cohort, selection, jobs=jobs, for_training=for_training, only=only, domain=domain)


def open_cohort(data: Path, sheet: Sheet | None = None) -> tuple[Cohort, list[str]]:
    """Returns a cohort CSV or a public set, with its problems so far. `sheet` is `data`, if it was read already."""
    problems: list[str] = []
    if data.is_dir():
        return _public_set(data).read_cohort(data, problems), problems
    sheet = sheet or read_sheet(data)
    if "file" not in sheet.names:
        raise KinegateError(f"{data} has no column file, and this study needs recordings; give a cohort CSV")
    return read_cohort_csv(sheet, problems), problems


def choose(data: Path, cohort: Cohort, question: Question, problems: list[str]) -> Selection:
    """Returns the rows that the question is about. Raises `KinegateError` if they, or `problems`, hold any problem."""
    question = replace(question, outcome=question.outcome or cohort.outcome)
    selection = select(cohort.rows, question, problems, "recording")
    refuse(data, problems + ([] if data.is_dir() else check_cohort(cohort, selection)))
    assert selection is not None
    return selection


def _public_set(folder: Path) -> PublicSet:
    for public_set in PUBLIC_SETS.values():
        if any(folder.glob(public_set.LAYOUT)):
            return public_set
    known = " or ".join(f"{name} ({public_set.LAYOUT})" for name, public_set in PUBLIC_SETS.items())
    raise KinegateError(f"{folder} is not the folder of {known}; for your own recordings, give a cohort CSV")
