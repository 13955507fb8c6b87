"""An outcome's values as classes or numbers, and which of two classes is the positive."""

from contextlib import suppress
from math import inf
from typing import Any

import pandas as pd

from trainer.cohorts.columns import SEXES, number, tidy
from trainer.cohorts.problems import shown, some
from trainer.cohorts.question import Question

MAX_CLASSES = 30  # More are a measurement, or a name for each person.
_NEGATIVES = {"0", "no", "false", "negative", "healthy", "control", "controls", "hc", "hs", "normal", "off", "female"}
_POSITIVES = {"1", "yes", "true", "positive", "pd", "parkinson", "parkinsons", "parkinson's", "patient", "case", "on"}


def labelled(
    column: "pd.Series[Any]", values: "pd.Series[str]", question: Question, problems: list[str]
) -> "tuple[tuple[str, ...], pd.Series[Any]] | None":
    """Returns the classes and each row's label, or None after adding a problem. `values` is the column as names."""
    outcome, names, is_numeric = str(column.name), sorted(values.unique()), pd.api.types.is_numeric_dtype(column)
    # Too few values to learn from are refused there, and of two classes one is found to be the positive.
    are_few = len(names) <= ({"number": 1}.get(question.kind, 2) if question.for_training else 0)
    if question.kind == "two" or question.positive is not None or are_few:
        two = _classes(outcome, names, question, problems)
        return (two, (values == two[1]).astype(int)) if two else None
    if question.kind == "number":
        if is_numeric and column.abs().max() < inf:
            return (), column.astype(float)
        problems.append(f"{outcome} holds {some(names)}, and this study predicts a number; choose another outcome")
    elif len(names) > MAX_CLASSES:
        problems.append(f"{outcome} has {len(names)} classes, over the limit of {MAX_CLASSES}; choose another outcome")
    else:
        classes = tuple(sorted(names, key=float) if is_numeric and outcome != "sex" else names)
        return classes, values.map(classes.index)
    return None


def _classes(outcome: str, names: list[str], question: Question, problems: list[str]) -> tuple[str, str] | None:
    asked = None if question.positive is None else spelling_key(question.positive, outcome)
    positive = next((name for name in names if spelling_key(name, outcome) == asked), None)
    if not names:
        problems.append(f"nobody is left with a value for {outcome}; fill that column in, or widen `where`")
    elif len(names) == 1 and question.for_training:
        problems.append(f"{outcome} has one class, {some(names)}, and a study needs two; add people, or widen `where`")
    elif len(names) == 1 and (asked is None or positive or names[0].casefold() not in _POSITIVES):
        if positive or (asked is None and names[0].casefold() not in _NEGATIVES):
            return f"not {names[0]}", names[0]
        return names[0], question.positive or f"not {names[0]}"
    elif asked is not None and positive is None:
        problems.append(
            f"`positive` is {shown(question.positive)}, but {outcome} holds {some(names)}; give one of those"
        )
    elif positive or len(names) == 2:
        positive = positive or max(names, key=_how_positive)
        others = [name for name in names if name != positive]
        return others[0] if len(others) == 1 else f"not {positive}", positive
    else:
        problems.append(
            f"{outcome} has {len(names)} classes ({some(names)}), and a study needs two; in the study's file, "
            "keep two with `where`, or set one against the rest with `positive`"
        )
    return None


def _how_positive(name: str) -> tuple[int, str]:
    return (name.casefold() in _POSITIVES) - (name.casefold() in _NEGATIVES), name.casefold()


def class_names(column: "pd.Series[str]") -> "pd.Series[str]":
    """Returns a column's values as class names."""
    if column.name == "sex":
        return column.map({0.0: "female", 1.0: "male"})
    return column.map(lambda value: value if isinstance(value, str) else f"{value:.15g}", na_action="ignore")


def spelling_key(value: object, column: object) -> str | float:
    """Returns a key that is the same for every spelling of one value."""
    text = tidy(str(value)).casefold()
    if column == "sex" and text in SEXES:
        return SEXES[text]
    with suppress(ValueError):
        return number(text)
    return text
