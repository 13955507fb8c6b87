"""What a researcher can set about rest tremor through the day."""

from pydantic import Field

from edge.parameters import TaskParameters


class RestTremorParameters(TaskParameters):
    min_episode_s: float = Field(default=5.0, ge=1, le=600)
    """The least tremor in an episode."""
    max_break_s: float = Field(default=5.0, ge=1, le=600)
    """A break this long ends an episode."""
    not_worn_after_s: float = Field(default=600.0, ge=10, le=3600)
    """A sensor that lies perfectly still for this long is not worn. Even a sleeper's wrist stirs sooner."""
