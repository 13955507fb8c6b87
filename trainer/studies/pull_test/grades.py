"""One ordinal score as the paper's three questions: a number, four classes, and two."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from protocols.errors import KinegateError
from protocols.samples import Floats
from trainer.cohorts.columns import about_name
from trainer.cohorts.load import open_cohort
from trainer.cohorts.question import MIN_PEOPLE_PER_CLASS
from trainer.cohorts.sheet import read_sheet
from trainer.cohorts.table import Table
from trainer.studies.plan import Plan

PULL_TEST = ("pull_test", "pull_test_score")
STAND_INS = ("visual_gait_assessment", "updrs_iii")  # Of voisard and of tdcsfog. No pull-test scores are public.
GRADES = (0, 1, 2, 3, 4)  # Of an MDS-UPDRS item.
AIDED = 3.0  # From this grade up, the examiner must catch the person.
TITLES = {"two": "Two classes", "classes": "Up to four classes", "number": "The score as a number"}


def usual_outcome(data: Path) -> str | None:
    headings = open_cohort(data)[0].rows.columns if data.is_dir() else read_sheet(data).names
    names = set(map(about_name, headings))
    return next((name for name in (*PULL_TEST, "outcome", *STAND_INS) if name in names), None)


def questions(scores: Table, plan: Plan) -> dict[str, Table]:
    """Returns the questions that enough people can answer, by the keys of `TITLES`. The one to export comes first."""
    if scores.classes:
        raise KinegateError("this study takes a score and not classes; remove `positive`, and give a `cut` if need be")
    y = np.asarray(scores.labels, float)
    are_grades = bool(np.isin(y, GRADES).all())
    edges = [1.0, 2.0, AIDED] if are_grades else np.quantile(y, [0.25, 0.5, 0.75], method="higher").tolist()
    usual = min(AIDED, y.max()) if are_grades else edges[1]
    cut = plan.cut if plan.cut is not None else y[y > y.min()].min() if plan.score_as == "non_zero" else usual
    found = {"two": graded(scores, [cut]), "classes": graded(scores, _occupied(y, edges)), "number": scores}
    people = scores.about["person"]
    counts = [people[found["two"].labels == label].nunique() for label in (0, 1)]
    if min(counts) < MIN_PEOPLE_PER_CLASS:
        lack = f"{min(counts)} people are on one side of {cut:g}, and each side needs {MIN_PEOPLE_PER_CLASS}"
        if plan.cut is not None or plan.score_as == "non_zero":
            raise KinegateError(f"{scores.outcome} cannot be cut in two, since {lack}; give another `cut`")
        del found["two"]
        found = {name: replace(each, notes=[*each.notes, f"Not cut in two: {lack}."]) for name, each in found.items()}
    if len(found["classes"].classes) < 3:
        if plan.score_as == "classes":
            raise KinegateError(f"{scores.outcome} has too few values for three classes; remove `score_as`")
        del found["classes"]
    first = plan.score_as if plan.score_as in found else "two" if "two" in found else "number"
    return {first: found[first]} | found


def graded(scores: Table, edges: Sequence[float]) -> Table:
    """Cuts the scores into classes at these edges.

    The classes' names hold the edges, and so a model's manifest does.
    """
    written = [np.format_float_positional(edge, trim="-") for edge in edges]
    between = (f"{low} to under {high}" for low, high in pairwise(written))
    classes = (f"under {written[0]}", *between, f"{written[-1]} or more")
    return replace(scores, labels=np.digitize(scores.labels, edges), classes=classes)


def edges_of(classes: Sequence[str]) -> list[float]:
    return [float(name.split()[0]) for name in classes[1:]]


def _occupied(y: Floats, edges: Sequence[float]) -> list[float]:
    """Returns the edges that leave no class empty. If the scores differ, at least one is kept."""
    edges = sorted(set(edges))
    return [edges[label - 1] for label in np.unique(np.digitize(y, edges))[1:]] or [float(y.max())]
