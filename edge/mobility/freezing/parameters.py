"""What a researcher can set about freezing of gait."""

from pydantic import Field

from edge.parameters import TaskParameters


class FreezingParameters(TaskParameters):
    min_probability: float = Field(default=0.6, ge=0, lt=1)
    """An episode counts once the model is surer than this while the legs tremble."""
    min_trembling_s: int = Field(default=2, ge=1, le=30)
    """For how many seconds running both must hold."""
