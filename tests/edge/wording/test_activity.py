"""An activity comes in many parts, and people are shown it once."""

import json
from contextlib import closing

import pytest

from edge.cli.output import EventPrinter
from edge.cli.pictures import headlines
from edge.report.plot.bands import bands
from edge.storage.events_db import EventsDatabase, EventsReader
from edge.web.payloads import event_payload
from edge.wording.text import summary
from protocols import Activity, Walk
from tests.rigs.days import header, tug


def part(activity, start_s, end_s, is_new):
    fields = header("belt", 1.7e9 + start_s, start_s=start_s, end_s=end_s)
    return Activity(**fields, activity=activity, duration_s=end_s - start_s, is_new=is_new)


PARTS = [part("sitting", 0, 2, True), part("sitting", 2, 122, False), part("lying", 122, 124, True)]


@pytest.mark.parametrize(("as_json", "lines"), [(False, 2), (True, 3)])
def test_a_table_lists_only_beginnings_and_json_has_every_part(capsys, as_json, lines):
    printer = EventPrinter(as_json=as_json)
    for event in PARTS:
        printer(event)
    assert (len(capsys.readouterr().out.splitlines()), printer.count) == (lines, 3)


def test_the_page_draws_every_part_and_lists_only_beginnings():
    shown = [(payload["band"], payload["is_listed"]) for payload in map(event_payload, PARTS)]
    assert shown == [("Sitting", True), ("Sitting", False), ("Lying", True)]


def test_the_history_lists_only_beginnings(tmp_path):
    with closing(EventsDatabase(tmp_path / "events.sqlite")) as database, database.sql:
        for event in (tug("belt", 1.6e9), *PARTS):
            database.insert("topic", event.model_dump_json(), "ada")
    found = EventsReader(tmp_path / "events.sqlite").newest("ada", (), 3, None, with_simulated=False)
    assert [json.loads(text).get("activity") for text in found] == ["lying", "sitting", None]


def test_a_picture_joins_the_parts_and_does_not_count_them():
    assert [(band.start_s, band.end_s) for band in bands(PARTS)] == [(0, 122), (122, 124)]
    assert headlines(PARTS) == ["No movement was recognised"]


@pytest.mark.parametrize(("kind", "text"), [("level", "12 steps"), ("stairs", "stairs: 12 steps")])
def test_a_walk_says_its_kind_unless_it_is_level(kind, text):
    assert summary(Walk.model_construct(**header("belt", 0), kind=kind, steps=12)) == text
