"""Reports of what limits the measures."""

from typing import Literal

from protocols.events.base import BaseEvent

Problem = Literal[
    "gap",
    "lost_samples",
    "low_rate",
    "no_accelerometer",
    "no_gyroscope",
    "wrong_units",
    "saturated",
    "stuck",
    "loose",
    "remounted",
    "too_short",
    "unsupported_placement",
    "model_abstained",
    "disconnected",
    "bad_packets",
    "low_battery",
    "internal_error",
    "events_lost",
    "storage_damaged",
    "clock_set",
    "impossible",
]


class Quality(BaseEvent):
    """Something that limits what can be measured."""

    type: Literal["quality"] = "quality"
    problem: Problem
    message: str
    """What was wrong and what to do, for people to read."""
    count: int | None = None
    """How many gaps a `gap` event sums up, from the start of the first to the end of the last. Otherwise null."""
    lost_s: float | None = None
    """The time lost in those gaps."""
