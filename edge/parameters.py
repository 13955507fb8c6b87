"""What the parameters of every task have in common."""

from pydantic import BaseModel, ConfigDict


class TaskParameters(BaseModel):
    """The thresholds of one task that a researcher may set. Its module must not load numba, as the config reads it."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True, use_attribute_docstrings=True
    )
