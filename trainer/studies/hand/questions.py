"""The paper's four questions, each as a table with a row for each recording."""

from dataclasses import replace

import numpy as np

from edge.models.trial_features import MEAN, WHOLE
from trainer.cohorts.table import Table
from trainer.studies.plan import ScoreAs
from trainer.studies.recipe.questions import answerable

SAME_TASK = {"rest_counting": "rest"}  # The paper too counts a task done while subtracting as that task.
TITLES: dict[ScoreAs, str] = {
    "non_zero": "zero against non-zero",
    "classes": "non-zero scores as classes",
    "number": "non-zero scores as a number",
}


def tasks(each: Table) -> Table | None:
    """Returns the table labelled by each recording's task, or None if too few people are left."""
    names = each.about["test"].replace(SAME_TASK)
    classes, labels = np.unique(names.to_numpy(str), return_inverse=True)
    return answerable(replace(each, labels=labels, classes=tuple(classes.tolist()), outcome="test"))


def item(each: Table, test: str, score_as: ScoreAs) -> Table:
    """Returns the recordings of one task that this question is about, with columns named as a gateway names them."""
    table = each.take((each.about["test"] == test).to_numpy() & ((each.labels > 0) | (score_as == "non_zero")))
    table = replace(table, features=table.features.add_prefix(f"{test}.{MEAN}.{WHOLE}."))
    if score_as == "non_zero":
        return replace(table, labels=(table.labels > 0).astype(int), classes=("zero", "non-zero"))
    if score_as == "classes":
        scores, labels = np.unique(table.labels, return_inverse=True)
        return replace(table, labels=labels, classes=tuple(f"{score:g}" for score in scores))
    return table
