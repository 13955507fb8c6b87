"""A person's days, and lasting changes in them. Their `sensor` is the person's name, since they join several."""

import datetime
from typing import Literal

from protocols.events.base import BaseEvent

DayMeasure = Literal["speed_mps", "steps_per_h", "turns_per_h", "rises_per_h", "freezing_pct", "tremor_pct"]


class Day(BaseEvent):
    """One local day, from midnight (`time`) for `end_s` seconds. What no worn sensor could measure is null."""

    type: Literal["day"] = "day"
    person: str
    date: datetime.date
    worn_s: float
    """The time with any sensor worn."""
    worn_by_hour_s: list[float | None]
    """For each of the day's 23 to 25 hours. Null for an hour with no readings."""
    body_worn_s: float = 0.0
    """The time with a sensor on the lower back or in a pocket."""
    arm_worn_s: float = 0.0
    """The time in which tremor was looked for."""
    steps: int | None = None
    speed_mps: float | None = None
    """The mean over level walks of ten steps or more, weighted by their steps."""
    turns: int | None = None
    rises: int | None = None
    freezes: int | None = None
    freezing_s: float | None = None
    tremor_s: float | None = None
    """Rest tremor. With both arms, each quarter of an hour counts the one with more."""
    steps_per_h: float | None = None
    """This and all below are over the time in which a worn sensor could measure them."""
    turns_per_h: float | None = None
    rises_per_h: float | None = None
    freezing_pct: float | None = None
    tremor_pct: float | None = None


class Change(BaseEvent):
    """A sustained shift from a person's own baseline. It has the times of the day that confirmed it."""

    type: Literal["change"] = "change"
    person: str
    date: datetime.date
    since: datetime.date
    """The first of the recent days that lay beyond the limit. The next baseline starts here."""
    measure: DayMeasure
    """A field of `day`, whose unit the values below have."""
    direction: Literal["up", "down"]
    baseline: float
    """The median of the baseline's days."""
    recent: float
    """The median of the days from `since`."""
    spread: float
    """The standard deviation of the baseline's days."""
    detectable_change: float
    detectable_change_is_measured: bool
    """False if no reliability study covers the measure, so that a stated floor stood in."""
