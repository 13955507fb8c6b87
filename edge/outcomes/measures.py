"""The daily measures that are followed over time, and the least change in each that counts."""

from typing import NamedTuple

from protocols.change import DetectableChange, DetectableChanges
from protocols.events import Day
from protocols.events.days import DayMeasure

MIN_WORN_S = 4 * 3600  # Less shows one errand or one dose of medicine, and not the day.
FLOOR_PCT = 20.0  # Of the baseline, where no reliability study gives a minimal detectable change. Our choice.


class ChangeFloor(NamedTuple):
    absolute: float
    """The least change that counts near zero, where `FLOOR_PCT` is nothing. In the measure's unit, and our choice."""
    trial_key: str | None = None
    """The same measure in a file of minimal detectable changes."""


MEASURES: dict[DayMeasure, ChangeFloor] = {
    "speed_mps": ChangeFloor(0.1, "walk.speed_mps"),
    "steps_per_h": ChangeFloor(30.0),
    "turns_per_h": ChangeFloor(3.0),
    "rises_per_h": ChangeFloor(0.5),
    "freezing_pct": ChangeFloor(0.2),
    "tremor_pct": ChangeFloor(2.0),
}


def usable_value(day: Day, measure: DayMeasure) -> float | None:
    """The day's value of the measure, or None if its sensor was not worn for long enough."""
    worn_s = day.arm_worn_s if measure == "tremor_pct" else day.body_worn_s
    return getattr(day, measure) if worn_s >= MIN_WORN_S else None


def detectable_change(measure: DayMeasure, level: float, changes: DetectableChanges) -> tuple[float, bool]:
    """The least change that counts at this level, and whether a study measured it."""
    key, floor = f"day.{measure}", MEASURES[measure]
    measured = changes.find(key) or changes.find(floor.trial_key or key)
    entry = measured or DetectableChange(key=key, absolute=floor.absolute, relative_pct=FLOOR_PCT)
    return entry.limit(level), measured is not None
