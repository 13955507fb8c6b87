"""What one sensor saw in a quarter of an hour. Every time zone's midnight falls between two quarters."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple, get_args, get_origin, get_type_hints

from protocols.samples import Placement

QUARTER_MINUTES = 15
QUARTER_S = 60 * QUARTER_MINUTES

Total = Annotated[float, operator.add]
Minutes = Annotated[int, operator.or_]
"""A bit for each minute of the quarter, so that neither a restart nor a second sensor counts a minute twice."""


class Key(NamedTuple):
    person: str
    sensor: str
    placement: Placement
    number: int
    """Quarters since 1970, in UTC."""


@dataclass(slots=True)
class Quarter:
    """Each field's type says how two records of the same quarter merge. Field names are keys in the stored JSON."""

    heard: Minutes = 0
    worn: Minutes = 0
    worn_with_acc: Minutes = 0
    worn_with_gyr: Minutes = 0
    worn_with_freeze_model: Minutes = 0

    steps: Total = 0.0
    timed_steps: Total = 0.0
    timed_steps_by_speed: Total = 0.0
    turns: Total = 0.0
    rises: Total = 0.0
    freezes: Total = 0.0
    freezing_s: Total = 0.0
    arm_worn_s: Total = 0.0
    tremor_s: Total = 0.0

    def __add__(self, other: "Quarter") -> "Quarter":
        return Quarter(**{name: merge(getattr(self, name), getattr(other, name)) for name, merge in _MERGES.items()})


def merge_rules(record: type) -> dict[str, Callable[[Any, Any], Any]]:
    """Return the function that merges each field of a dataclass. Raises `TypeError` if a field's type names none."""
    rules = {}
    for name, hint in get_type_hints(record, include_extras=True).items():
        if get_origin(hint) is not Annotated:
            raise TypeError(f"{record.__name__}.{name} does not say how it merges: make it a Total or Minutes")
        rules[name] = get_args(hint)[1]
    return rules


_MERGES = merge_rules(Quarter)

Quarters = dict[Key, Quarter]


def joined(first: Quarters, second: Quarters) -> Quarters:
    """Return the quarters of both, merged where they have the same key."""
    return first | {key: first[key] + quarter if key in first else quarter for key, quarter in second.items()}
