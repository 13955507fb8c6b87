"""An event in words, by its row in the table. Only the types that are more than a list of values have a case here."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from edge.wording.events import EVENT_STYLES
from edge.wording.measures import (
    FormattedValue,
    Measure,
    format_significant,
    lower_first,
    measure,
    spaced,
    upper_first,
)
from protocols.clinical import TITLES
from protocols.events import (
    Activity,
    Asymmetry,
    Change,
    Comparison,
    Event,
    HandTask,
    Influence,
    Phase,
    Quality,
    RestTremor,
    Score,
    Stance,
    Trial,
    Tug,
    Turn,
    Walk,
)
from protocols.events.trials import ComparisonKind
from protocols.samples import Side

NOTICE = "Kinegate is research software, not a medical device: a model's output is not a diagnosis."
FALL_NOTICE = "Tested only on acted falls, Kinegate misses some and invents others. Nobody's safety may rest on it."


class ComparisonWording(NamedTuple):
    title: str
    phrase: str
    """With `{0}` for the first test and `{1}` for the last."""


COMPARISONS: dict[ComparisonKind, ComparisonWording] = {
    "mean": ComparisonWording("Mean of two trials", "mean of {0}"),
    "difference": ComparisonWording("Second trial less the first", "difference of {0}, second less first"),
    "dual_task_cost_pct": ComparisonWording("Dual-task cost", "dual-task cost of {1} over {0}"),
    "romberg_ratio": ComparisonWording("Romberg ratio", "Romberg ratio of {1} over {0}"),
}


def summary(event: Event) -> str:
    """The event in one line, without its type or times. Tests keep the names that `--test` takes."""
    values = phrases(event)
    side = getattr(event, "side", None)
    match event:
        case Activity():
            return f"{event.activity}: {'begins' if event.is_new else 'goes on'}"
        case Trial() if event.missing:
            return f"does not fit {event.test}: {'; '.join(event.missing)}"
        case HandTask() if event.probability is not None:
            return f"{_sided(event.task, side)} (recognised, {format_probability(event.probability)}): {values}"
        case RestTremor():
            return f"{_sided(event.period, side)}: {values}"
        case Asymmetry():
            return f"{event.task}, right against left: {values}"
        case Comparison():
            what = COMPARISONS[event.kind].phrase.format(_sided(event.tests[0], side), event.tests[-1])
            return "; ".join(filter(None, (f"{what}: {values}", beyond_noise(event))))
        case Score():
            return _score_summary(event)
        case Quality():
            return f"{event.problem}: {event.message}"
        case Change():
            label = lower_first(measure(event.measure, "day").label)
            return f"{label} {change_range(event)}, since {event.since}"
    word = _headline_word(event)
    return ": ".join(filter(None, (word and _sided(word, side), values)))


def headline(event: Event) -> str | None:
    """The word that says which kind this event is, as a title: "Finger tapping", "Not worn". Most types have none."""
    if (word := _headline_word(event)) is None:
        return None
    return title_of_test(word) if isinstance(event, Trial | HandTask | Asymmetry) else upper_first(spaced(word))


def phrases(event: Event) -> str:
    """The event's leading values as a list in a sentence."""
    return ", ".join(value.phrase for value in leading_values(event).values())


def leading_values(event: Event) -> dict[str, FormattedValue]:
    """Those of the leading measures in the event's row that have a value, in order and by field."""
    raw = _raw_values(event)
    names = [name for name in EVENT_STYLES[event.type].measures if raw.get(name) is not None]
    if isinstance(event, Comparison | Asymmetry):
        return {name: _relative_value(event, measure(name), raw[name]) for name in names}
    values = {name: measure(name, event.type).format(raw[name]) for name in names}
    match event:
        case Turn():
            size = measure("angle_deg").format(abs(event.angle_deg))
            angle = f"{size.text} {event.direction or 'in an unknown direction'}"
            values["angle_deg"] = FormattedValue(size.label, angle, "", angle, is_word=True)
        case Stance() if not event.seen_standing:
            values["seen_standing"] = measure("may_be_seated").format(True)
        case RestTremor(period="episode"):  # Its shares are always 100%.
            values = {name: value for name, value in values.items() if not name.endswith("_pct")}
        case HandTask() | Trial() if "tremor_hz" not in values and "tremor_constancy_pct" in raw:
            is_known = values.pop("tremor_constancy_pct", None) is not None
            word, phrase = ("None", "no tremor") if is_known else ("Unknown", "tremor unknown")
            values["tremor_hz"] = FormattedValue(measure("tremor_hz").label, word, "", phrase, is_word=True)
    return values


def is_listed(event: Event) -> bool:
    """Whether the event gets a line in a list for people. An activity gets one only when it begins."""
    return not isinstance(event, Activity) or event.is_new


def has_band(event: Event) -> bool:
    """Whether the event is drawn over the signal. An hour of rest tremor is a sum of episodes that are."""
    return EVENT_STYLES[event.type].lane is not None and not (isinstance(event, RestTremor) and event.period == "hour")


def names_a_model(event: Event) -> bool:
    """Whether the event is a model's output, which is shown with a caution."""
    return "model" in type(event).model_fields


def phases_of(event: Event) -> list[Phase]:
    """The phases of a Timed Up and Go, or the segments of a trial. Other events have none."""
    return event.phases if isinstance(event, Tug) else event.segments if isinstance(event, Trial) else []


def phase_label(name: str) -> str:
    return EVENT_STYLES[name].label if name in EVENT_STYLES else upper_first(spaced(name))


def title_of_test(test: str) -> str:
    return TITLES.get(test) or upper_first(spaced(test))


def beyond_noise(comparison: Comparison) -> str | None:
    """Which measures changed by more than their minimal detectable change. None if none was judged."""
    if not (judged := comparison.beyond_noise):
        return None
    changed = ", ".join(lower_first(measure(name).label) for name, exceeded in judged.items() if exceeded)
    return f"beyond noise, of {len(judged)} judged: {changed or 'none'}"


def change_range(change: Change) -> str:
    """Such as "from 0.95 to 0.72 m/s"."""
    row = measure(change.measure, "day")
    return f"from {row.number(change.baseline)} to {row.format(change.recent).text}"


def influence_cells(influence: Influence) -> tuple[str, str, str, str]:
    """The feature's name, its value, its typical value, and its effect on the score."""
    effect = replace(measure("probability"), is_signed=True).number(influence.effect)
    return influence.feature, format_significant(influence.value), format_significant(influence.typical), effect


def format_probability(probability: float) -> str:
    return measure("probability").number(probability)


def _raw_values(event: Event) -> Mapping[str, Any]:
    if isinstance(event, Trial | Comparison):
        return event.measures
    if isinstance(event, Asymmetry):
        return event.asymmetry_pct
    return {"duration_s": round(event.end_s - event.start_s, 6)} | dict(event)


def _headline_word(event: Event) -> str | None:
    if isinstance(event, Walk):
        return None if event.kind == "level" else event.kind
    field = EVENT_STYLES[event.type].headline
    word = getattr(event, field) if field else None
    return None if word is None else str(word)


def _relative_value(event: Comparison | Asymmetry, row: Measure, value: float) -> FormattedValue:
    """A measure that sets two trials or hands against each other. It may have lost its unit, so it keeps its label."""
    if isinstance(event, Asymmetry):
        return Measure(row.label, "%", 0, is_signed=True).format(value)
    match event.kind:
        case "dual_task_cost_pct":
            return Measure(row.label, "%", 1, is_signed=True).format(value)
        case "romberg_ratio":
            ratio = Measure(row.label, "", 2, f"{lower_first(row.label)} ×{{}}").format(value)
            return replace(ratio, value=f"×{ratio.value}")
        case _:
            return Measure(row.label, row.unit, row.decimals, is_signed=event.kind == "difference").format(value)


def _score_summary(score: Score) -> str:
    if score.abstained:
        return f"{score.model} abstains: {score.abstained}"
    if score.value is not None:
        return f"{score.model}: {format_significant(score.value)}"
    if score.probability is None:
        return f"{score.model}: {score.label}"
    probability = format_probability(score.probability)
    if score.threshold is None:
        return f"{score.model}: {score.label} (probability {probability})"
    threshold = format_probability(score.threshold)
    return f"{score.model}: {score.label} (probability of {score.positive} {probability}, threshold {threshold})"


def _sided(what: str, side: Side | None) -> str:
    return f"{what}, {side}" if side else what
