"""The SQLite file of days, which is apart from the events so that days outlive them. Every call waits for the disk."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from pathlib import Path

from edge.outcomes.quarters import Key, Quarter, Quarters
from edge.state import PRIVATE_FILE
from edge.storage.events_db import MAX_VERSION
from protocols.errors import KinegateError
from protocols.events import Change, Day

DAYS_FILE = "days.sqlite"
SIMULATED_DAYS_FILE = "simulated-days.sqlite"
VERSION = 1
_CREATE = f"""
    BEGIN;
    -- Of days that have not been summed up yet. Rows with the same key add up.
    CREATE TABLE IF NOT EXISTS quarters (person TEXT, sensor TEXT, placement TEXT, number INTEGER, json TEXT);
    CREATE TABLE IF NOT EXISTS summaries (
        id TEXT UNIQUE, person TEXT, type TEXT, date TEXT, json TEXT, is_in_outbox INTEGER DEFAULT 0
    );
    PRAGMA user_version = {VERSION};
    COMMIT;
"""


class DaysDatabase:
    """The quarters of unfinished days, and the finished days with their changes. Get one from `open_days`."""

    def __init__(self, sql: sqlite3.Connection) -> None:
        self._sql = sql

    def people(self) -> set[str]:
        return {name for (name,) in self._sql.execute("SELECT person FROM summaries UNION SELECT person FROM quarters")}

    def quarters(self) -> Quarters:
        quarters: Quarters = {}
        for *names, counts in self._sql.execute("SELECT person, sensor, placement, number, json FROM quarters"):
            key = Key(*names)
            quarters[key] = quarters.get(key, Quarter()) + Quarter(**json.loads(counts))
        return quarters

    def add_quarters(self, quarters: Quarters) -> None:
        rows = [
            (*key, json.dumps({name: count for name, count in asdict(quarter).items() if count}))
            for key, quarter in quarters.items()
        ]
        with self._sql:
            self._sql.executemany("INSERT INTO quarters VALUES (?, ?, ?, ?, ?)", rows)

    def days(self, person: str) -> list[Day]:
        return [Day.model_validate_json(text) for text in self._of(person, "day")]

    def changes(self, person: str) -> list[Change]:
        return [Change.model_validate_json(text) for text in self._of(person, "change")]

    def add_summaries(self, summaries: Iterable[Day | Change], used: Iterable[Key] = ()) -> None:
        """Store days and changes, and in the same commit drop the `used` quarters that they were made from."""
        with self._sql:
            self._sql.executemany(
                "INSERT OR IGNORE INTO summaries (id, person, type, date, json) VALUES (?, ?, ?, ?, ?)",
                [(each.id, each.person, each.type, str(each.date), each.model_dump_json()) for each in summaries],
            )
            self._sql.executemany("DELETE FROM quarters WHERE (person, sensor, placement, number) = (?, ?, ?, ?)", used)

    def unconfirmed(self) -> list[Day | Change]:
        """Return the days and changes that have not yet been seen in the outbox."""
        rows = self._sql.execute("SELECT type, json FROM summaries WHERE NOT is_in_outbox ORDER BY rowid")
        return [
            Day.model_validate_json(text) if kind == "day" else Change.model_validate_json(text) for kind, text in rows
        ]

    def confirm(self, ids: Iterable[str]) -> None:
        with self._sql:
            self._sql.executemany("UPDATE summaries SET is_in_outbox = 1 WHERE id = ?", [(each,) for each in ids])

    def erase(self, person: str) -> int:
        """Remove a person's rows, leaving no trace in the file. Return how many days were removed."""
        count = len(self._of(person, "day"))
        with self._sql:
            self._sql.execute("DELETE FROM summaries WHERE person = ?", [person])
            self._sql.execute("DELETE FROM quarters WHERE person = ?", [person])
        self._sql.execute("VACUUM")
        return count

    def _of(self, person: str, kind: str) -> list[str]:
        query = "SELECT json FROM summaries WHERE person = ? AND type = ? ORDER BY date, rowid"
        return [text for (text,) in self._sql.execute(query, [person, kind])]


@contextmanager
def open_days(path: Path, *, create: bool = False) -> Iterator[DaysDatabase]:
    """Open the database of days. Without `create`, a missing file reads as an empty one."""
    if create and not path.exists():
        path.touch(PRIVATE_FILE)
    with closing(sqlite3.connect(path if path.exists() else ":memory:")) as sql:
        (version,) = sql.execute("PRAGMA user_version").fetchone()
        if VERSION < version <= MAX_VERSION:  # Any other number is damaged, and the tables may well be sound.
            raise KinegateError(f"{path} is version {version}, and this reads {VERSION}: upgrade Kinegate")
        sql.execute("PRAGMA secure_delete = ON")
        if version == 0:
            sql.executescript(_CREATE)
        yield DaysDatabase(sql)


def is_damaged(path: Path) -> bool:
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as sql:
            return bool(sql.execute("PRAGMA quick_check(1)").fetchone() != ("ok",))
    except sqlite3.Error as error:
        return error.sqlite_errorcode in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
