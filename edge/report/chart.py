"""One measure's days as inline SVG, which also reads in black and white."""

import datetime
import math
from collections.abc import Sequence
from html import escape

from edge.outcomes.shifts import Baseline

WIDTH, HEIGHT = 520, 92
LEFT, RIGHT, TOP, BOTTOM = 34, 512, 8, 76
MAX_DATE_LABELS = 7


def chart(
    title: str,
    values: dict[datetime.date, float],
    span: tuple[datetime.date, datetime.date],
    baseline: Baseline | None = None,
    changes: Sequence[datetime.date] = (),
) -> str:
    """A dot for each day with a value, over the band of ordinary days. The scale starts at zero."""
    first, dates = span[0], (span[1] - span[0]).days + 1
    top = _round_up(max([*values.values(), baseline.high if baseline else 0]))

    def x(date: datetime.date, within: float = 0.5) -> float:
        return round(LEFT + (RIGHT - LEFT) * (max((date - first).days, 0) + within) / dates, 1)

    def y(value: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * value / top, 1)

    parts = []
    if baseline:
        left, high, level = x(baseline.first, 0), y(baseline.high), y(baseline.median)
        size = f'width="{RIGHT - left:.1f}" height="{y(baseline.low) - high:.1f}"'
        parts.append(
            f'<rect class="band" x="{left}" y="{high}" {size}/><path class="level" d="M{left} {level}H{RIGHT}"/>'
        )
    for tick in (0, top / 2, top):
        parts.append(f'<path class="grid" d="M{LEFT} {y(tick)}H{RIGHT}"/>')
        parts.append(f'<text x="{LEFT - 4}" y="{y(tick) + 3}" text-anchor="end">{tick:g}</text>')
    step = math.ceil(dates / MAX_DATE_LABELS)
    for offset in range(0, dates, step if step < 4 else math.ceil(step / 7) * 7):
        date = first + datetime.timedelta(days=offset)
        if x(date) < RIGHT - 12:
            parts.append(f'<path class="grid" d="M{x(date)} {BOTTOM}v4"/>')
            parts.append(f'<text x="{x(date)}" y="{HEIGHT - 3}" text-anchor="middle">{date.day} {date:%b}</text>')
    parts += (f'<path class="change" d="M{x(date, 0)} {TOP}V{BOTTOM}"/>' for date in changes if date >= first)
    parts += (f'<circle cx="{x(date)}" cy="{y(value)}" r="1.8"/>' for date, value in values.items())
    return f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{escape(title)}">{"".join(parts)}</svg>'


def _round_up(value: float) -> float:
    """The next round number whose half is round too."""
    if value <= 0:
        return 1.0
    power: float = 10.0 ** math.floor(math.log10(value))
    return next((step * power for step in (1, 1.2, 1.6, 2, 3, 4, 6, 8) if step * power >= value), 10 * power)
