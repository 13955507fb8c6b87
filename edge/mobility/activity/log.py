"""The activity lately, as the other detectors read it."""

from collections import deque
from itertools import pairwise

from protocols.events.activity import ActivityName
from protocols.samples import Floats

MAX_CHANGES = 1024  # More than the longest trial has.


class ActivityLog:
    """Get the stream's own with `run.context.across_gaps(ActivityLog)`.

    Activity is known a few seconds late. Until then, the latest is taken to go on.
    """

    def __init__(self) -> None:
        self.upright: Floats | None = None
        """Up in the sensor's axes while the wearer is upright, once that is known."""
        self._changes: deque[tuple[int, ActivityName]] = deque([(0, "unknown")], maxlen=MAX_CHANGES)

    @property
    def latest(self) -> ActivityName:
        return self._changes[-1][1]

    def add(self, start: int, activity: ActivityName) -> None:
        """Note the activity from the sample `start` on."""
        if activity != self.latest:
            self._changes.append((start, activity))

    def at(self, sample: int) -> ActivityName:
        return next((activity for start, activity in reversed(self._changes) if start <= sample), "unknown")

    def share(self, start: int, stop: int, *activities: ActivityName) -> float:
        """The share of the samples from `start` to `stop` that were spent in any of these activities."""
        total = 0
        for (end, _), (begin, activity) in pairwise([(stop, "unknown"), *reversed(self._changes)]):
            if activity in activities:
                total += max(min(end, stop) - max(begin, start), 0)
            if begin <= start:
                break
        return total / max(stop - start, 1)
