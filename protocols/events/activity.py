"""What the wearer is doing."""

from typing import Literal

from protocols.events.base import BaseEvent

ActivityName = Literal["lying", "sitting", "standing", "walking", "running", "cycling", "other", "unknown", "not_worn"]


class Activity(BaseEvent):
    """One activity. Spans do not overlap and cover all samples, and one that goes on comes in consecutive parts."""

    type: Literal["activity"] = "activity"
    activity: ActivityName
    """`walking` includes stairs. `other` is any other vigorous movement, such as rowing or jumping."""
    duration_s: float
    is_new: bool
    """False if it only goes on from the span before."""
