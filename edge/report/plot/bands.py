"""Events as labelled bands, laid out in rows so that nothing overlaps."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from math import inf
from typing import Literal, NamedTuple

from protocols.events import (
    Event,
    Freeze,
    HandTask,
    Phase,
    Quality,
    RestTremor,
    Stance,
    Transition,
    Trial,
    Tug,
    Turn,
    Walk,
)

# The palette of Okabe and Ito, whose colours stay apart in colour blindness. A lane's name says the same in words.
BLUE, SKY, GREEN, ORANGE, RED, PINK, GREY = "#0072B2", "#56B4E9", "#009E73", "#E69F00", "#D55E00", "#CC79A7", "#888888"
LANES = {
    "Test": GREY,
    "Rise, sit": GREEN,
    "Walk": SKY,
    "Turn": ORANGE,
    "Stance": PINK,
    "Freeze": RED,
    "Task": SKY,
    "Rest tremor": RED,
    "Quality": GREY,
}
MAX_ROWS = 3  # Of one lane. A label that would need more is left out.


@dataclass(frozen=True)
class Band:
    lane: str
    start_s: float
    end_s: float
    colour: str
    labels: tuple[str, ...]
    """The fullest first."""


class Placed(NamedTuple):
    band: Band
    row: int
    label: str
    side: Literal["inside", "after", "before"]


def bands(events: Sequence[Event]) -> list[Band]:
    """In order of time. A trial that repeats a `tug` event's phases adds none."""
    return sorted(dict.fromkeys(band for event in events for band in _bands(event)), key=lambda band: band.start_s)


def _bands(event: Event) -> Iterator[Band]:
    def band(lane: str, *labels: str) -> Band:
        return Band(lane, event.start_s, event.end_s, LANES[lane], labels)

    took = f"{event.end_s - event.start_s:.1f} s"
    match event:
        case Tug():
            yield from _phases(event.phases)
        case Trial():
            yield from _phases(event.segments)
        case Transition():
            name = "rise" if event.type == "sit_to_stand" else "sit"
            yield band("Rise, sit", f"{name}, {took}", name)
        case Walk():
            known = (("{:.0f} steps/min", event.cadence_spm), ("{:.2f} m/s", event.speed_mps))
            steps = f"{len(event.heel_strikes_s)} steps" if event.heel_strikes_s else took
            yield band("Walk", ", ".join([steps, *(form.format(value) for form, value in known if value)]), steps)
        case Turn():
            angle = f"{abs(event.angle_deg):.0f}° {event.direction or ''}".strip()
            yield band("Turn", f"{angle}, {took}", angle)
        case Stance():
            sway = f"sway RMS {event.sway_rms_mps2:.3f} m/s²"
            yield band("Stance", f"{took}, {sway}" + ", may be seated" * (not event.seen_standing), took)
        case Freeze():
            yield band("Freeze", f"{took}, probability {event.probability:.2f}", took)
        case HandTask():
            name = event.task.replace("_", " ")
            known = (("{:.2f} a second", event.rate_hz), ("tremor {:.1f} Hz", event.tremor_hz))
            yield band("Task", ", ".join([name, *(form.format(value) for form, value in known if value)]), name)
        case RestTremor(period="episode"):
            yield band("Rest tremor", f"{took}, {event.tremor_hz:.1f} Hz", took)
        case Quality():
            yield band("Quality", event.problem.replace("_", " "))


def _phases(phases: Sequence[Phase]) -> Iterator[Band]:
    """Phases that no known edge divides share one band."""
    names: list[str] = []
    start_s = None
    for phase, following in zip_longest(phases, phases[1:]):
        end_s = following.start_s if phase.end_s is None and following else phase.end_s
        names.append(phase.name.replace("_", " "))
        start_s = phase.start_s if start_s is None else start_s
        if end_s is not None and start_s is not None:
            label = f"{', '.join(names)}\n{end_s - start_s:.2f} s"
            yield Band("Test", start_s, end_s, _colour(phase.name) if len(names) == 1 else GREY, (label,))
            names, start_s = [], None


def _colour(phase: str) -> str:
    lane = {"sit": "Rise, sit", "stand": "Rise, sit", "walk": "Walk", "turn": "Turn", "stance": "Stance"}
    return LANES[lane.get(phase.partition("_")[0], "Test")]


def place(lane: Sequence[Band], start_s: float, end_s: float, width_s: Callable[[str], float]) -> list[Placed]:
    """One lane's bands between these times. A label goes inside its band if it fits, and otherwise beside it."""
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
