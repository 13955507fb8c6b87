"""The SQLite file of events: its tables version by version, and the queries on it. Every call waits for the disk."""

import json
import sqlite3
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

from edge.state import PRIVATE_FILE
from edge.storage.notices import NO_SENSOR
from protocols.errors import KinegateError
from protocols.events import EVENT_TYPES

EVENTS_FILE = "events.sqlite"
SIDE_FILES = ("-wal", "-shm", "-journal")
COMMON_TYPES = ("walk", "turn", "sit_to_stand", "stand_to_sit", "stance")  # Nearly all of a day's events.
IS_RARE = f"type NOT IN {COMMON_TYPES}"  # SQLite uses the index of the others only for a query that says this too.
_STEPS = (
    (
        """CREATE TABLE events (
            position INTEGER PRIMARY KEY AUTOINCREMENT,
            stored_unix_s REAL NOT NULL,
            topic TEXT NOT NULL,
            json TEXT NOT NULL
        )""",
        # One row. Events go out in order, so one position says which have been sent.
        "CREATE TABLE sender (client_id TEXT NOT NULL, sent_position INTEGER NOT NULL)",
        "INSERT INTO sender VALUES ('kinegate' || hex(randomblob(6)), 0)",
    ),
    (
        "ALTER TABLE events ADD person TEXT",
        # Computed from the JSON, so they never disagree with it. `unix_s` is the event's `time`, and null with it.
        "ALTER TABLE events ADD sensor TEXT AS (json_extract(json, '$.sensor'))",
        "ALTER TABLE events ADD type TEXT AS (json_extract(json, '$.type'))",
        """ALTER TABLE events ADD unix_s REAL
            AS (round((julianday(json_extract(json, '$.time')) - julianday('1970-01-01')) * 86400, 3))""",
        "UPDATE events SET person = person_of(sensor)",
        # Each index costs a page of the SD card in every commit that adds to it, so only one holds every event.
        "CREATE INDEX events_by_person ON events (person, unix_s, type, sensor)",
        f"CREATE INDEX rare_events ON events (person, type, unix_s) WHERE {IS_RARE}",
        # The boot in which the events after `boot_position` were dated, and when the wall clock said that it began.
        "ALTER TABLE sender ADD boot_id TEXT",
        "ALTER TABLE sender ADD boot_unix_s REAL",
        "ALTER TABLE sender ADD boot_position INTEGER",
        "ALTER TABLE sender ADD removed_unsent INTEGER NOT NULL DEFAULT 0",
    ),
)
VERSION = len(_STEPS)
MAX_VERSION = 100  # No release will pass it, in either database. So a number beyond it is damage.

PAGE_BYTES = 4096
_SETTINGS = """
    PRAGMA journal_mode = WAL;            -- Other programs may read the history meanwhile.
    PRAGMA synchronous = FULL;            -- A commit outlasts a power cut.
    PRAGMA cache_size = 32;               -- Pages. Only the newest are ever needed again.
    PRAGMA secure_delete = ON;            -- What is removed is overwritten, and so is not salvaged either.
    PRAGMA journal_size_limit = 8000000;  -- The log shrinks again after a large transaction.
"""

# One step of the index for each person. DISTINCT would walk all of it.
_PEOPLE = """
    WITH RECURSIVE people (name) AS (
        SELECT ''
        UNION ALL SELECT (SELECT min(person) FROM events WHERE person > name) FROM people WHERE name IS NOT NULL
    )
    SELECT name FROM people WHERE name > ''
"""


class StoredEvent(NamedTuple):
    position: int
    topic: str
    json: str


class EventsDatabase:
    """A connection that writes the events, and creates or upgrades their file. `people` maps sensors to wearers."""

    client_id: str
    """The MQTT client's id. It never changes, so a broker replaces a dead connection before sending its will."""

    def __init__(self, path: Path, people: Mapping[str, str] | None = None) -> None:
        self._path = path
        path.touch(PRIVATE_FILE)  # SQLite gives new side files the same mode.
        for file in (Path(f"{path}{suffix}") for suffix in ("", *SIDE_FILES)):
            if file.exists() and file.stat().st_mode & 0o077:  # As after restoring a backup.
                file.chmod(PRIVATE_FILE)
        self.sql = sqlite3.connect(path)
        try:
            self.sql.execute(f"PRAGMA page_size = {PAGE_BYTES}")
            upgrade(self.sql, path, people or {})
            self.sql.executescript(_SETTINGS)
            self.client_id = self._client_id()
        except BaseException:
            self.close()
            raise

    @classmethod
    def in_memory(cls) -> "EventsDatabase":
        self = cls.__new__(cls)
        self._path, self.sql = Path(), sqlite3.connect(":memory:")
        upgrade(self.sql, self._path, {})
        self.client_id = self._client_id()
        return self

    @classmethod
    def stand_in(cls, path: Path) -> "EventsDatabase":
        """Open the file read-only, for a disk with no room. If that fails too, return an empty database in memory."""
        self = cls.__new__(cls)
        with suppress(sqlite3.Error):
            # With no locks and sole use, SQLite keeps the log's index in memory. The state folder's lock covers us.
            self._path, self.sql = path, sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro&vfs=unix-none", uri=True)
            try:
                self.sql.execute("PRAGMA locking_mode = EXCLUSIVE")
                checked_version(self.sql, path)
                self.client_id = self._client_id()
                self.count_after(self.sent_position())
            except BaseException:
                self.close()
                raise
            return self
        return cls.in_memory()

    def sent_position(self) -> int:
        return int(self.sql.execute("SELECT sent_position FROM sender").fetchone()[0])

    def count_after(self, position: int) -> int:
        return int(self.sql.execute("SELECT count(*) FROM events WHERE position > ?", [position]).fetchone()[0])

    def insert(self, topic: str, json: str, person: str | None = None) -> int:
        """Insert an event within the caller's transaction, and return its position."""
        query = """
            INSERT INTO events (stored_unix_s, topic, json, person)
            VALUES (?1, ?2, ?3, coalesce(?4, person_of(json_extract(?3, '$.sensor'))))
        """
        return self.sql.execute(query, [time.time(), topic, json, person]).lastrowid or 0

    def after(self, position: int, limit: int) -> list[StoredEvent]:
        query = "SELECT position, topic, json FROM events WHERE position > ? ORDER BY position LIMIT ?"
        events = [StoredEvent(*row) for row in self.sql.execute(query, [position, limit])]
        if not all(is_sound(event.topic, event.json) for event in events):
            raise sqlite3.DatabaseError("an event is malformed")
        return events

    def erase(self, person: str) -> int:
        """Remove a person's events, sent or not, leaving no trace in the file or its log. Returns how many."""
        with self.sql:
            count = self.sql.execute("DELETE FROM events WHERE person = ?", [person]).rowcount
        self.sql.execute("VACUUM")  # Rows that moved between pages leave copies, which deleting does not reach.
        if self.sql.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]:
            raise KinegateError(f"another program is reading {self._path}, so traces remain: close it and erase again")
        return count

    def close(self) -> None:
        self.sql.close()

    def _client_id(self) -> str:
        if not (sender := self.sql.execute("SELECT client_id FROM sender").fetchone()):
            raise sqlite3.DatabaseError("the sender's table is malformed")
        return str(sender[0])


class EventsReader:
    """Read-only queries, each of which an index answers. A missing file reads as an empty one."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def people(self) -> set[str]:
        return {name for (name,) in self._rows(_PEOPLE)}

    def newest(
        self, person: str, types: Collection[str], limit: int, before_unix_s: float | None, *, with_simulated: bool
    ) -> list[str]:
        """Return the JSON of a person's latest events, newest first, less the later parts of an activity.

        Empty `types` means every type.
        """
        kinds = [kind for kind in EVENT_TYPES if kind in types] if types else [None]
        asked = [_where(person, kind, before_unix_s) for kind in kinds]
        kept = "AND (type != 'activity' OR json_extract(json, '$.is_new'))"
        kept += "" if with_simulated else " AND NOT json_extract(json, '$.simulated')"
        # Each type comes in order from an index, and SQLite merges them. `type IN` would walk all the person's events.
        merged = " UNION ALL ".join(f"SELECT json, unix_s FROM events WHERE {where} {kept}" for where, _ in asked)
        values = [value for _, own in asked for value in own]
        rows = self._rows(f"{merged} ORDER BY unix_s DESC LIMIT ?", *values, limit) if kinds else ()
        return [text for text, _ in rows]

    def in_order(self, person: str | None, kind: str | None) -> Iterator[tuple[str, str]]:
        """Yield the person and JSON of each matching event, oldest first, without holding them all in memory."""
        where, values = _where(person, kind)
        chosen = f"WHERE position IN (SELECT position FROM events WHERE {where})" if values else ""
        return self._rows(f"SELECT person, json FROM events {chosen} ORDER BY position", *values)

    def summary_ids(self, person: str) -> set[str]:
        query = f"""
            SELECT json_extract(json, '$.id') FROM events WHERE person = ? AND type IN ('day', 'change') AND {IS_RARE}
        """
        return {found for (found,) in self._rows(query, person)}

    def _rows(self, query: str, *values: object) -> Iterator[Any]:
        if self._path.is_file():
            with closing(read_only(self._path)) as sql:
                yield from sql.execute(query, values)


def _where(person: str | None, kind: str | None, before_unix_s: float | None = None) -> tuple[str, list[object]]:
    """Return a condition and its values. It omits filters that are None, since `? IS NULL OR` defeats an index."""
    terms = {"person = ?": person, "type = ?": kind, "unix_s < ?": before_unix_s}
    given = {term: value for term, value in terms.items() if value is not None}
    rare = [IS_RARE] if kind and kind not in COMMON_TYPES else []
    return " AND ".join([*given, *rare]), list(given.values())


def upgrade(sql: sqlite3.Connection, path: Path, people: Mapping[str, str]) -> None:
    """Bring the tables to this version in one transaction, and define `person_of(sensor)` in SQL from `people`."""
    sql.create_function("person_of", 1, lambda sensor: people.get(sensor, None if sensor == NO_SENSOR else sensor))
    if checked_version(sql, path) == VERSION:
        return
    with sql:
        sql.execute("BEGIN IMMEDIATE")
        for step in _STEPS[checked_version(sql, path) :]:
            for statement in step:
                sql.execute(statement)
        sql.execute(f"PRAGMA user_version = {VERSION}")


def read_only(path: Path) -> sqlite3.Connection:
    """Open the file beside a running gateway. Close it after each use, since a damaged file gets replaced."""
    if not path.is_file():
        raise KinegateError(f"there are no events in {path.parent}: run the gateway first, or set KINEGATE_HOME")
    sql = sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)
    try:
        if checked_version(sql, path) < VERSION:
            raise KinegateError(f"{path} is from an earlier Kinegate: `kinegate run` upgrades it as it starts")
    except BaseException:
        sql.close()
        raise
    return sql


def last_position(sql: sqlite3.Connection) -> int:
    """Return the position of the newest event ever stored, even if it has been removed."""
    return int(sql.execute("SELECT coalesce(max(seq), 0) FROM sqlite_sequence").fetchone()[0])


def checked_version(sql: sqlite3.Connection, path: Path) -> int:
    version: int = sql.execute("PRAGMA user_version").fetchone()[0]
    if not 0 <= version <= MAX_VERSION:
        raise sqlite3.DatabaseError("the version number is malformed")
    if version > VERSION:
        raise KinegateError(
            f"{path} is outbox version {version}, and this reads {VERSION}: upgrade Kinegate. If no newer one ever "
            f"ran here, the number is damaged: run `PRAGMA user_version = {VERSION}` on the file with sqlite3"
        )
    return version


def is_sound(topic: object, text: Any) -> bool:
    """Return whether a broker would take this row. SQLite keeps no checksums, and a bad row would block the rest."""
    try:
        json.loads(text)
    except (ValueError, TypeError):
        return False
    return isinstance(topic, str) and topic.isprintable() and topic != "" and not {"+", "#"} & set(topic)
