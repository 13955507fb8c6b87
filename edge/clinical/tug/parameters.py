"""What a researcher can set about the Timed Up and Go."""

from pydantic import Field

from edge.parameters import TaskParameters


class TugParameters(TaskParameters):
    min_duration_s: float = Field(default=4.0, ge=1, le=60)
    """The quickest test. Real ones take 5 to 120 s, and both limits leave room for error."""
    max_duration_s: float = Field(default=130.0, ge=10, le=150)
    """The slowest test."""
    min_steps: int = Field(default=4, ge=1, le=100)
    """The fewest steps: three metres each way, less those that hide in the rise and the sit."""
    min_first_turn_deg: float = Field(default=135.0, gt=70, le=180)
    """The least turn at the line."""
    min_last_turn_deg: float = Field(default=90.0, gt=70, le=180)
    """The least turn at the chair. The rest of it may be made while sitting down."""
