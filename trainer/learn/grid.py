"""The base models: 11 GLMs, 100 forests, 100 boosted models, 16 of XGBoost and 100 networks, as many as the paper's.

The values are ours. Each list starts with its safest value for a few hundred people, since small grids take the first.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product, zip_longest
from typing import Any

from sklearn.ensemble import GradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier
from xgboost import XGBClassifier

NETWORK_STEPS = 60  # Stopping early is part of a small network's regularisation.


@dataclass(frozen=True, slots=True)
class Family:
    make: Callable[..., Any]
    """Takes the number of trees, then scikit-learn's keywords."""
    options: dict[str, tuple[Any, ...]]

    def choices(self) -> list[dict[str, Any]]:
        return [dict(zip(self.options, values, strict=True)) for values in product(*self.options.values())]


# Classes are balanced before fitting, so boosting starts from even odds.
FAMILIES = {
    "glm": Family(
        lambda _, **options: LogisticRegression(solver="newton-cholesky", **options),
        {"C": (1, 0.03, 0.3, 0.1, 3, 0.01, 10, 0.003, 30, 0.001, 100)},
    ),
    "neural_network": Family(
        lambda _, **options: MLPClassifier(solver="lbfgs", max_iter=NETWORK_STEPS, **options),
        {
            "activation": ("tanh", "relu"),
            "alpha": (1, 3, 0.3, 10, 0.1),
            "hidden_layer_sizes": ((8,), (16, 8), (4,), (16,), (32,), (64,), (8, 4), (8, 8), (32, 16), (16, 16, 16)),
        },
    ),
    "xgboost": Family(
        lambda trees, **options: XGBClassifier(n_estimators=trees, base_score=0.5, max_bin=64, n_jobs=1, **options),
        {"learning_rate": (0.15, 0.3), "subsample": (0.8, 1), "colsample_bytree": (0.6, 1), "max_depth": (2, 4)},
    ),
    "random_forest": Family(
        lambda trees, **options: RandomForestClassifier(trees, n_jobs=1, **options),
        {"max_features": ("sqrt", 1, 0.5, 1.0), "max_depth": (8, 3, 5, 12, 20), "min_samples_leaf": (3, 1, 10, 5, 2)},
    ),
    "gradient_boosting": Family(
        lambda trees, **options: GradientBoostingClassifier(n_estimators=trees, init="zero", **options),
        {
            "max_features": ("sqrt", None),
            "subsample": (1.0, 0.7),
            "learning_rate": (0.1, 0.05, 0.2, 0.02, 0.3),
            "max_depth": (3, 1, 2, 4, 6),
        },
    ),
}


@dataclass(frozen=True, slots=True)
class Candidate:
    family: str
    options: dict[str, Any]

    @property
    def name(self) -> str:
        return f"{self.family}({', '.join(f'{key}={value}' for key, value in self.options.items())})"

    def make(self, trees: int, seed: int) -> Any:
        return FAMILIES[self.family].make(trees, random_state=seed, **self.options)


def grid(size: int) -> list[Candidate]:
    """Returns the first `size` models, taking one of each family in turn."""
    families = [[Candidate(name, options) for options in family.choices()] for name, family in FAMILIES.items()]
    return [candidate for turn in zip_longest(*families) for candidate in turn if candidate][:size]
