"""The columns of the models that the paper sets against its standard one."""

import pandas as pd

from edge.models.trial_features import MEASURES, WHOLE, describe
from trainer.studies.recipe.columns import standard


def ablations(features: pd.DataFrame, *, demographics: bool) -> dict[str, list[str]]:
    """Returns the columns of each of the paper's ablations that has movement and differs from the standard model."""
    parts = {name: describe(name) for name in features}
    usual = set(standard(list(parts), demographics=demographics))
    shared = {name for name in usual if parts[name].test is None}
    measures = {name for name, part in parts.items() if part.segment == MEASURES}
    tests = dict.fromkeys(part.test for part in parts.values() if part.test)
    sets = {
        "unsegmented": shared | {name for name, part in parts.items() if part.segment == WHOLE},
        "with_kinesiological_measures": usual | measures,
        **{f"{test}_alone": shared | {name for name in usual if parts[name].test == test} for test in tests},
        "durations_alone": {name for name in measures if name.endswith("duration_s")},
    }
    movement = {name for name in features.columns[features.max() > features.min()] if parts[name].test}
    return {
        title: [name for name in parts if name in chosen]
        for title, chosen in sets.items()
        if chosen & movement and chosen != usual
    }
