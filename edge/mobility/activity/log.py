"""The activity lately, as the other detectors read it."""

from collections import deque
from collections.abc import Iterator
from typing import Literal, cast

from edge.detector import Run
from protocols.events.activity import ActivityName

MAX_CHANGES = 1024  # More than the longest trial has.

LoggedActivity = ActivityName | Literal["stairs", "riding_seated", "riding_upright", "shaken"]
"""The last three are on a vehicle or a machine."""
_PUBLISHED: dict[str, ActivityName] = {
    "stairs": "walking",
    "riding_seated": "sitting",
    "riding_upright": "standing",
    "shaken": "unknown",
}

OFF_FEET: tuple[LoggedActivity, ...] = (
    "lying",
    "cycling",
    "other",
    "not_worn",
    "riding_seated",
    "riding_upright",
    "shaken",
)
"""In these, no jolt is a step and no change of heading is a turn."""
DOWN: tuple[LoggedActivity, ...] = ("sitting", *OFF_FEET)


class ActivityLog:
    """Get the stream's own with `activity_log`.

    Activity is known a few seconds late. Until then, the latest is taken to go on.
    """

    def __init__(self) -> None:
        self._changes: deque[tuple[int, LoggedActivity]] = deque([(0, "unknown")], maxlen=MAX_CHANGES)

    @property
    def latest(self) -> ActivityName:
        return published_name(self._changes[-1][1])

    def add(self, start: int, activity: LoggedActivity) -> None:
        """Note the activity from the sample `start` on, in place of whatever was thought of that time."""
        changes = self._changes
        while changes and changes[-1][0] >= start:
            changes.pop()
        if not changes or activity != changes[-1][1]:
            changes.append((start, activity))

    def at(self, sample: int) -> ActivityName:
        return published_name(next((name for start, name in reversed(self._changes) if start <= sample), "unknown"))

    def spans(self, start: int, stop: int) -> Iterator[tuple[int, int, LoggedActivity]]:
        """Yield the start, stop and activity of each part of these samples, latest first."""
        for begin, activity in reversed(self._changes):
            if stop <= start:
                return
            if begin < stop:
                yield max(begin, start), stop, activity
                stop = begin

    def share(self, start: int, stop: int, *activities: LoggedActivity) -> float:
        """The share of the samples from `start` to `stop` that were spent in any of these activities."""
        spans = self.spans(start, stop)
        return sum(end - begin for begin, end, name in spans if name in activities) / max(stop - start, 1)

    def is_mostly(self, start: int, stop: int, *activities: LoggedActivity) -> bool:
        return self.share(start, stop, *activities) > 0.5


def activity_log(run: Run) -> ActivityLog:
    return run.context.across_gaps(ActivityLog)


def published_name(activity: LoggedActivity) -> ActivityName:
    return _PUBLISHED.get(activity) or cast(ActivityName, activity)
