"""What one sensor saw in a quarter of an hour. Every time zone's midnight falls between two quarters."""

from dataclasses import dataclass, fields
from typing import NamedTuple

from protocols.samples import Placement

QUARTER_MINUTES = 15
QUARTER_S = 60 * QUARTER_MINUTES


class Key(NamedTuple):
    person: str
    sensor: str
    placement: Placement
    number: int
    """Quarters since 1970, in UTC."""


@dataclass(slots=True)
class Quarter:
    # A bit for each minute, so that neither a restart nor a second sensor counts one twice.
    heard: int = 0
    worn: int = 0
    worn_with_acc: int = 0
    worn_with_gyr: int = 0
    worn_with_freeze_model: int = 0

    steps: float = 0.0
    timed_steps: float = 0.0
    timed_steps_by_speed: float = 0.0
    turns: float = 0.0
    rises: float = 0.0
    freezes: float = 0.0
    freezing_s: float = 0.0
    arm_worn_s: float = 0.0
    tremor_s: float = 0.0

    def __add__(self, other: "Quarter") -> "Quarter":
        total = Quarter()
        for field in fields(self):
            mine, theirs = getattr(self, field.name), getattr(other, field.name)
            setattr(total, field.name, mine | theirs if field.type is int else mine + theirs)
        return total


Quarters = dict[Key, Quarter]


def joined(first: Quarters, second: Quarters) -> Quarters:
    return first | {key: first[key] + quarter if key in first else quarter for key, quarter in second.items()}
