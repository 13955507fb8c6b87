"""The paper's questions about exercise and smoking, with age and sex, as columns named `person.<name>`."""

import re
from collections.abc import Collection
from dataclasses import replace

import pandas as pd

from edge.models.trial_features import PERSON
from protocols.errors import KinegateError
from trainer.cohorts.columns import about_name
from trainer.cohorts.problems import shown
from trainer.cohorts.table import Table

LIFESTYLE = re.compile(r"age|sex|geltq[._]?1[abc]|smoked|years[._]smoking|packs[._]per[._]day|lifestyle[._].+")
ANSWERS = {"true": 1.0, "yes": 1.0, "y": 1.0, "false": 0.0, "no": 0.0, "n": 0.0}


def with_lifestyle(table: Table, also: Collection[str] = ()) -> Table:
    """Returns the table with its lifestyle answers as its only `person.` columns. `also` names more of them."""
    asked = set(map(about_name, also))
    given = {str(name): column for name, column in table.about.items()}
    given |= {about_name(str(name)): column for name, column in table.features.items()}
    chosen = [name for name in given if name != table.outcome and (name in asked or LIFESTYLE.fullmatch(name))]
    gait = [name for name in table.features if about_name(name) not in chosen and not is_lifestyle(name)]
    answers = pd.DataFrame({f"{PERSON}.{name}": _numbers(name, given[name]) for name in chosen}, table.features.index)
    return replace(table, features=table.features[gait].join(answers.dropna(axis=1, how="all")))


def is_lifestyle(column: str) -> bool:
    return column.startswith(f"{PERSON}.")


def _numbers(name: str, column: "pd.Series[str]") -> "pd.Series[float]":
    if pd.api.types.is_numeric_dtype(column):
        return column.astype(float)
    numbers = column.str.casefold().map(ANSWERS).fillna(pd.to_numeric(column, errors="coerce")).astype(float)
    if len(unread := column[column.notna() & numbers.isna()]):
        raise KinegateError(f"{shown(unread.iloc[0])} in column {name} is not a number, yes or no; mend or empty it")
    return numbers
