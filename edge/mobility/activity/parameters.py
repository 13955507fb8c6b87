"""What a researcher can set about activity."""

from pydantic import Field

from edge.parameters import TaskParameters


class ActivityParameters(TaskParameters):
    min_lying_deg: float = Field(default=70.0, ge=30, le=120)
    """The least tilt from upright that is lying. The lower back of someone slumped in an armchair stays under it."""
    min_reclining_deg: float = Field(default=20.0, ge=5, le=70)
    """The least tilt from upright that shows a still wearer to be sitting. Standing stays under it."""
    not_worn_after_s: float = Field(default=300.0, ge=10, le=86_400)
    """A sensor that is motionless for this long is not worn, or for three times as long if the wearer lay down."""
    max_span_s: float = Field(default=120.0, ge=4, le=600)
    """An activity that lasts longer is published in parts."""
