"""The models that are on unless a config names others."""

from collections.abc import Collection

from edge.config import DEFAULT_MODELS, HAND_MODELS, Config
from protocols.samples import ON_ARM, Placement


def default_models(placements: Collection[Placement]) -> list[str]:
    """Only those for where the sensors are worn, so that nobody pays in memory for the others."""
    names: list[str] = []
    if any(placement not in ON_ARM for placement in placements):
        names += DEFAULT_MODELS
    if any(placement in ON_ARM for placement in placements):
        names += HAND_MODELS
    return names


def configured_models(config: Config, placements: Collection[Placement]) -> list[str]:
    return config.models if "models" in config.model_fields_set else default_models(placements)
