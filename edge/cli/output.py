"""What the commands print. Data goes to standard output and all else to standard error; names stay text on both."""

import sys

from edge.wording.measures import measure
from edge.wording.text import NOTICE, influence_cells, is_listed, names_a_model, phases_of, summary
from protocols.clinical import TUG_PHASES
from protocols.events import Event, Phase, Score, Trial

HEADING = f"{'start':>10} {'end':>10}  {'event':<13} details"
SHOWN_INFLUENCES = 3


class EventPrinter:
    """Prints events as a table or as JSON Lines, with one caution after the first that comes from a model."""

    def __init__(self, *, as_json: bool = False, with_sensor: bool = False) -> None:
        self._as_json, self._with_sensor = as_json, with_sensor
        self._notice_due = True
        self.count = 0

    def title(self, text: str) -> None:
        """Begin a new table."""
        if not self._as_json:
            print_data(text)
            print_data(HEADING)

    def __call__(self, event: Event) -> None:
        self.count += 1
        if self.shows(event):
            self.write(self.text(event), names_a_model=names_a_model(event))

    def shows(self, event: Event) -> bool:
        return self._as_json or is_listed(event)

    def text(self, event: Event) -> str:
        """Return the event as it would be printed."""
        if self._as_json:
            return event.model_dump_json(ensure_ascii=True)
        line, *more = event_lines(event)
        return "\n".join(map(_escaped, (line + (f"  [{event.sensor}]" if self._with_sensor else ""), *more)))

    def write(self, text: str, *, names_a_model: bool) -> None:
        """Print what `text` made of an event, perhaps in another process."""
        print(text, flush=True)
        if self._notice_due and names_a_model:
            print_message(NOTICE)
            self._notice_due = False


def print_data(line: str) -> None:
    """Print a line of results on standard output."""
    print(_escaped(line), flush=True)


def print_message(line: str) -> None:
    """Print a line for people on standard error."""
    print(_escaped(line), file=sys.stderr, flush=True)


def event_lines(event: Event) -> list[str]:
    """Return a line for the event, and one for each of a test's phases or a score's heaviest features."""
    phases = phases_of(event)
    if isinstance(event, Trial) and tuple(phase.name for phase in phases) == TUG_PHASES:
        phases = []  # Its `tug` event has shown them.
    influences = map(influence_cells, event.influences[:SHOWN_INFLUENCES] if isinstance(event, Score) else ())
    lines = [
        f"{_times(event)}  {event.type:<13} {summary(event)}",
        *(f"{_times(phase)}    {phase.name:<13} {_phase_summary(phase)}" for phase in phases),
        *(
            f"{'':25}{effect} from {name} of {value}, typically {typical}"
            for name, value, typical, effect in influences
        ),
    ]
    return [f"{line}  [simulated]" for line in lines] if event.simulated else lines


def _times(span: Event | Phase) -> str:
    """Return the start and end, with no thousands separator, so that a script can read the two columns."""
    number = measure("start_s").number
    edges = (f"{'?':>8}  " if s is None else f"{number(s).replace(',', ''):>8} s" for s in (span.start_s, span.end_s))
    return " ".join(edges)


def _phase_summary(phase: Phase) -> str:
    values = {
        "duration_s": phase.duration_s,
        "angle_deg": None if phase.angle_deg is None else abs(phase.angle_deg),
        "steps": phase.steps or None,
        "trunk_range_deg": phase.trunk_range_deg,
    }
    known = (measure(name).format(value).phrase for name, value in values.items() if value is not None)
    return ", ".join(known) or "needs a gyroscope"


def _escaped(text: str) -> str:
    """Spell out control codes, so that a file's or a sensor's name cannot drive the terminal."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)
