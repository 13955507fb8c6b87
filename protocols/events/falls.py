"""Falls, and how each one ends. Nobody's safety may rest on these events."""

from typing import Literal

from protocols.events.activity import ActivityName
from protocols.events.base import BaseEvent

Outcome = Literal["back_on_feet", "still_down", "not_worn", "unknown"]


class Fall(BaseEvent):
    """One fall, from just before its impact until the body is at rest. Some falls are missed, and some invented."""

    type: Literal["fall"] = "fall"
    impact_s: float
    """When the hardest impact came, from the stream's first sample."""
    impact_mps2: float
    """The peak of acceleration, with gravity. A sensor with a narrow range or a low rate understates it."""
    tilt_deg: float
    """Between the postures before and after: of the trunk, or of the thigh from a pocket."""
    activity_before: ActivityName


class FallOutcome(BaseEvent):
    """News of a fall, which spans the time since its impact. Each outcome comes at most once for a fall."""

    type: Literal["fall_outcome"] = "fall_outcome"
    fall_id: str
    """The `id` of the `fall`."""
    outcome: Outcome
    """`back_on_feet` is the last news, and may follow any other. `still_down`: not seen to get up in time, which is
    30 s by default. `not_worn`: the sensor lies as still as if nobody wore it. `unknown`: the recording ended or the
    link dropped before the wearer was seen to get up."""
    down_s: float
    """From the impact to this outcome, with any gaps in the signal."""
