"""One printable page for an appointment. It needs no other file, and has no script."""

import datetime
from collections.abc import Sequence
from html import escape
from pathlib import Path
from statistics import median

from edge.outcomes.measures import MIN_WORN_S
from edge.outcomes.shifts import BASELINE_DAYS, RECENT_DAYS
from edge.outcomes.summary import Calendar
from edge.outcomes.trends import Trend, Trends
from edge.report.chart import chart
from edge.wording.events import EVENT_STYLES
from edge.wording.measures import HOUR_S, Measure, lower_first, measure
from edge.wording.text import change_range, leading_values, phase_label
from protocols.clinical import TUG_PHASES
from protocols.events import Change, Day, Tug

MAX_CHANGES, MAX_TUGS = 6, 3  # What the page has room for.
_KEY = f"""Large figures are medians of the last {RECENT_DAYS} dates. A dot is a day; days with too little wear are left
out, never counted as zero. The band holds ordinary days: the baseline, plus or minus the detectable change or the
person's own spread, whichever is wider. A dashed line starts a sustained change, and a new baseline."""

Span = tuple[datetime.date, datetime.date]


def report_html(trends: Trends, tugs: Sequence[Tug], calendar: Calendar, today: datetime.date) -> str:
    """A person's trends and latest Timed Up and Go tests, as a whole HTML document."""
    days, person = trends.days, escape(trends.person)
    if days:
        span = days[0].date, days[-1].date
        enough = sum(day.worn_s >= MIN_WORN_S for day in days)
        period = (
            f"{_date(span[0])} to {_date(span[1])}. A sensor was worn for {MIN_WORN_S // HOUR_S} hours or more on "
            f"{enough} of {(span[1] - span[0]).days + 1} days."
        )
        body = f"<h2>Sustained changes</h2>{_changes(trends)}<h2>Day by day</h2>{_sections(trends, span)}"
    else:
        period, body = "No day of wearing a sensor has ended yet.", _today(trends.today)
    mark = " (simulated)" * any(day.simulated for day in days)
    return f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Mobility summary: {person}</title>
<style>{Path(__file__).with_name("report.css").read_text(encoding="utf-8")}</style>
<header><h1>Mobility summary: {person}{mark}</h1><p>{period} Made on {_date(today)}.</p></header>
<main>{body}{_tugs(tugs, calendar)}</main>
<footer>{_KEY if days else ""}
Kinegate is research software, not a medical device: nothing here is a diagnosis.</footer></html>
"""


def _today(day: Day | None) -> str:
    if not day or not day.worn_s:
        return ""
    items = "".join(f"<li>{value.label}: {value.text}</li>" for value in leading_values(day).values())
    return f"<h2>Today so far</h2><ul>{items}</ul>"


def _changes(trends: Trends) -> str:
    if not trends.changes:
        if any(trend.baseline and trend.baseline.is_complete for trend in trends.measures):
            return "<p>None was found in this period.</p>"
        return f"<p>It is too early to tell: a baseline takes {BASELINE_DAYS} days of wear.</p>"
    shown = trends.changes[::-1][:MAX_CHANGES]
    more = len(trends.changes) - len(shown)
    return f"<ul>{''.join(map(_change, shown))}</ul>" + f"<small>And {more} earlier.</small>" * (more > 0)


def _change(change: Change) -> str:
    label = measure(change.measure, "day").label
    return f"<li><b>{label} went {change.direction}</b> {change_range(change)}, from about {_date(change.since)}.</li>"


def _sections(trends: Trends, span: Span) -> str:
    worn_h = {day.date: day.worn_s / HOUR_S for day in trends.days if day.worn_s}
    worn = measure("worn_h")
    sections = [_section(worn.label, _recent(worn_h, span, worn), chart(f"{worn.label}, {worn.unit}", worn_h, span))]
    unmeasured = []
    for trend in trends.measures:
        values = {day.date: value for day, value in zip(trends.days, trend.values, strict=True) if value is not None}
        if not values:
            unmeasured.append(lower_first(trend.label))
            continue
        starts = [change.since for change in trends.changes if change.measure == trend.measure]
        words = _recent(values, span, measure(trend.measure, "day")) + f"<small>{_baseline(trend)}</small>"
        sections.append(
            _section(trend.label, words, chart(f"{trend.label}, {trend.unit}", values, span, trend.baseline, starts))
        )
    return "".join(sections) + f"<p>Not measured: {', '.join(unmeasured)}.</p>" * bool(unmeasured)


def _section(title: str, words: str, picture: str) -> str:
    return f"<section><div><h3>{title}</h3>{words}</div>{picture}</section>"


def _recent(values: dict[datetime.date, float], span: Span, row: Measure) -> str:
    recent = [value for date, value in values.items() if (span[1] - date).days < RECENT_DAYS]
    return f"<p><b>{row.number(median(recent))}</b> {row.unit}</p>" if recent else "<p>No recent days</p>"


def _baseline(trend: Trend) -> str:
    if not (baseline := trend.baseline):
        return "No baseline yet"
    level, low, high = map(measure(trend.measure, "day").number, (baseline.median, baseline.low, baseline.high))
    return f"Baseline {level} ({low} to {high})" + f"<br>from {baseline.days} days so far" * (not baseline.is_complete)


def _tugs(tugs: Sequence[Tug], calendar: Calendar) -> str:
    time, speed, rows = measure("duration_s"), measure("speed_mps"), []
    for tug in tugs:
        local = calendar.local(tug.time.timestamp()) if tug.time else None
        when = (f"{_date(local)}, {local:%H:%M}" if local else "Undated") + " (from a file)" * (tug.source is not None)
        cells = [(time, tug.duration_s), *((time, phase.duration_s) for phase in tug.phases), (speed, tug.speed_mps)]
        rows.append([when, *("–" if value is None else row.number(value) for row, value in cells)])
    headings = ("When", "Total", *map(phase_label, TUG_PHASES), f"{speed.label} ({speed.unit})")
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    title = EVENT_STYLES["tug"].label
    return f"<h2>Latest {title}, in seconds</h2><table><tr>{head}</tr>{body}</table>" if rows else ""


def _date(date: datetime.date) -> str:
    return f"{date.day} {date:%b %Y}"
