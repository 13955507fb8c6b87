"""What a researcher can set about turns."""

from pydantic import Field

from edge.parameters import TaskParameters


class TurnParameters(TaskParameters):
    min_angle_deg: float = Field(default=45.0, ge=25, le=360)
    """The least turn. Smaller changes of heading are veering, and the pelvis swings this way with every stride."""
    min_angle_without_gravity_deg: float = Field(default=75.0, ge=25, le=360)
    """The least turn from a gyroscope alone, to which the lean of a rise looks like a small turn."""
    max_duration_s: float = Field(default=60.0, ge=5, le=120)
    """A turn that lasts longer is cut here."""
