"""Who is in the cohort, and for whom the model was right."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from trainer.cohorts.table import Table
from trainer.learn.folds import Mask
from trainer.learn.sampling import cases
from trainer.learn.validation import Predictions
from trainer.report import page
from trainer.report.page import Html, paragraph
from trainer.report.people import compare, strata, summary_text, traits
from trainer.studies.recipe.findings import cohort
from trainer.studies.recipe.words import Results


def describe(table: Table, features: Sequence[str], held_out: Predictions) -> dict[str, Any]:
    """Returns the `cohort`, `misclassified` and `strata` of results.json.

    A person counts once in each of their classes.
    """
    first = np.unique(cases(held_out.y, held_out.people), return_index=True)[1]
    about, positive, right = table.about.iloc[first], held_out.y[first], (held_out.y_pred == held_out.y)[first]
    classes = dict(zip(table.classes, (~positive, positive), strict=True))
    columns = traits(about, positive)
    return {
        "cohort": cohort(table, features),
        "misclassified": _misclassified(columns, classes, right),
        "strata": _by_severity(about[table.severity], classes, right) if table.severity else None,
    }


def misclassified(results: Results) -> list[Html]:
    rows = [
        [each["class"], each["column"], each["right"], each["wrong"], each["test"], page.p_value(each["p"])]
        for each in results["misclassified"]
    ]
    if not rows:
        return [
            paragraph("No test was possible: one needs a column about people, and two right and two wrong answers.")
        ]
    caution = "The p values are not corrected for their number, and χ² is rough with fewer than five people in a cell."
    return [page.table([["Class", "Column", "Right", "Wrong", "Test", "p"], *rows]), paragraph(caution)]


def by_severity(results: Results) -> list[Html]:
    if not results["strata"]:
        return [paragraph("The cohort has no severity column. Name one with severity in a study file.")]
    negative, positive = results["classes"]
    rows = [
        [level, *(f"{each['right']} of {each['people']}" if each["people"] else "nobody" for each in tally.values())]
        for level, tally in results["strata"]["levels"].items()
    ]
    return [
        paragraph("Right answers of the same predictions, split by severity. No model was fitted to a stratum."),
        page.table([[results["strata"]["column"], negative, positive], *rows]),
    ]


def _misclassified(columns: pd.DataFrame, classes: Mapping[str, Mask], right: Mask) -> list[dict[str, Any]]:
    return [
        {
            "class": name,
            "column": column,
            "right": summary_text(values, rows & right),
            "wrong": summary_text(values, rows & ~right),
        }
        | tested
        for name, rows in classes.items()
        for column, values in columns.items()
        if (tested := compare(values, rows & right, rows & ~right))
    ]


def _by_severity(severity: pd.Series, classes: Mapping[str, Mask], right: Mask) -> dict[str, Any]:
    levels = strata(severity) | ({"not given": severity.isna().to_numpy()} if severity.isna().any() else {})
    return {
        "column": severity.name,
        "levels": {
            level: {
                name: {"right": int((rows & members & right).sum()), "people": int((rows & members).sum())}
                for name, members in classes.items()
            }
            for level, rows in levels.items()
        },
    }
