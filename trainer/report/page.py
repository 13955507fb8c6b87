"""One self-contained HTML page, from pieces that escape whatever text they are given."""

import re
from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib import import_module
from importlib.metadata import version
from typing import Any, NewType

from trainer.report.plots import Picture

Html = NewType("Html", str)

NOTICE = "Kinegate is research software, not a medical device."
MAX_UNFOLDED_ITEMS, MAX_UNFOLDED_CHARACTERS = 8, 1000  # About a third of a screen.
MAX_UNBROKEN_CHARACTERS = 24  # Of a cell: a figure and its interval stay on one line.
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
.answer { font-size: 1.2rem; background: #eef4fa; border-left: 4px solid #0b63a8; padding: 1rem }
.wide { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: .35rem 1.2rem .35rem 0; border-bottom: 1px solid #d5dbe3 }
img { width: 20rem; max-width: 100%; vertical-align: top }
img.wide { width: 50rem }
td { white-space: nowrap }
td.long { white-space: normal }
summary { cursor: pointer }
.paper { display: none }
@media print { details { display: none } .paper { display: block } }
"""


def page(title: str, answer: str, sections: Mapping[str, Sequence[Html]]) -> str:
    body = "\n".join(f"<h2>{escape(heading)}</h2>\n{''.join(pieces)}" for heading, pieces in sections.items())
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{STYLE}</style></head>\n<body><h1>{escape(title)}</h1>\n"
        f'<p class="answer">{escape(answer)}</p>\n{paragraph(NOTICE)}\n{body}\n</body></html>\n'
    )


def paragraph(text: str) -> Html:
    return Html(f"<p>{escape(text)}</p>")


def bullets(items: Iterable[str]) -> Html:
    return Html(f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>")


def folded(items: Sequence[str], summary: str) -> Html:
    """Returns a list that is collapsed if it is long. A closed <details> is not printed, so paper gets its own copy."""
    listed = bullets(items)
    if len(items) <= MAX_UNFOLDED_ITEMS and sum(map(len, items)) <= MAX_UNFOLDED_CHARACTERS:
        return listed
    return Html(f'<details><summary>{escape(summary)}</summary>{listed}</details><div class="paper">{listed}</div>')


def table(rows: Sequence[Sequence[str]]) -> Html:
    """Returns an HTML table, whose heading is the first row."""
    tags = ["th", *["td"] * (len(rows) - 1)]
    lines = ("".join(_cell(tag, cell) for cell in row) for tag, row in zip(tags, rows, strict=True))
    return Html(f'<div class="wide"><table>{"".join(f"<tr>{line}</tr>" for line in lines)}</table></div>')


def _cell(tag: str, text: str) -> str:
    style = ' class="long"' if len(text) > MAX_UNBROKEN_CHARACTERS else ""
    return f"<{tag}{style}>{escape(text)}</{tag}>"


def pictures(*drawn: Picture) -> Html:
    tags = (
        f'<img class="{"wide" if wide else "square"}" alt="{escape(alt)}" '
        f'src="data:image/png;base64,{b64encode(png).decode()}">'
        for png, alt, wide in drawn
    )
    return Html(f"<p>{''.join(tags)}</p>")


def markdown(rows: Sequence[Sequence[str]]) -> str:
    """Returns a Markdown table for a model's card, whose heading is the first row."""
    lines = (rows[0], ["---"] * len(rows[0]), *rows[1:])
    return "\n".join(f"| {' | '.join(map(literal, line))} |" for line in lines)


def literal(text: str) -> str:
    """Returns the text on one line, with Markdown's special characters escaped."""
    return re.sub(r"[\\`*\[\]<>|&]", r"\\\g<0>", " ".join(text.split()))


def figure(figures: Mapping[str, Any], name: str) -> str:
    """Formats a figure, with its interval if it has one."""
    if figures[name] is None:
        return "n/a"
    low, high = figures.get(f"{name}_interval") or (0, 0)
    to = " to " if round(low, 2) < 0 else "–"  # A dash among minus signs is hard to read.
    return f"{figures[name]:z.2f}" + (f" ({low:z.2f}{to}{high:z.2f})" if low < high else "")


def p_value(p: float) -> str:
    return "< 0.001" if p < 0.001 else f"{p:.3f}"


def percent(share: float | None) -> str:
    return "n/a" if share is None else f"{share:.0%}"


def versions(*more: str) -> dict[str, str]:
    """Returns the libraries' versions. `more` names modules, since xgboost's distribution differs by platform."""
    usual = {name: version(name) for name in ("kinegate", "numpy", "scikit-learn", "skl2onnx", "onnxruntime")}
    return usual | {name: import_module(name).__version__ for name in more}


def provenance(results: Mapping[str, Any]) -> str:
    made_with = ", ".join(f"{name} {number}" for name, number in results["versions"].items())
    quick = " --quick" if results["quick"] else ""
    return f"Made by kinegate-train run{quick}, with seed {results['seed']} and {made_with}."
