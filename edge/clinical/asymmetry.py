"""Pairs one person's left and right hands in the same task."""

from collections import defaultdict, deque

from edge.hand.measures import MEASURES
from edge.stamp import significant
from protocols.events import Asymmetry, HandTask
from protocols.samples import Side, Stream

MAX_APART_S = 300.0  # An examiner tests one hand and then the other. Over longer, the wearer's state changes.
MAX_WAITING = 256  # Of one task and hand. The oldest is forgotten, so that a lone sensor takes fixed memory.


class HandPairs:
    def __init__(self) -> None:
        self._waiting: dict[tuple[str, Side], deque[HandTask]] = defaultdict(lambda: deque(maxlen=MAX_WAITING))

    def forget(self) -> None:
        self._waiting.clear()

    def add(self, event: HandTask, stream: Stream) -> list[Asymmetry]:
        """Pairs each task once, with the other hand's nearest in time, or its earliest if they share no clock."""
        if event.side is None:
            return []
        others = self._waiting[event.task, "left" if event.side == "right" else "right"]
        other = min(others, key=lambda other: _gap_s(other, event), default=None)
        if other is None or (event.source is None and _gap_s(other, event) > MAX_APART_S):
            self._waiting[event.task, event.side].append(event)
            return []
        others.remove(other)
        return [_asymmetry(other, event, stream.person)]


def _gap_s(one: HandTask, other: HandTask) -> float:
    return abs((one.time - other.time).total_seconds()) if one.time and other.time else 0.0


def _asymmetry(earlier: HandTask, later: HandTask, person: str | None) -> Asymmetry:
    hands = (earlier, later) if earlier.side == "left" else (later, earlier)
    left, right = ({name: getattr(hand, name) for name in MEASURES} for hand in hands)
    return Asymmetry(
        **later.model_dump(include={"sensor", "source", "start_s", "end_s", "time", "task"}),
        id=f"{later.id}-asymmetry",
        simulated=earlier.simulated or later.simulated,
        person=person,
        hand_tasks=[hand.id for hand in hands],
        left=left,
        right=right,
        asymmetry_pct={name: _index_pct(left[name], right[name]) for name in MEASURES},
    )


def _index_pct(left: float | None, right: float | None) -> float | None:
    if left is None or right is None:
        return None
    return significant(100 * (right - left) / (abs(right) + abs(left))) if left != right else 0.0
