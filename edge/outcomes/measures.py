"""The daily measures that are followed over time."""

from typing import NamedTuple

from protocols.change import DetectableChange, DetectableChanges
from protocols.events import Day
from protocols.events.days import DayMeasure

MIN_WORN_S = 4 * 3600  # Less shows one errand or one dose of medicine, and not the day.
FLOOR_PCT = 20.0  # Of the baseline, where no reliability study gives a minimal detectable change. Our choice.


class Measure(NamedTuple):
    label: str
    unit: str
    decimals: int
    floor: float
    """The least change worth telling near zero, where `FLOOR_PCT` is nothing. Our choice too."""
    trial_key: str | None = None
    """The same measure in a file of minimal detectable changes."""


MEASURES: dict[DayMeasure, Measure] = {
    "speed_mps": Measure("Gait speed", "m/s", 2, 0.1, "walk.speed_mps"),
    "steps_per_h": Measure("Steps", "per hour worn", 0, 30.0),
    "turns_per_h": Measure("Turns", "per hour worn", 1, 3.0),
    "rises_per_h": Measure("Rises from a seat", "per hour worn", 1, 0.5),
    "freezing_pct": Measure("Freezing", "% of time worn", 2, 0.2),
    "tremor_pct": Measure("Rest tremor", "% of time worn", 1, 2.0),
}


def usable_value(day: Day, measure: DayMeasure) -> float | None:
    """None unless the measure's sensor was worn for long enough."""
    worn_s = day.arm_worn_s if measure == "tremor_pct" else day.body_worn_s
    return getattr(day, measure) if worn_s >= MIN_WORN_S else None


def detectable_change(measure: DayMeasure, level: float, changes: DetectableChanges) -> tuple[float, bool]:
    """The least change that counts at this level, and whether a study measured it."""
    key, about = f"day.{measure}", MEASURES[measure]
    measured = changes.find(key) or changes.find(about.trial_key or key)
    entry = measured or DetectableChange(key=key, absolute=about.floor, relative_pct=FLOOR_PCT)
    return entry.limit(level), measured is not None
