"""Compares one person's trials: repeats of a test, and pairs of tests."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from edge.clinical.change import load_changes
from edge.stamp import significant
from protocols.change import DetectableChanges, change_key
from protocols.clinical import PAIRINGS
from protocols.events import Comparison, Event, Trial
from protocols.events.trials import ComparisonKind, Measures
from protocols.samples import Placement, Side

MAX_TRIALS = 2  # Of one test. More are taken for different people's.

_FORMULAS: dict[ComparisonKind, Callable[[float, float], float | None]] = {
    "mean": lambda first, second: (first + second) / 2,
    "difference": lambda first, second: second - first,
    "dual_task_cost_pct": lambda plain, dual: 100 * (dual - plain) / abs(plain) if plain else None,
    "romberg_ratio": lambda eyes_open, eyes_closed: eyes_closed / eyes_open if eyes_open else None,
}


def compare(
    events: Iterable[Event], changes: DetectableChanges | None = None, placement: Placement | None = None
) -> list[Comparison]:
    """The mean and difference of each test done twice, and the dual-task cost and Romberg ratio of paired tests.

    Give one person's events. Trials that do not fit are left out, and so is a test with more than two trials.
    Each hand is compared with itself alone. A difference is judged by `changes`, or else by the shipped ones.
    """
    by_side: dict[Side | None, list[Trial]] = defaultdict(list)
    for event in events:
        if isinstance(event, Trial) and not event.missing:
            by_side[event.side].append(event)
    changes = changes or load_changes()
    return [comparison for trials in by_side.values() for comparison in _of_one_side(trials, changes, placement)]


def _of_one_side(fitting: Sequence[Trial], changes: DetectableChanges, placement: Placement | None) -> list[Comparison]:
    by_test: dict[str, list[Trial]] = defaultdict(list)
    for trial in fitting:
        by_test[trial.test].append(trial)
    tests = {test: trials for test, trials in by_test.items() if len(trials) <= MAX_TRIALS}
    comparisons = []
    for trials in tests.values():
        if len(trials) == MAX_TRIALS:
            pair = trials, trials[0].measures, trials[1].measures
            judged = {"beyond_noise": _beyond_noise(trials[0], trials[1], changes, placement)}
            comparisons += [_comparison("mean", *pair), _comparison("difference", *pair).model_copy(update=judged)]
    for pairing in PAIRINGS:
        if (plain := tests.get(pairing.plain)) and (harder := tests.get(pairing.harder)):
            comparisons.append(_comparison(pairing.kind, plain + harder, _mean(plain), _mean(harder)))
    return comparisons


def _beyond_noise(
    first: Trial, second: Trial, changes: DetectableChanges, placement: Placement | None
) -> dict[str, bool]:
    return {
        name: change.is_exceeded(one, other)
        for name, one in first.measures.items()
        if one is not None
        and (other := second.measures.get(name)) is not None
        and (change := changes.find(change_key(first.test, name), placement, first.test))
    }


def _mean(trials: Sequence[Trial]) -> Measures:
    return _combine("mean", trials[0].measures, trials[-1].measures)


def _combine(kind: ComparisonKind, first: Measures, second: Measures) -> Measures:
    combined: Measures = {}
    for name in first | second:
        one, other = first.get(name), second.get(name)
        value = None if one is None or other is None else _FORMULAS[kind](one, other)
        combined[name] = None if value is None else significant(value)
    return combined


def _comparison(kind: ComparisonKind, trials: Sequence[Trial], first: Measures, second: Measures) -> Comparison:
    last = trials[-1]
    return Comparison(
        **last.model_dump(include={"sensor", "source", "start_s", "end_s", "time", "person", "side"}),
        id=f"{last.id}-{kind}",
        simulated=any(trial.simulated for trial in trials),
        kind=kind,
        tests=list(dict.fromkeys(trial.test for trial in trials)),
        trials=[trial.id for trial in trials],
        measures=_combine(kind, first, second),
    )
