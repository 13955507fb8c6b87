"""The outbox's tables, version by version, and reading them beside a running daemon."""

import sqlite3
from collections.abc import Mapping
from pathlib import Path

from edge.storage.notices import NO_SENSOR
from protocols.errors import KinegateError

OUTBOX_FILE = "events.sqlite"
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


def upgrade(sql: sqlite3.Connection, path: Path, people: Mapping[str, str]) -> None:
    """All of the way or not at all. `people` names each sensor's wearer, which SQL then has as `person_of(sensor)`."""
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
    """For a thread or a command. Close it after each use: a damaged file is replaced while the daemon runs."""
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
    """Of the newest event ever stored, even if it has been removed."""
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
