"""The SQLite file of events: those still to send, and the history of those sent. Every call here waits for the disk."""

import sqlite3
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from edge.state import PRIVATE_FILE
from edge.storage.salvage import is_sound
from edge.storage.schema import SIDE_FILES, checked_version, upgrade
from protocols.errors import KinegateError

PAGE_BYTES = 4096
_SETTINGS = """
    PRAGMA journal_mode = WAL;            -- Other programs may read the history meanwhile.
    PRAGMA synchronous = FULL;            -- A commit outlasts a power cut.
    PRAGMA cache_size = 32;               -- Pages. Only the newest are ever needed again.
    PRAGMA secure_delete = ON;            -- What is removed is overwritten, and so is not salvaged either.
    PRAGMA journal_size_limit = 8000000;  -- The log shrinks again after a large transaction.
"""


class Stored(NamedTuple):
    position: int
    topic: str
    json: str


class Database:
    client_id: str
    """The same in every run, so that a broker replaces a dead connection before its last will can come late."""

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
    def in_memory(cls) -> "Database":
        self = cls.__new__(cls)
        self._path, self.sql = Path(), sqlite3.connect(":memory:")
        upgrade(self.sql, self._path, {})
        self.client_id = self._client_id()
        return self

    @classmethod
    def stand_in(cls, path: Path) -> "Database":
        """For a disk with no room: the file, only to be read, or else an empty database."""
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
        """Part of the caller's transaction. Returns the position."""
        query = """
            INSERT INTO events (stored_unix_s, topic, json, person)
            VALUES (?1, ?2, ?3, coalesce(?4, person_of(json_extract(?3, '$.sensor'))))
        """
        return self.sql.execute(query, [time.time(), topic, json, person]).lastrowid or 0

    def after(self, position: int, limit: int) -> list[Stored]:
        query = "SELECT position, topic, json FROM events WHERE position > ? ORDER BY position LIMIT ?"
        events = [Stored(*row) for row in self.sql.execute(query, [position, limit])]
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
