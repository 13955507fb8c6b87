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
            show(text)
            show(HEADING)

    def __call__(self, event: Event) -> None:
        self.count += 1
        if self._as_json:
            print(event.model_dump_json(ensure_ascii=True), flush=True)
        else:
            line, *more = event_lines(event)
            for each in (line + (f"  [{event.sensor}]" if self._with_sensor else ""), *more):
                show(each)
        if self._notice_due and hasattr(event, "model"):
            tell(NOTICE)
            self._notice_due = False


def show(line: str) -> None:
    print(_inert(line), flush=True)


def tell(line: str) -> None:
    print(_inert(line), file=sys.stderr, flush=True)


def _inert(text: str) -> str:
    """Control codes spelt out, so that a file's or a sensor's name cannot drive the terminal."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)
