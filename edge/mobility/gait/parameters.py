"""What a researcher can set about walking."""

from pydantic import Field

from edge.parameters import TaskParameters


class GaitParameters(TaskParameters):
    max_break_s: float = Field(default=3.0, ge=1, le=15)
    """The longest time between two steps of one walk. The default is Mobilise-D's."""
    min_steps: int = Field(default=3, ge=3, le=50)
    """The fewest heel strikes in a walk. Three make one stride."""
    min_step_prominence_mps2: float = Field(default=0.45, ge=0.05, le=10)
    """How far a step's peak must stand out. Shifting one's weight gives less."""
    min_firm_step_mps2: float = Field(default=0.7, ge=0.05, le=10)
    """A walk needs three peaks that stand out this far, since fidgeting can make a few weak ones in a row."""
    min_speed_mps: float = Field(default=0.08, ge=0, le=2)
    """The slowest walk. Shifting from foot to foot goes nowhere, and the slowest walkers make twice this."""
    min_dividing_turn_deg: float = Field(default=135.0, ge=45)
    """A turn this large divides a walk in two."""
    step_length_factor: float = Field(default=1.33, ge=0.5, le=3)
    """A step's length over the inverted pendulum's chord. The body also advances in double support."""
