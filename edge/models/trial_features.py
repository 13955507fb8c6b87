"""The columns of a feature table, named once for the gateway and the trainer alike.

    <test>.<trial>.<segment>.<channel>.<feature>    tug.1.turn.acc_v.rms, tug.mean.whole.acc_ap+acc_v.cross_correlation
    <test>.<trial>.measures.<name>                  tug.2.measures.turn_duration_s
    <test>.difference.…                             the second trial less the first, which `differences` adds
    <test>.<hand>.whole.<channel>.<feature>         of a hand's task: <hand> is the mean, max or min of the two hands
    <test>.<hand>.measures.<name>                   rest.max.measures.tremor_hz
    person.<name>                                   person.age

Any other name comes from a user's own table.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from math import isnan, nan
from statistics import fmean
from typing import Any, NamedTuple

from protocols.clinical import HAND_TESTS, TESTS
from protocols.events import Trial

NUMBERED = ("1", "2")  # The papers record each test twice.
MEAN = "mean"
DIFFERENCE = "difference"
OVER_HANDS: dict[str, Callable[[Iterable[float]], float]] = {
    MEAN: fmean,
    "max": max,
    "min": min,
}  # Disease may begin on either side, so no column names one.
WHOLE = "whole"  # The segment that is the unsegmented trial.
MEASURES = "measures"  # In place of a segment, for the kinesiological measures.
PERSON = "person"  # In place of a test, for demographics.


class FeatureName(NamedTuple):
    test: str | None
    trial: str | None
    """Of a hand's task, a key of `OVER_HANDS`."""
    segment: str | None
    """A segment's name, `WHOLE` or `MEASURES`."""
    channel: str | None
    feature: str
    """Of a demographic or a user's own column, its full name."""


def describe(name: str) -> FeatureName:
    match name.split("."):
        case [test, trial, *rest] if test in TESTS and trial in (
            OVER_HANDS if test in HAND_TESTS else (*NUMBERED, MEAN, DIFFERENCE)
        ):
            if len(rest) == 2 and rest[0] == MEASURES:
                return FeatureName(test, trial, MEASURES, None, rest[1])
            if len(rest) == 3 and rest[0] in (WHOLE, *TESTS[test].segments):
                return FeatureName(test, trial, rest[0], rest[1], rest[2])
    return FeatureName(None, None, None, None, name)


def trial_features(trials: Mapping[str, Sequence[Trial]]) -> dict[str, float]:
    """One person's row, from the first two trials of each test. A trial that does not fit keeps its place, as NaN.

    The mean is over the trials that have the value. What neither has may be absent rather than NaN.
    Of a hand's task, it is the first two trials of each hand.
    """
    row: dict[str, float] = {}
    for test, done in trials.items():
        if test in HAND_TESTS:
            row |= _over_hands(test, done)
            continue
        first, second = [*map(_values, done[: len(NUMBERED)]), {}, {}][: len(NUMBERED)]
        for name in first | second:
            one, other = first.get(name, nan), second.get(name, nan)
            mean = other if isnan(one) else one if isnan(other) else (one + other) / 2
            for trial, value in zip((*NUMBERED, MEAN), (one, other, mean), strict=True):
                row[f"{test}.{trial}.{name}"] = value
    return row


def differences(row: Mapping[str, Any]) -> dict[str, Any]:
    """The second trial less the first, of a row's numbers or a table's columns. Those that it has are not repeated."""
    found = {}
    for name in row:
        test, _, rest = name.partition(f".{NUMBERED[1]}.")
        first, difference = f"{test}.{NUMBERED[0]}.{rest}", f"{test}.{DIFFERENCE}.{rest}"
        if test in TESTS and first in row and difference not in row:
            found[difference] = row[name] - row[first]
    return found


def _over_hands(test: str, done: Sequence[Trial]) -> dict[str, float]:
    """Each hand's trials are averaged first. With one hand, or no side given, all three columns are that hand's."""
    sides = dict.fromkeys(trial.side for trial in done)
    hands = [[_values(trial) for trial in done if trial.side == side][: len(NUMBERED)] for side in sides]
    row = {}
    for name in dict.fromkeys(name for hand in hands for values in hand for name in values):
        known = ([values[name] for values in hand if not isnan(values.get(name, nan))] for hand in hands)
        means = [fmean(values) for values in known if values]
        for how, combine in OVER_HANDS.items():
            row[f"{test}.{how}.{name}"] = combine(means) if means else nan
    return row


def _values(trial: Trial) -> dict[str, float]:
    parts = {MEASURES: trial.measures, WHOLE: trial.features} | {each.name: each.features for each in trial.segments}
    return {
        f"{part}.{name}": nan if value is None else value
        for part, values in parts.items()
        for name, value in (values or {}).items()
    }
