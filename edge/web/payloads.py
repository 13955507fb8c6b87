"""Events and trends as the page receives them: worded and rounded here, so that the browser only lays them out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from edge.outcomes.trends import Trend, Trends
from edge.wording.events import EVENT_STYLES, MOVEMENT_LANE, phase_style
from edge.wording.measures import HOUR_S, FormattedValue, format_significant, measure, spaced, upper_first
from edge.wording.text import (
    COMPARISONS,
    FALL_NOTICE,
    NOTICE,
    beyond_noise,
    change_range,
    format_probability,
    has_band,
    headline,
    influence_cells,
    is_listed,
    leading_values,
    names_a_model,
    phase_label,
    phases_of,
    summary,
    title_of_test,
)
from protocols.events import Change, Comparison, Event, Fall, FallOutcome, HandTask, Phase, Quality, Score, Trial
from protocols.samples import Side

# The feature catalogue would make a test 200 kB.
_NO_FEATURES: Any = {"features": True, **{key: {"__all__": {"features"}} for key in ("phases", "segments")}}

Json = dict[str, object]


@dataclass(frozen=True)
class Table:
    label: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str | None]]


@dataclass(frozen=True)
class Card:
    """The parts of a result's card, from top to bottom. `cards.js` draws those that are there."""

    title: str
    subtitle: str | None = None
    headline: str | None = None
    text: str | None = None
    fault: str | None = None
    values: Sequence[FormattedValue] = ()
    is_first_large: bool = False
    probabilities: Sequence[Json] = ()
    phases: Json | None = None
    note: str | None = None
    details: Table | None = None
    """Folded away at first."""
    notice: str | None = None


def event_types_payload() -> Json:
    """Return what the page needs before any event: the trace's lanes, and the choices in the history's filter."""
    filters: dict[str, list[str]] = {}
    for kind, style in EVENT_STYLES.items():
        for label in style.filters or (style.label,):
            filters.setdefault(label, []).append(kind)
    numbers = sorted({style.lane for style in EVENT_STYLES.values() if style.lane is not None})
    lanes = [
        {"types": [kind for kind, style in EVENT_STYLES.items() if style.lane == lane], "shades": lane == MOVEMENT_LANE}
        for lane in numbers
    ]
    return {"lanes": lanes, "filters": [{"label": label, "types": types} for label, types in filters.items()]}


def event_payload(event: Event) -> Json:
    """Return the event with its line of text, its label on the trace and its card. The last two may be null."""
    style, line = EVENT_STYLES[event.type], summary(event)
    text = event.message if isinstance(event, Quality) else upper_first(spaced(line))
    if names_a_model(event) and not style.card:  # A card has the whole notice.
        text += " (a research measure, not a diagnosis)"
    word = None if isinstance(event, FallOutcome) else headline(event)  # An outcome holds only at its band's end.
    return {
        "event": event.model_dump(mode="json", exclude=_NO_FEATURES),
        "summary": line,
        "label": style.label,
        "colour": style.colour,
        "text": text,
        "is_listed": is_listed(event),
        "band": (word or style.label) if has_band(event) else None,
        "card": _card(event) if style.card else None,
        "is_card_live": style.card == "live",
    }


def trends_payload(trends: Trends) -> Json:
    """Return the fields of `trends`, and under `display` today's totals, the changes and the charts in words."""
    worn_h = [day.worn_s / HOUR_S or None for day in trends.days]
    charts = [_chart(trend.measure, trend.values) | _usual_range(trend) for trend in trends.measures]
    display = {
        "today": list(leading_values(trends.today).values()) if trends.today and trends.today.worn_s else None,
        "changes": [_change(change) for change in trends.changes],
        "charts": [*charts, _chart("worn_h", worn_h)],
    }
    return dict(trends) | {"display": display}


def _change(change: Change) -> Json:
    heading = f"{measure(change.measure, 'day').label} has been {'higher' if change.direction == 'up' else 'lower'}"
    return {"heading": heading, "since": change.since, "range": upper_first(change_range(change))}


def _chart(name: str, values: Sequence[float | None]) -> Json:
    row = measure(name, "day")
    points = [None if value is None else {"value": value, "text": row.number(value)} for value in values]
    return {"label": row.label, "unit": row.unit, "points": points}


def _usual_range(trend: Trend) -> Json:
    if not (baseline := trend.baseline):
        return {"note": "Too few days for a usual range."}
    low, high = map(measure(trend.measure, "day").number, (baseline.low, baseline.high))
    note = f"Usual: {low} to {high}, from {baseline.days} days{'' if baseline.is_complete else ' so far'}."
    return {"baseline": baseline, "note": note}


def _card(event: Event) -> Card:
    values = list(leading_values(event).values())
    match event:
        case Score():
            return _score_card(event)
        case Trial():
            return _trial_card(event, values)
        case HandTask():
            note = None
            if event.probability is not None:
                note = f"Recognised by a model, with probability {format_probability(event.probability)}."
            return Card(_sided_title(event.task, event.side), values=values, note=note)
        case Fall():
            return Card(EVENT_STYLES[event.type].label, values=values, is_first_large=True, notice=FALL_NOTICE)
        case Comparison():
            tests = " against ".join(_sided_title(test, event.side) for test in reversed(event.tests))
            noise = beyond_noise(event)
            return Card(COMPARISONS[event.kind].title, tests, values=values, note=noise and f"{upper_first(noise)}.")
    word = headline(event)
    return Card(
        EVENT_STYLES[event.type].label,
        headline=word,
        values=values,
        is_first_large=word is None,
        phases=_phases(event),
        notice=NOTICE if names_a_model(event) else None,
    )


def _trial_card(trial: Trial, values: Sequence[FormattedValue]) -> Card:
    title = _sided_title(trial.test, trial.side)
    if trial.missing:
        return Card(title, fault=f"Not counted: {'; '.join(trial.missing)}.")
    known = [measure(name).format(value) for name, value in trial.measures.items() if value is not None]
    details = Table("All measures", ("Measure", "Value"), [(each.label, each.text) for each in known])
    return Card(title, values=values, phases=_phases(trial), details=details)


def _score_card(score: Score) -> Card:
    title = f"{EVENT_STYLES[score.type].label}: {score.model}"
    if score.abstained:
        return Card(title, headline="No score", text=upper_first(score.abstained), notice=NOTICE)
    by_class = {score.positive: score.probability} if score.positive else score.probabilities or {}
    against = "" if score.threshold is None else f", against a threshold of {format_probability(score.threshold)}"
    probabilities: list[Json] = [
        {
            "text": f"Probability of {spaced(label)}: {format_probability(probability)}{against}",
            "probability": probability,
            "threshold": score.threshold,
        }
        for label, probability in by_class.items()
        if probability is not None
    ]
    if score.value is None:
        verdict = f"Most like the “{spaced(score.label or '')}” group"
    else:
        verdict = f"Estimate: {format_significant(score.value)}"
    rows = [influence_cells(influence) for influence in score.influences]
    details = Table("What weighed most", ("Feature", "Value", "Typical", "Effect"), rows) if rows else None
    return Card(title, headline=verdict, probabilities=probabilities, details=details, notice=NOTICE)


def _phases(event: Event) -> Json | None:
    """Return a test's phases, each with its place on a bar (in shares of the whole) and its cells in a table."""
    if len(phases := phases_of(event)) < 2:
        return None
    edges_s = [edge_s for phase in phases for edge_s in (phase.start_s, phase.end_s) if edge_s is not None]
    start_s = min([event.start_s, *edges_s])
    length_s = round(max([event.end_s, *edges_s]) - start_s, 6)
    rows = [
        {
            "label": phase_label(phase.name),
            "colour": phase_style(phase.name).colour,
            "span": None
            if phase.start_s is None or phase.end_s is None or not length_s
            else [(phase.start_s - start_s) / length_s, (phase.end_s - start_s) / length_s],
            "cells": [None if value is None else measure(name).format(value).text for name, value in _cells(phase)],
        }
        for phase in phases
    ]
    headings = [measure(name).label for name, _ in _cells(phases[0])]
    return {"length": measure("duration_s").format(length_s).text, "headings": headings, "rows": rows}


def _cells(phase: Phase) -> list[tuple[str, float | None]]:
    """The angle and peak are those of a turn, or in other phases those of the trunk's tilt."""
    if phase.angle_deg is None:
        angle_deg, peak_dps = phase.trunk_range_deg, phase.peak_tilt_rate_dps
    else:
        angle_deg, peak_dps = abs(phase.angle_deg), phase.peak_turn_rate_dps
    return [
        ("duration_s", phase.duration_s),
        ("steps", phase.steps or None),
        ("angle_deg", angle_deg),
        ("peak_rate_dps", peak_dps),
    ]


def _sided_title(test: str, side: Side | None) -> str:
    return title_of_test(test) + (f", {side} hand" if side else "")
