"""What a plot draws of events: labelled bands, laid out in rows so that nothing overlaps, and each foot's steps."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, zip_longest
from math import inf
from typing import Literal, NamedTuple

import numpy as np

from edge.wording.events import EVENT_STYLES, GREY, MOVEMENT_LANE, phase_style
from edge.wording.measures import measure
from edge.wording.text import has_band, headline, leading_values, phase_label, phases_of
from protocols.events import Activity, Event, Phase, Quality, Walk
from protocols.samples import Floats

PHASE_LANE = "Test"  # Each other lane has the label of one type of event.
OTHER_FOOT = {"Left": "Right", "Right": "Left", "Steps": "Steps"}  # The last is for steps whose foot is unknown.
MAX_ROWS = 3  # Of one lane. A label that would need more is left out.


@dataclass(frozen=True)
class Band:
    lane: str
    start_s: float
    end_s: float
    colour: str
    labels: tuple[str, ...]
    """From the fullest to the shortest."""
    shades: bool = False
    """Whether it also goes down through the curves."""


class Placed(NamedTuple):
    band: Band
    row: int
    label: str
    side: Literal["inside", "after", "before"]


class Steps(NamedTuple):
    side: str
    strikes_s: Floats
    toe_offs_s: Floats

    def between(self, start_s: float, end_s: float) -> "Steps":
        return Steps(self.side, *(times[(times >= start_s) & (times <= end_s)] for times in self[1:]))


def lane_names() -> list[str]:
    """Every lane that a band can have, from the top."""
    return list(dict.fromkeys([PHASE_LANE, *(style.label for style in EVENT_STYLES.values())]))


def bands(events: Sequence[Event]) -> list[Band]:
    """The events' bands, in order of time. A trial that repeats a `tug` event's phases adds none."""
    # A movement that a test's phase shows is not shaded a second time.
    phased = [phase_style(phase.name) for event in events for phase in phases_of(event)]
    found: list[Band] = []
    for event in _with_whole_activities(events):
        style = EVENT_STYLES[event.type]
        if phases := phases_of(event):
            found += _phase_bands(phases)
        elif has_band(event) or isinstance(event, Quality):
            shades = style.lane == MOVEMENT_LANE and style not in phased
            found.append(Band(style.label, event.start_s, event.end_s, style.colour, _labels(event), shades))
    return sorted(dict.fromkeys(found), key=lambda band: band.start_s)


def _with_whole_activities(events: Sequence[Event]) -> list[Event]:
    """The events, with the consecutive parts of each activity joined."""
    whole: list[Activity] = []
    for event in events:
        if isinstance(event, Activity):
            if whole and not event.is_new and event.start_s == whole[-1].end_s:  # Not across a gap.
                whole[-1] = whole[-1].model_copy(update={"end_s": event.end_s})
            else:
                whole.append(event)
    return [*whole, *(event for event in events if not isinstance(event, Activity))]


def _labels(event: Event) -> tuple[str, ...]:
    """The event's headline, duration and leading values; then the same, less one more from the end each time."""
    values = leading_values(event)
    words = [word] if (word := headline(event)) else []
    parts = [*words, *(value.phrase for value in values.values())]
    if event.end_s > event.start_s and not any(name.endswith("_s") for name in values):
        leads_with_word = bool(words) or any(value.is_word for value in list(values.values())[:1])
        parts.insert(int(leads_with_word), _duration(event.start_s, event.end_s))
    labels = accumulate(parts or [EVENT_STYLES[event.type].label], lambda label, part: f"{label}, {part}")
    return tuple(labels)[::-1]


def _duration(start_s: float, end_s: float) -> str:
    return measure("duration_s").format(round(end_s - start_s, 6)).text


def _phase_bands(phases: Sequence[Phase]) -> Iterator[Band]:
    """A band for each phase. Phases that no known edge divides share one."""
    names: list[str] = []
    start_s = None
    for phase, following in zip_longest(phases, phases[1:]):
        end_s = following.start_s if phase.end_s is None and following else phase.end_s
        names.append(phase_label(phase.name))
        start_s = phase.start_s if start_s is None else start_s
        if end_s is not None and start_s is not None:
            label = f"{', '.join(names)}\n{_duration(start_s, end_s)}"
            colour = phase_style(phase.name).colour if len(names) == 1 else GREY
            yield Band(PHASE_LANE, start_s, end_s, colour, (label,), shades=True)
            names, start_s = [], None


def steps_by_side(events: Sequence[Event]) -> list[Steps]:
    """The walks' heel strikes and toe-offs, by foot."""
    strikes_s: dict[str, list[float]] = {foot: [] for foot in OTHER_FOOT}
    toe_offs_s: dict[str, list[float]] = {foot: [] for foot in OTHER_FOOT}
    for walk in events:
        if isinstance(walk, Walk):
            for strike_s, side, toe_off_s in zip_longest(
                walk.heel_strikes_s or (), walk.heel_strike_sides or (), walk.toe_offs_s or ()
            ):
                foot = side.capitalize() if side else "Steps"
                strikes_s[foot].append(strike_s)
                if toe_off_s is not None:
                    toe_offs_s[OTHER_FOOT[foot]].append(toe_off_s)
    return [Steps(foot, np.array(strikes_s[foot]), np.array(toe_offs_s[foot])) for foot in OTHER_FOOT]


def place(lane: Sequence[Band], start_s: float, end_s: float, width_s: Callable[[str], float]) -> list[Placed]:
    """Give each of one lane's bands a row and a label: inside the band if one fits, and otherwise beside it."""
    free_from_s = [-inf] * MAX_ROWS
    placed = []
    for band in lane:
        left_s, right_s = max(band.start_s, start_s), min(band.end_s, end_s)
        label = next((label for label in band.labels if width_s(label) <= right_s - left_s), None)
        side: Literal["inside", "after", "before"] = "inside"
        takes_s = left_s, right_s
        if label is None:
            label = band.labels[-1]
            side = "after" if right_s + width_s(label) <= end_s else "before"
            takes_s = (left_s, right_s + width_s(label)) if side == "after" else (left_s - width_s(label), right_s)
        # The last row takes only what has no label outside it, so that no band can come to lie under one.
        rows = range(MAX_ROWS if side == "inside" else MAX_ROWS - 1) if takes_s[0] >= start_s else ()
        row = next((row for row in rows if free_from_s[row] <= takes_s[0]), None)
        if row is None:
            label, takes_s = "", (left_s, right_s)
            row = next((row for row in range(MAX_ROWS) if free_from_s[row] <= left_s), MAX_ROWS - 1)
        free_from_s[row] = max(free_from_s[row], takes_s[1])
        placed.append(Placed(band, row, label, side))
    return placed
