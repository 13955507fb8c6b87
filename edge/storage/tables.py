"""A state folder's events and days as tidy rows, one at a time."""

import json
from collections.abc import Iterator
from typing import Any

from edge.storage.records import Records

IDENTITY = ("person", "id", "type", "sensor", "source", "time", "start_s", "end_s", "simulated")
SUMMARIES = ("day", "change")

Row = list[object]


def long_rows(records: Records, person: str | None) -> Iterator[Row]:
    """Yield a row for each value of each event. Numbers and text have a column each, so that both keep their type."""
    yield [*IDENTITY, "variable", "value", "text"]
    for event in _events(records, person, None):
        identity = [event.pop(name) for name in IDENTITY]
        for name, value in event.items():
            yield [*identity, name, *((None, value) if isinstance(value, str) else (value, None))]


def wide_rows(records: Records, person: str | None, kind: str) -> Iterator[Row]:
    """Yield a row for each event of one type. It reads them twice, since a trial's columns depend on its test."""
    columns = dict.fromkeys(IDENTITY)
    for event in _events(records, person, kind):
        columns |= dict.fromkeys(event)
    yield list(columns)
    for event in _events(records, person, kind):
        yield [event.get(name) for name in columns]


def _events(records: Records, person: str | None, kind: str | None) -> Iterator[dict[str, Any]]:
    if kind not in SUMMARIES:
        for name, text in records.every_event(person, kind):
            if (event := json.loads(text))["type"] not in SUMMARIES:  # The file of days has those, and for longer.
                yield _flat(event | {"person": name}, with_series=kind is None)
    for summary in records.summaries(person) if kind in (None, *SUMMARIES) else ():
        if kind in (None, summary.type):
            yield _flat(summary.model_dump(mode="json"), with_series=kind is None)


def _flat(event: dict[str, Any], *, with_series: bool) -> dict[str, Any]:
    """Yield each value with its name. Nested names are joined by dots: `phases.turn.duration_s`, `heel_strikes_s.1`."""

    def leaves(name: str, value: object) -> Iterator[tuple[str, object]]:
        if isinstance(value, dict):
            for key, inner in value.items():
                yield from leaves(f"{name}.{key}", inner)
        elif isinstance(value, list):
            for number, inner in enumerate(value, 1):
                if isinstance(inner, dict) and "name" in inner:
                    yield from leaves(f"{name}.{inner.pop('name')}", inner)
                elif with_series or name in ("tests", "missing"):
                    yield from leaves(f"{name}.{number}", inner)
        else:
            yield name, int(value) if isinstance(value, bool) else value

    return dict(leaf for name, value in event.items() if name != "schema" for leaf in leaves(name, value))
