"""Whether enough people are left to ask a question of."""

from dataclasses import replace

import numpy as np

from trainer.cohorts.question import MIN_PEOPLE_FOR_NUMBER, MIN_PEOPLE_PER_CLASS
from trainer.cohorts.table import Table


def answerable(table: Table) -> Table | None:
    if table.classes:
        return _common_classes(table)
    return table if table.about["person"].nunique() >= MIN_PEOPLE_FOR_NUMBER and np.ptp(table.labels) else None


def _common_classes(table: Table) -> Table | None:
    """Returns the table without the classes that too few people have."""
    people = table.about["person"].groupby(table.labels).nunique()
    common = people.index[people >= MIN_PEOPLE_PER_CLASS].to_numpy()
    if len(common) < 2:
        return None
    rare = [table.classes[label] for label in people.index.difference(common.tolist())]
    notes = [f"Left out, since fewer than {MIN_PEOPLE_PER_CLASS} people have it: class {name}." for name in rare]
    table = table.take(np.isin(table.labels, common))
    classes = tuple(table.classes[label] for label in common)
    return replace(table, labels=common.searchsorted(table.labels), classes=classes, notes=[*notes, *table.notes])
