"""What a researcher can set about falls."""

from pydantic import Field

from edge.parameters import TaskParameters


class FallParameters(TaskParameters):
    min_impact_mps2: float = Field(default=19.5, ge=12, le=100)
    """The least peak of acceleration. Lying down stays under it, and a sensor that clips at 2 g just reaches it."""
    min_pocket_impact_mps2: float = Field(default=16.5, ge=12, le=100)
    """The same from a pocket. A thigh has less far to fall, and cloth and muscle cushion the phone."""
    min_jolt_mps: float = Field(default=1.0, ge=0, le=5)
    """The least sudden change of speed. The floor stops a body at once, where a bed or the legs brake it gently."""
    min_tilt_deg: float = Field(default=45.0, ge=30, le=120)
    """The least lasting change of posture. After a stumble or a jump, the wearer is still upright."""
    max_rest_mps2: float = Field(default=1.2, gt=0, le=10)
    """The most movement, as RMS, in the pause after a fall. Stirring on the floor is less, and walking on is more."""
    still_down_after_s: float = Field(default=30.0, ge=10, le=3600)
    """Whoever is not on their feet this long after the impact is reported as still down."""
