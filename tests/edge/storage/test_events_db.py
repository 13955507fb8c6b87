from contextlib import closing

import pytest

from edge.storage import events_db
from edge.storage.days_db import VERSION, open_days
from edge.storage.events_db import EventsDatabase, EventsReader, read_only
from protocols import KinegateError, parse_event
from tests.rigs.days import day, tug

TUG, DAY = tug("belt", 1.7e9), day(0, "ada")
TURNS = 3000


@pytest.fixture(scope="module")
def events(tmp_path_factory):
    """A test and a day, and then many turns."""
    path = tmp_path_factory.mktemp("state") / "events.sqlite"
    with closing(EventsDatabase(path)) as database, database.sql:
        for person, event in (("bo", TUG), ("ada", TUG), ("ada", DAY)):
            database.insert("topic", event.model_dump_json(), person)
        for _ in range(TURNS):
            database.insert("topic", '{"type": "turn", "time": "2030-01-01T00:00:00Z", "simulated": false}', "ada")
    return EventsReader(path)


def test_no_question_about_a_few_events_walks_through_them_all(events, monkeypatch):
    def impatient(path):
        sql = read_only(path)
        sql.set_progress_handler(lambda: True, TURNS)  # Interrupts after this many of SQLite's instructions.
        return sql

    def newest(types, before_unix_s=None):
        return [parse_event(text) for text in events.newest("ada", types, 5, before_unix_s, with_simulated=False)]

    monkeypatch.setattr(events_db, "read_only", impatient)
    assert events.people() == {"ada", "bo"}
    assert newest(["tug", "day", "freeze"]) == newest([], 1.8e9) == [DAY, TUG]
    assert newest(["no such type"]) == []
    assert events.summary_ids("ada") == {DAY.id}
    assert [person for person, _ in events.in_order(None, "tug")] == ["bo", "ada"]
    assert len(list(events.in_order("bo", None))) == 1


def test_days_from_a_newer_release_are_refused(tmp_path):
    with open_days(tmp_path / "days.sqlite", create=True) as store:
        store._sql.execute(f"PRAGMA user_version = {VERSION + 1}")
    with pytest.raises(KinegateError, match="upgrade Kinegate"), open_days(tmp_path / "days.sqlite"):
        pass
