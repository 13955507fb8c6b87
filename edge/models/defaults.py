"""The models that are on unless others are named."""

from collections.abc import Collection

from protocols.samples import ON_ARM, Placement

DEFAULT_MODELS = ("freeze",)
HAND_MODELS = ("hand-task", "hand-pd", "hand-differential")  # The defaults for a sensor on the wrist or hand.


def default_models(placements: Collection[Placement]) -> list[str]:
    """The names of the default models for these placements alone, so that nobody pays in memory for the others."""
    names: list[str] = []
    if any(placement not in ON_ARM for placement in placements):
        names += DEFAULT_MODELS
    if any(placement in ON_ARM for placement in placements):
        names += HAND_MODELS
    return names
