"""The columns that a model usually takes, and the groups whose importance is measured."""

from collections import defaultdict
from collections.abc import Sequence

from edge.models.trial_features import MEASURES, PERSON, WHOLE, describe

GROUPINGS = {"test": "test", "phase": "segment", "channel": "channel"}


def standard(names: Sequence[str], *, demographics: bool) -> list[str]:
    """Returns the segments' features, a user's own columns and any demographics.

    A test with no segments gives all its own.
    """
    parts = {name: describe(name) for name in names if demographics or not is_demographic(name)}
    segmented = {part.test for part in parts.values() if part.segment not in (None, WHOLE, MEASURES)}
    return [name for name, part in parts.items() if part.test not in segmented or part.segment not in (WHOLE, MEASURES)]


def groupings(names: Sequence[str]) -> dict[str, dict[str, list[int]]]:
    """Returns the columns of each group. Demographics are one group, and a user's own column is a group by itself."""
    if not any(describe(name).test for name in names):
        return {"feature": {name: [column] for column, name in enumerate(names)}}
    groups: dict[str, dict[str, list[int]]] = {grouping: defaultdict(list) for grouping in GROUPINGS}
    for column, name in enumerate(names):
        part = describe(name)
        for grouping, field in GROUPINGS.items():
            group = "demographics" if is_demographic(name) else getattr(part, field) or part.segment or name
            for member in group.split("+") if part.test else [group]:  # A pair's feature belongs to both channels.
                groups[grouping][member].append(column)
    return groups


def is_demographic(name: str) -> bool:
    return name.startswith(f"{PERSON}.")
