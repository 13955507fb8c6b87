"""What a researcher can set about quiet standing."""

from pydantic import Field

from edge.parameters import TaskParameters


class SwayParameters(TaskParameters):
    """Someone who struggles to balance stays inside the three limits, and a step or a reach does not."""

    min_duration_s: float = Field(default=10.0, ge=10, le=120)
    """The shortest stance. The spectrum needs ten seconds."""
    max_bounce_mps2: float = Field(default=0.4, gt=0, le=5)
    """The largest standard deviation of vertical acceleration within any one second."""
    max_tilt_deg: float = Field(default=5.0, gt=0, le=45)
    """The largest change of tilt in one second."""
    max_twist_deg: float = Field(default=15.0, gt=0, le=90)
    """The largest change of heading in one second."""
