"""One set of measures from several events of one type."""

from collections.abc import Iterable, Sequence
from functools import cache

from edge.stamp import significant
from protocols.events import Event, Walk
from protocols.events.base import BaseEvent
from protocols.events.trials import Measures

_NOT_MEASURES = {*BaseEvent.model_fields, "height_m"}


def pooled(events: Sequence[Event], weights: Sequence[float] | None = None) -> Measures:
    """Return the weighted mean of each real-valued measure, over the events that have it."""
    if not events:
        return {}
    weighted = list(zip(events, [1.0] * len(events) if weights is None else weights, strict=True))
    measures: Measures = {}
    for name in _measure_names(type(events[0])):
        total = shares = 0.0
        for event, weight in weighted:
            if (value := getattr(event, name)) is not None:
                total, shares = total + weight * value, shares + weight
        measures[name] = significant(total / shares) if shares else None
    return measures


@cache
def _measure_names(kind: type[BaseEvent]) -> list[str]:
    fields = kind.model_fields.items()
    return [name for name, field in fields if name not in _NOT_MEASURES and field.annotation in (float, float | None)]


def pooled_walks(events: Iterable[Event], start_s: float, end_s: float) -> Measures:
    """Return the measures of the walks that lie mostly in this span, weighted by their steps."""
    walks = [each for each in events if isinstance(each, Walk) and start_s < (each.start_s + each.end_s) / 2 < end_s]
    return pooled(walks, [len(walk.heel_strikes_s or ()) for walk in walks])
