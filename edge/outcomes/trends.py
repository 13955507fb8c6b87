"""A person's days beside their baselines, as the page and the report show them."""

from collections.abc import Sequence

from pydantic import BaseModel

from edge.outcomes.measures import MEASURES, usable_value
from edge.outcomes.shifts import Baseline, baseline_of, series_of
from edge.wording.measures import measure
from protocols.change import DetectableChanges
from protocols.events import Change, Day
from protocols.events.days import DayMeasure


class Trend(BaseModel):
    measure: DayMeasure
    label: str
    unit: str
    decimals: int
    values: list[float | None]
    """One for each of `Trends.days`. None where the sensor was worn too little."""
    baseline: Baseline | None


class Trends(BaseModel):
    person: str
    days: list[Day]
    """Oldest first. A date on which the gateway never ran is absent."""
    today: Day | None = None
    """So far. It is not among `days`."""
    measures: list[Trend]
    changes: list[Change]


def trends_of(
    person: str, days: Sequence[Day], changes: Sequence[Change], limits: DetectableChanges, count: int
) -> Trends:
    """The last `count` dates. The baselines come from all the days."""
    shown = [day for day in days if (days[-1].date - day.date).days < count]
    rows = {name: measure(name, "day") for name in MEASURES}
    measures = [
        Trend(
            measure=name,
            label=row.label,
            unit=row.unit,
            decimals=row.decimals or 0,
            values=[usable_value(day, name) for day in shown],
            baseline=baseline_of(series_of(days, name, changes), name, limits),
        )
        for name, row in rows.items()
    ]
    recent = [change for change in changes if shown and change.date >= shown[0].date]
    return Trends(person=person, days=shown, measures=measures, changes=recent)
