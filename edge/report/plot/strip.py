"""One stretch of time: lanes of events above panels of curves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from edge.report.plot.bands import PHASE_LANE, Band, Placed, Steps, lane_names, place
from edge.report.plot.traces import Panel
from protocols.samples import Floats

WIDTH_IN = 11.5
ROW_IN = 0.19  # One line of a label.
LABEL_PT = 8
PAD_PT = 3
MAX_DETAILED_S = 150.0  # In a longer strip, steps merge and labels crowd.
INK = "#222222"
BLUE, RED = "#0072B2", "#D55E00"  # Of Okabe and Ito's palette, so two feet or curves stay apart in colour blindness.
CURVES = ((INK, "solid"), (BLUE, "dashed"))
SIDE_COLOURS = {"Left": BLUE, "Right": RED, "Steps": INK}


@dataclass(frozen=True)
class Strip:
    start_s: float
    end_s: float
    lanes: dict[str, list[Placed]]
    steps: list[Steps]

    @classmethod
    def of(cls, start_s: float, end_s: float, bands: Sequence[Band], steps: Sequence[Steps]) -> "Strip":
        def width_s(label: str) -> float:
            return (max(map(width_pt, label.split("\n"))) + 2 * PAD_PT) / 72 / WIDTH_IN * (end_s - start_s)

        is_detailed = end_s - start_s <= MAX_DETAILED_S
        lanes = {}
        for name in lane_names():
            if lane := [band for band in bands if band.lane == name and band.start_s <= end_s and band.end_s > start_s]:
                plain = [Placed(band, 0, "", "inside") for band in lane]
                lanes[name] = place(lane, start_s, end_s, width_s) if is_detailed else plain
        shown = [each.between(start_s, end_s) for each in steps if is_detailed]
        return cls(start_s, end_s, lanes, [each for each in shown if len(each.strikes_s)])

    @property
    def lanes_in(self) -> float:
        rows = sum(_lines(name) * (1 + max(each.row for each in lane)) for name, lane in self.lanes.items())
        return ROW_IN * (rows + len(self.steps))

    def draw_lanes(self, axes: Axes) -> None:
        """Draw the bands and steps. The vertical unit is `ROW_IN`, downwards."""
        middles: dict[str, float] = {}
        top = 0
        for name, lane in self.lanes.items():
            lines = _lines(name)
            for row in range(1 + max(each.row for each in lane)):
                in_row = [each for each in lane if each.row == row]
                _shade(axes, [each.band for each in in_row], (top + 0.06, lines - 0.12), 0.3, outlined=True)
                for each in in_row:
                    self._label(axes, each, top + lines / 2)
                middles.setdefault(name, top + lines / 2)
                top += lines
        for side, strikes_s, toe_offs_s in self.steps:
            middles[side] = top + 0.5
            for times_s, marker, fill in ((toe_offs_s, "^", "none"), (strikes_s, "v", "full")):
                y = np.full(len(times_s), top + 0.5)
                axes.plot(times_s, y, marker, color=SIDE_COLOURS[side], fillstyle=fill, markersize=4.5, mew=0.6)
            top += 1
        axes.set(xlim=(self.start_s, self.end_s), ylim=(top, 0), xticks=[], frame_on=False)
        axes.set_yticks(list(middles.values()), list(middles), fontsize=9)
        axes.tick_params(length=0, pad=6)

    def _label(self, axes: Axes, placed: Placed, y: float) -> None:
        left_s, right_s = max(placed.band.start_s, self.start_s), min(placed.band.end_s, self.end_s)
        at_s, align, shift_pt = {
            "inside": ((left_s + right_s) / 2, "center", 0),
            "after": (right_s, "left", PAD_PT),
            "before": (left_s, "right", -PAD_PT),
        }[placed.side]
        if placed.label:
            axes.annotate(
                placed.label,
                (at_s, y),
                (shift_pt, -0.5),
                textcoords="offset points",
                ha=align,
                va="center",
                size=LABEL_PT,
            )

    def draw_panel(self, axes: Axes, time_s: Floats, panel: Panel) -> None:
        shown = ~((time_s < self.start_s) | (time_s > self.end_s))
        shown &= np.convolve(shown & np.isfinite(time_s), [1, 1, 1])[1:-1] > 0  # Only this strip's gaps.
        for (name, curve), (colour, style) in zip(panel.curves.items(), CURVES, strict=False):
            axes.plot(
                time_s[shown],
                curve[shown],
                label=name,
                color=colour,
                ls=style,
                lw=0.6 if panel.shows_steps else panel.line_pt,
            )
        if panel.dots is not None:
            axes.plot(time_s[shown], panel.dots[shown], "o", color=RED, markersize=3)
        low, high = axes.get_ylim()
        spare = max(panel.least_range - (high - low), 0) / 2
        low, high = (0.0, max(1.15 * high, panel.least_range)) if panel.from_zero else (low - spare, high + spare)
        shading = [each.band for lane in self.lanes.values() for each in lane if each.band.shades]
        _shade(axes, shading, (low, high - low), 0.12)
        for side, strikes_s, _ in self.steps if panel.shows_steps else ():
            axes.vlines(strikes_s, low, high, SIDE_COLOURS[side], linewidth=0.6, alpha=0.45, zorder=1)
        axes.set(xlim=(self.start_s, self.end_s), ylim=(low, high))
        axes.locator_params("y", nbins=4, steps=panel.tick_steps)
        axes.locator_params("x", nbins=16, steps=[1, 2, 5, 10])
        axes.set_ylabel(panel.label, rotation=0, ha="right", va="center")
        axes.yaxis.set_label_coords(-0.5 / WIDTH_IN, 0.5)
        if len(panel.curves) > 1:
            axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=LABEL_PT, handlelength=1.5)


def width_pt(text: str, size_pt: float = LABEL_PT, weight: str = "normal") -> float:
    return text_to_path.get_text_width_height_descent(text, FontProperties(size=size_pt, weight=weight), False)[0]


def _lines(lane: str) -> int:
    return 2 if lane == PHASE_LANE else 1


def _shade(axes: Axes, bands: Sequence[Band], y: tuple[float, float], alpha: float, *, outlined: bool = False) -> None:
    """Fill the bands between two heights. An outline keeps a band of no length in sight."""
    axes.broken_barh(
        [(band.start_s, band.end_s - band.start_s) for band in bands],
        y,
        facecolors=[(band.colour, alpha) for band in bands],
        edgecolors=[band.colour for band in bands] if outlined else "none",
        linewidth=0.7,
        zorder=0,
    )
