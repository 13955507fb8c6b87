"""What a researcher can set about rising and sitting down."""

from pydantic import Field

from edge.parameters import TaskParameters


class TransitionParameters(TaskParameters):
    min_height_m: float = Field(default=0.17, ge=0.03, le=0.8)
    """The least rise or fall of the lower back. A chair gives 0.25 m or more, of which a slow movement hides a part."""
    min_height_after_turn_m: float = Field(default=0.11, ge=0.03, le=0.8)
    """The same for a sit that follows a turn, since the last steps of a walk hide more of it."""
    min_lean_deg: float = Field(default=15.0, ge=3, le=60)
    """The least lean of the trunk. Nobody gets their weight over their feet without one; on stairs there is none."""
    min_pocket_height_m: float = Field(default=0.06, ge=0.03, le=0.8)
    """The least rise or fall of a pocket, which moves less than the hip does."""
    min_thigh_tilt_deg: float = Field(default=15.0, ge=3, le=90)
    """The least lasting tilt of a pocket. A phone high in a loose one follows only some of the thigh's."""
