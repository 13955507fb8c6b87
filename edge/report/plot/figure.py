"""The whole picture: a title, strips of time one under another, and notes."""

import io
import textwrap
from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import ceil
from pathlib import Path

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Annotation

from edge.report.plot.bands import bands, steps_by_side
from edge.report.plot.strip import INK, MAX_DETAILED_S, RED, WIDTH_IN, Strip, width_pt
from edge.report.plot.traces import MAX_HOURS, Traces
from edge.wording.text import headline
from protocols.events import Event, Quality
from protocols.samples import Stream

STRIP_S = 75.0  # A step is then about 2 mm wide.
MAX_STRIPS = 6
LEFT_IN, RIGHT_IN, EDGE_IN, GAP_IN, TIME_AXIS_IN = 1.55, 1.05, 0.15, 0.12, 0.45
PANELS_IN, STACKED_PANELS_IN = 4.8, 2.9
DPI = 130
MAX_LINES = 4  # Of one title or note.

_STYLE = {
    "text.parse_math": False,  # A file's name may hold dollar signs.
    "font.size": 9,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#999999",
    "axes.formatter.useoffset": False,
}


def render(
    traces: Traces, events: Sequence[Event], stream: Stream, headlines: Sequence[str], file_format: str
) -> bytes:
    """The bytes of a PNG, SVG or PDF file. The user's own matplotlib settings are ignored."""
    with matplotlib.style.context(["default", _STYLE]), io.BytesIO() as file:
        draw(traces, events, stream, headlines).savefig(file, format=file_format, dpi=DPI)
        return file.getvalue()


def draw(traces: Traces, events: Sequence[Event], stream: Stream, headlines: Sequence[str]) -> Figure:
    duration_s = max(float(np.nanmax(traces.time_s)), 1.0)
    edges_s = np.linspace(0, duration_s, 1 + min(ceil(duration_s / STRIP_S), MAX_STRIPS))
    marked, steps = bands(events), steps_by_side(events)
    strips = [Strip.of(start_s, end_s, marked, steps) for start_s, end_s in pairwise(edges_s)]
    panel_in = (PANELS_IN if len(strips) == 1 else STACKED_PANELS_IN) / max(len(traces.panels), 3)

    page = _Page()
    if stream.simulated:
        page.write("SIMULATED DATA: not a real person", 11, "bold", RED)
    page.write(f"{Path(stream.source or stream.sensor).name}  ({stream.placement.replace('_', ' ')})", 13, "bold")
    for line in headlines:
        page.write(line, 11)
    page.down_in += GAP_IN
    for strip in strips:
        if strip.lanes_in:
            strip.draw_lanes(page.axes(strip.lanes_in))
        for panel in traces.panels:
            axes = page.axes(panel_in)
            strip.draw_panel(axes, traces.time_s, panel)
            axes.tick_params(labelbottom=panel is traces.panels[-1])
        axes.set_xlabel("Time, s", labelpad=2)
        page.down_in += TIME_AXIS_IN
    for note in _notes(traces, events, strips):
        page.write(note, 8)
    return page.finish()


def _notes(traces: Traces, events: Sequence[Event], strips: Sequence[Strip]) -> Iterator[str]:
    if steps := [each for strip in strips for each in strip.steps]:
        toe_offs = "   △ toe-off" * any(len(each.toe_offs_s) for each in steps)
        yield f"▼ heel strike, with a line through the acceleration{toe_offs}"
    if any(panel.dots is not None for panel in traces.panels):
        yield "● the end of a stroke; two strokes make a repetition. They are drawn about their midline, without drift."
    if traces.is_cut_short:
        yield f"Only the first {MAX_HOURS} hours are drawn."
    if strips[0].end_s > MAX_DETAILED_S:
        yield f"Over {MAX_STRIPS * MAX_DETAILED_S / 60:g} minutes, steps, labels and some peaks are left out."
    firsts: dict[str | None, str] = {}
    for event in events:
        if isinstance(event, Quality):
            firsts.setdefault(headline(event), event.message)
    yield from (f"{problem}: {message}" for problem, message in firsts.items())
    yield "Kinegate is research software, not a medical device."


class _Page:
    """A figure that is filled from the top, in inches, and takes its height at the end."""

    def __init__(self) -> None:
        self.down_in = EDGE_IN
        self._figure = Figure((LEFT_IN + WIDTH_IN + RIGHT_IN, 1))
        self._axes: list[tuple[Axes, float, float]] = []

    def write(self, text: str, size_pt: float, weight: str = "normal", colour: str = INK) -> None:
        for line in _wrapped(text, size_pt, weight):
            self._figure.add_artist(
                Annotation(
                    line,
                    (0, 1),
                    (LEFT_IN * 72, -self.down_in * 72),
                    "figure fraction",
                    "offset points",
                    size=size_pt,
                    weight=weight,
                    color=colour,
                    va="top",
                )
            )
            self.down_in += 1.45 * size_pt / 72

    def axes(self, height_in: float) -> Axes:
        axes = self._figure.add_axes((0, 0, 1, 1))
        self._axes.append((axes, self.down_in + height_in, height_in))
        self.down_in += height_in + GAP_IN
        return axes

    def finish(self) -> Figure:
        width_in, page_in = self._figure.get_figwidth(), self.down_in + EDGE_IN
        self._figure.set_figheight(page_in)
        for axes, bottom_in, height_in in self._axes:
            axes.set_position((LEFT_IN / width_in, 1 - bottom_in / page_in, WIDTH_IN / width_in, height_in / page_in))
        return self._figure


def _wrapped(text: str, size_pt: float, weight: str) -> list[str]:
    """The text in lines that fit. What the font cannot show is spelt out, so that two names never look alike."""
    font = get_font(findfont(FontProperties(weight=weight)))
    text = "".join(
        each if each.isprintable() and font.get_char_index(ord(each)) else ascii(each)[1:-1] for each in text
    )
    columns = len(text)
    while True:
        lines = textwrap.wrap(text, columns, max_lines=MAX_LINES, placeholder="…")
        widest_pt = max((width_pt(line, size_pt, weight) for line in lines), default=0.0)
        if widest_pt <= WIDTH_IN * 72:
            return lines
        columns = min(columns - 1, int(columns * WIDTH_IN * 72 / widest_pt))
