"""The paper's columns, and the parts of them that it sets against the whole."""

from collections.abc import Sequence

from edge.models.trial_features import DIFFERENCE, MEAN, NUMBERED, describe
from protocols.clinical import HAND_TESTS
from trainer.cohorts.table import Table
from trainer.learn.scaling import single, usable_columns
from trainer.studies.recipe.columns import standard

TRIALS = {"First trial alone": NUMBERED[0], "Mean of trials alone": MEAN, "Difference of trials alone": DIFFERENCE}


def movement(table: Table) -> list[str]:
    """Returns the movement features without duplicates, such as one trial's mean, which a forest would count twice."""
    features = table.features[standard(list(table.features), demographics=False)]
    x, first = single(features.to_numpy(float)), dict[bytes, str]()
    for column in usable_columns(x):
        first.setdefault(x[:, column].tobytes(), features.columns[column])
    return list(first.values())


def ablations(names: Sequence[str]) -> dict[str, list[str]]:
    """Returns the columns of each test alone, and of each use of the trials. Hands' trials are averaged already."""
    parts = {name: describe(name) for name in names}
    tests = dict.fromkeys(part.test for part in parts.values() if part.test)
    sets = {f"{test} alone": [name for name in names if parts[name].test == test] for test in tests}
    if any(part.trial == DIFFERENCE for part in parts.values()):
        mobility = [name for name in names if parts[name].test not in HAND_TESTS]
        sets |= {title: [name for name in mobility if parts[name].trial == trial] for title, trial in TRIALS.items()}
    return {title: chosen for title, chosen in sets.items() if 0 < len(chosen) < len(names)}
