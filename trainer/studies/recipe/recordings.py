"""For studies that handle recordings one by one, and not only people."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from trainer.cohorts.cohort import Cohort
from trainer.cohorts.measure import Measured
from trainer.cohorts.question import Selection
from trainer.cohorts.table import Table
from trainer.cohorts.tabulate import unused
from trainer.learn.nested import Design
from trainer.studies.recipe.run import Run

QUICK_RECORDINGS = 1600  # Under a minute to measure on one core.


def table_by_trial(
    cohort: Cohort, selection: Selection, measured: dict[int, Measured], people: Table, *, keep_unused: bool
) -> Table:
    """Returns `people` with a row for each trial, and the whole trial's features under their own names."""
    index: list[int] = []
    features, unscorable = [], {}
    notes = [*cohort.notes, *selection.notes]
    for row, result in measured.items():
        found = [trial.features or {} for trial in result.trials]
        if not found:
            reason = unused(result, cohort.rows["test"][row])
            if keep_unused:
                unscorable[len(index)], found = reason, [{}]
            else:
                notes.append(f"{cohort.rows['file'][row]} is left out, since {reason}.")
        index += [row] * len(found)
        features += found
    kept = [*people.about, *cohort.rows.columns.intersection(["file", "test", "side"])]
    return replace(
        people,
        features=pd.DataFrame(features, dtype=float).dropna(axis=1, how="all"),
        about=cohort.rows.loc[index, kept].reset_index(drop=True),
        labels=np.asarray(selection.labels[index]),
        notes=notes,
        unscorable=unscorable,
    )


def by_recording(study: Run, table: Table, made: Design, names: Sequence[str]) -> dict[str, Any]:
    """Returns the figures when each recording counts as another person, as in folds that ignore whose it is."""
    about = table.about.assign(person=np.arange(len(table.about)))
    figures = study.estimate(replace(table, about=about), made, names, "Split by recording")
    without_intervals = {key: value for key, value in figures.items() if not key.endswith("_interval")}
    return without_intervals | {"people": table.about["person"].nunique()}


def quick_subset(cohort: Cohort, selection: Selection) -> Selection:
    """Cuts a large cohort down to the first trial of each task and hand, from equally many people of each class."""
    if len(selection.labels) <= QUICK_RECORDINGS:
        return selection
    rows = cohort.rows.loc[selection.labels.index].sort_values("trial", kind="stable")
    rows = rows[~rows.duplicated([name for name in ("person", "test", "side") if name in rows])]
    label = selection.labels[rows.index].groupby(rows["person"]).max().sample(frac=1, random_state=0)
    in_turn = label.groupby(label).cumcount().sort_values(kind="stable").index
    people = in_turn[rows["person"].value_counts()[in_turn].cumsum() <= QUICK_RECORDINGS]
    note = f"--quick takes the first trial of each task and hand, from {len(people)} of {len(label)} people."
    labels = selection.labels[rows.index[rows["person"].isin(people)]]
    return replace(selection, labels=labels, notes=[note, *selection.notes])
