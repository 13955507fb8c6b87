"""Finds rows that contradict an earlier one. The tables here are indexed by line."""

import pandas as pd

from trainer.cohorts.problems import shown

CONDITIONS = ("medication", "condition")  # Outcomes that may vary within any number of people.
HAND_SCORE = "score"  # A hand's task is scored each time that it is done.
MIN_SHARE_VARYING = 0.25  # If fewer people have both classes, it is a slip in typing and not the study's design.


def outcome_contradictions(rows: pd.DataFrame, outcome: str) -> list[str]:
    if outcome == "diagnosis":
        return contradictions(rows, ["person"], outcome)
    if outcome in CONDITIONS or (rows.groupby("person")[outcome].nunique() > 1).mean() >= MIN_SHARE_VARYING:
        return []
    remedy = ", or, if it is meant to vary within a person, name the column condition"
    return [problem + remedy for problem in contradictions(rows, ["person"], outcome)]


def contradictions(rows: pd.DataFrame, within: list[str], name: str, tolerance: float = 0) -> list[str]:
    """Returns a problem for each row that agrees with an earlier one on `within`, but differs in the column `name`."""
    problems: list[str] = []
    for _, own in rows.dropna(subset=name).groupby(within) if name in rows else ():
        (first_line, first), *others = own[name].items()
        problems += [
            f"line {line}: {name} of {shown(own['person'].iloc[0])} is {_said(name, value)}, "
            f"but {_said(name, first)} on line {first_line}; make them agree"
            for line, value in others
            if value != first and (isinstance(value, str) or abs(value - first) > tolerance)
        ]
    return problems


def _said(name: str, value: str | float) -> str:
    if name == "sex":
        return "male" if value else "female"
    return shown(value) if isinstance(value, str) else f"{value:g}"
