"""Tells a sustained shift from a run of odd days. benchmarks/accuracy/change.py measures how well."""

import datetime
import math
from collections.abc import Sequence
from statistics import fmean, median

from pydantic import BaseModel

from edge.outcomes.measures import MEASURES, detectable_change, usable_value
from protocols.change import DetectableChanges
from protocols.events import Change, Day
from protocols.events.days import DayMeasure

BASELINE_DAYS = 28  # Four of each weekday.
MIN_SHOWN_DAYS = 7  # From here a baseline is shown, though nothing is judged by it yet.
RECENT_DAYS = 14
MIN_DAYS_BEYOND = 11  # Of the recent ones. A bad week is too few, and a few ordinary days do not hide a shift.
MAX_RECENT_SPAN = datetime.timedelta(days=42)  # Days further apart than this are not one state.
SPREADS = 1.5  # The limit for each day, in the baseline's standard deviations.

Series = list[tuple[datetime.date, float]]


class Baseline(BaseModel):
    """A person's usual level. A day from `low` to `high` is an ordinary one."""

    median: float
    spread: float
    low: float
    high: float
    detectable_change: float
    detectable_change_is_measured: bool
    first: datetime.date
    last: datetime.date
    days: int
    is_complete: bool


def series_of(days: Sequence[Day], measure: DayMeasure, earlier: Sequence[Change]) -> Series:
    """Return the date and value of each usable day since the measure last changed."""
    since = max((change.since for change in earlier if change.measure == measure), default=datetime.date.min)
    return [
        (day.date, value) for day in days if day.date >= since and (value := usable_value(day, measure)) is not None
    ]


def baseline_of(series: Series, measure: DayMeasure, limits: DetectableChanges) -> Baseline | None:
    """Return the baseline of the first days, if enough. It is fixed, since a rolling one would hide a slow decline."""
    values = [value for _, value in series[:BASELINE_DAYS]]
    if len(values) < MIN_SHOWN_DAYS:
        return None
    level, mean = median(values), fmean(values)
    spread = math.sqrt(sum((value - mean) ** 2 for value in values) / (len(values) - 1))
    least, is_measured = detectable_change(measure, level, limits)
    limit = max(least, SPREADS * spread)
    return Baseline(
        median=level,
        spread=spread,
        low=max(level - limit, 0.0),
        high=level + limit,
        detectable_change=least,
        detectable_change_is_measured=is_measured,
        first=series[0][0],
        last=series[len(values) - 1][0],
        days=len(values),
        is_complete=len(values) == BASELINE_DAYS,
    )


def shift_start(series: Series, baseline: Baseline) -> datetime.date | None:
    """Return the date on which a shift began, if the latest days show one."""
    recent = series[-RECENT_DAYS:]
    if len(series) < BASELINE_DAYS + RECENT_DAYS or recent[-1][0] - recent[0][0] > MAX_RECENT_SPAN:
        return None
    above = [date for date, value in recent if value > baseline.high]
    below = [date for date, value in recent if value < baseline.low]
    return next((dates[0] for dates in (above, below) if len(dates) >= MIN_DAYS_BEYOND), None)


def new_changes(days: Sequence[Day], earlier: Sequence[Change], limits: DetectableChanges) -> list[Change]:
    """Return the changes that the last of one person's days confirms, given the `earlier` changes."""
    day, found = days[-1], []
    for measure in MEASURES:
        series = series_of(days, measure, earlier)
        baseline = baseline_of(series, measure, limits)
        if not baseline or not (since := shift_start(series, baseline)):
            continue
        recent = median(value for date, value in series if date >= since)
        found.append(
            Change(
                **day.model_dump(
                    include={"sensor", "source", "start_s", "end_s", "time", "simulated", "person", "date"}
                ),
                id=f"{day.id}-{measure}",
                since=since,
                measure=measure,
                direction="up" if recent > baseline.median else "down",
                baseline=round(baseline.median, 3),
                recent=round(recent, 3),
                spread=round(baseline.spread, 3),
                detectable_change=round(baseline.detectable_change, 3),
                detectable_change_is_measured=baseline.detectable_change_is_measured,
            )
        )
    return found
