"""Data goes to standard output and all else to standard error. Names from outside stay text on both."""

import sys

from edge.cli.lines import HEADING, event_lines
from protocols.events import Event

NOTICE = "Kinegate is research software, not a medical device: a model's output is not a diagnosis."


class EventPrinter:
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
        self.write(self.text(event), names_a_model=names_a_model(event))

    def text(self, event: Event) -> str:
        if self._as_json:
            return event.model_dump_json(ensure_ascii=True)
        line, *more = event_lines(event)
        return "\n".join(map(_inert, (line + (f"  [{event.sensor}]" if self._with_sensor else ""), *more)))

    def write(self, text: str, *, names_a_model: bool) -> None:
        """Print what `text` made of an event, perhaps in another process."""
        self.count += 1
        print(text, flush=True)
        if self._notice_due and names_a_model:
            print_message(NOTICE)
            self._notice_due = False


def names_a_model(event: Event) -> bool:
    return "model" in type(event).model_fields


def print_data(line: str) -> None:
    """Print a line of results on standard output."""
    print(_inert(line), flush=True)


def print_message(line: str) -> None:
    """Print a line for people on standard error."""
    print(_inert(line), file=sys.stderr, flush=True)


def _inert(text: str) -> str:
    """Control codes spelt out, so that a file's or a sensor's name cannot drive the terminal."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)
