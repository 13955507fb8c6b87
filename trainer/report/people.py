"""Describes and compares groups of people by the columns that say who they are."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.stats import chi2_contingency, ttest_ind

from trainer.learn.folds import Mask

MAX_LEVELS = 8  # A column with more values than this is a measurement or a free text, not a set of categories.
MAX_COLUMNS = 30  # More would bury the report.
TERTILES = 3


def traits(about: pd.DataFrame, labels: NDArray[Any]) -> pd.DataFrame:
    """Returns the columns worth describing: those that vary within a class, and are numbers or have a few values."""
    about = about.drop(columns="person")
    if "sex" in about:
        about = about.assign(sex=about["sex"].map({0: "female", 1: "male"}))
    varies = about.groupby(labels).nunique().max() > 1
    kept = [
        name for name in about if varies[name] and (_is_measured(about[name]) or about[name].nunique() <= MAX_LEVELS)
    ]
    return about[kept[:MAX_COLUMNS]]


def summary_text(values: pd.Series, rows: Mask) -> str:
    """Formats the rows' values as mean ± SD, or as a count of each value."""
    known = values[rows].dropna()
    if known.empty:
        return "n/a"
    if _is_measured(values):
        return f"{known.mean():.3g}" + (f" ± {known.std():.3g}" if len(known) > 1 else "")
    return ", ".join(f"{_name(value)} ({count})" for value, count in known.groupby(known).size().items())


def compare(values: pd.Series, one: Mask, other: Mask) -> dict[str, Any] | None:
    """Compares two groups by Student's two-tailed t test or Pearson's χ² test. Returns None if they are too small."""
    first, second = values[one].dropna(), values[other].dropna()
    if min(len(first), len(second)) < 2 or pd.concat([first, second]).nunique() < 2:
        return None
    if _is_measured(values):
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # One group may be all alike.
            test, p = "t", ttest_ind(first, second).pvalue
    else:
        counts = pd.concat([first.value_counts(), second.value_counts()], axis=1).fillna(0)
        test, p = "χ²", chi2_contingency(counts).pvalue
    return {"test": test, "p": round(float(p), 4)} if np.isfinite(p) else None


def strata(values: pd.Series) -> dict[str, Mask]:
    """Returns the rows at each level of a scale such as Hoehn and Yahr, or in each third of a finer one."""
    if values.nunique() <= MAX_LEVELS or not _is_measured(values):
        levels = sorted(values.dropna().unique())
        return {_name(level): np.asarray(values == level) for level in levels}
    third = pd.qcut(values, TERTILES, labels=False, duplicates="drop")
    masks = (np.asarray(third == number) for number in sorted(third.dropna().unique()))
    return {f"{values[rows].min():g} to {values[rows].max():g}": rows for rows in masks}


def _is_measured(values: pd.Series) -> bool:
    return bool(pd.api.types.is_numeric_dtype(values) and values.nunique() > 2)


def _name(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)
