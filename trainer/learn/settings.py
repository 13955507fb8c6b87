"""How large a study is."""

from dataclasses import dataclass
from typing import Self

from protocols.errors import KinegateError

PAPER_MODELS = 327  # The base models of Khalil et al. 2024.
LEAST = {"models": 1, "folds": 2, "repeats": 1, "trees": 1, "ranking_trees": 1, "resamples": 100, "seed": 0}


@dataclass(frozen=True, slots=True)
class Settings:
    models: int = 8
    """How many base models the super learner tries."""
    folds: int = 5
    repeats: int = 5
    trees: int = 50
    """In each forest and boosted model of the grid."""
    ranking_trees: int = 500
    """In the forest that ranks the features."""
    resamples: int = 10_000
    seed: int = 0

    def __post_init__(self) -> None:
        for name, least in LEAST.items():
            if getattr(self, name) < least:
                raise KinegateError(f"{name} is {getattr(self, name)}; give {least} or more")
        if self.models > PAPER_MODELS:
            raise KinegateError(f"the grid has {PAPER_MODELS} models, not {self.models}; ask for fewer")

    @classmethod
    def quick(cls) -> Self:
        """Returns the settings for one model of each family, and one repeat."""
        return cls(models=5, repeats=1, trees=25, ranking_trees=200)
