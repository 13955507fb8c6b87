"""What a study asks of a cohort, and the rows and labels that answer it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from trainer.cohorts.columns import OUTCOMES, about_name
from trainer.cohorts.problems import shown

Kind = Literal["two", "classes", "number"]
"""Of outcome: two classes, two or more, or a number."""

EVERYONE = "everyone"
MIN_PEOPLE_PER_CLASS = 5  # One for each of five folds.
MIN_PEOPLE_FOR_NUMBER = 10  # Two for each, since one has no spread to explain.


@dataclass(frozen=True)
class Question:
    outcome: str | None = None
    where: Mapping[str, object] = field(default_factory=dict)
    positive: str | None = None
    for_training: bool = True
    """If not, any number of people will do, and one class."""
    severity: str | None = None
    kind: Kind = "two"
    needs_outcome: bool = True
    """If not, and no column is plainly one, everyone is of one class and the outcome is `person`."""


@dataclass(frozen=True, eq=False)
class Selection:
    outcome: str
    classes: tuple[str, ...]
    labels: "pd.Series[Any]"
    """Of the rows that are kept, under their own index. With no classes, the numbers."""
    notes: list[str]
    severity: str | None
    """The column that was asked for, if any."""

    def too_few(self, people: "pd.Series[str]") -> list[str]:
        """Returns a problem for each class that has too few people, given the person of each row."""
        if not self.classes:
            lack = f"{people.nunique()} people have a value for {self.outcome}, and a study needs"
            return [f"{lack} {MIN_PEOPLE_FOR_NUMBER}; add people"] * (people.nunique() < MIN_PEOPLE_FOR_NUMBER)
        counts = [people[self.labels[people.index] == label].nunique() for label in range(len(self.classes))]
        return [
            f"class {shown(name)} of {self.outcome} has {count} {'person' if count == 1 else 'people'}, "
            f"and a study needs {MIN_PEOPLE_PER_CLASS}; add people, or choose another outcome"
            for name, count in zip(self.classes, counts, strict=True)
            if count < MIN_PEOPLE_PER_CLASS
        ]


def outcome_of(about: pd.DataFrame, question: Question) -> str:
    return about_name(question.outcome) if question.outcome else next((name for name in OUTCOMES if name in about), "")
