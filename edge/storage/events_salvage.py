"""Tells a damaged events database from a full disk, copies what can still be read, and sets the damaged files aside."""

import errno
import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from edge.state import PRIVATE_FILE, PRIVATE_FOLDER
from edge.storage.events_db import SIDE_FILES, checked_version, is_sound, last_position

SET_ASIDE_PREFIX = "damaged-"
MAX_CHECKED_BYTES = 100e6  # A few seconds of an SD card. In a larger file, damage shows when it is met.
MAX_POSITION = 1 << 40  # More events than any gateway will see.
_DAMAGE_CODES = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_DAMAGE_WORDS = (
    *("malformed", "Could not decode", "no such table", "no such column", "unsupported file format"),
    *("already exists", "duplicate column"),  # From upgrading a file whose version number has fallen.
)
_NO_ROOM_CODES = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)  # No room for the log's index is an "I/O error".
_WRITE_VERSION = 18  # This byte of SQLite's header is 1 or 2. Any more, and it silently opens the file read-only.
_SIZE_AND_FREE_LIST = slice(28, 40)  # Of SQLite's header. With zeros there, it goes by the file's length.


def is_damage(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in _DAMAGE_CODES or any(words in str(error) for words in _DAMAGE_WORDS)


def is_lack_of_room(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in _NO_ROOM_CODES or getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)


def check(path: Path) -> None:
    """Raise if the file is damaged. This only reads, since closing a writer would fold the log into the damage."""
    if Path(f"{path}-journal").exists():  # Killed while creating the file: only a writer can roll that back.
        return
    with path.open("rb") as file:
        is_writable = file.read(_WRITE_VERSION + 1)[_WRITE_VERSION:] <= b"\x02"
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as sql, suppress(UnicodeDecodeError):
        checked_version(sql, path)  # First, since a newer release's file is not ours to judge.
        sql.execute("SELECT * FROM sqlite_schema").fetchall()  # An error that quotes damaged text cannot be decoded.
        is_large = path.stat().st_size > MAX_CHECKED_BYTES
        if is_writable and (is_large or sql.execute("PRAGMA quick_check(1)").fetchone() == ("ok",)):
            return
    raise sqlite3.DatabaseError("the file is malformed")


def copy_readable(path: Path, into: sqlite3.Connection, first_page: bytes) -> int | None:
    """Fill a new database, whose `first_page` lays out the same tables. Returns the old last position, if known."""
    copy = path.with_name(f"{path.name}.copy")
    try:
        for suffix in ("", "-wal"):
            if Path(f"{path}{suffix}").exists():
                Path(f"{copy}{suffix}").touch(PRIVATE_FILE)
                shutil.copyfile(f"{path}{suffix}", f"{copy}{suffix}")
        page = bytearray(first_page)
        page[_SIZE_AND_FREE_LIST] = bytes(12)
        with copy.open("r+b") as file:
            file.write(page)  # Without a sound first page, SQLite would read none of the others.
        with closing(sqlite3.connect(copy)) as old:
            old.execute("PRAGMA writable_schema = ON")  # It then reads a file that was cut short.
            into.executemany(
                "INSERT INTO events (position, stored_unix_s, topic, json, person) "
                "VALUES (?1, ?2, ?3, ?4, coalesce(?5, person_of(json_extract(?4, '$.sensor'))))",
                _rows(old),
            )
            with suppress(sqlite3.DatabaseError):
                for client_id, sent in old.execute("SELECT client_id, sent_position FROM sender LIMIT 1").fetchall():
                    if isinstance(client_id, str) and client_id.isalnum() and sent in range(last_position(old) + 1):
                        into.execute("UPDATE sender SET client_id = ?, sent_position = ?", [client_id, sent])
                        return last_position(old)
            return None
    finally:
        remove(copy)


def salvaged(path: Path) -> Path:
    """Return the path at which the new database is built."""
    return path.with_name(f"{path.name}.salvaged")


def finish(path: Path) -> None:
    """Complete a salvage that was interrupted after it had copied the events."""
    if not path.exists() and salvaged(path).exists():
        set_aside(path, new_folder(path))
        salvaged(path).rename(path)


def remove(path: Path) -> None:
    for suffix in ("", *SIDE_FILES):
        Path(f"{path}{suffix}").unlink(missing_ok=True)


def new_folder(path: Path) -> Path:
    """Return an unused folder for the damaged files. Folders are numbered, since the clock may be wrong."""
    number = 1
    while (folder := path.with_name(f"{SET_ASIDE_PREFIX}{number}")).exists():
        number += 1
    return folder


def set_aside(path: Path, folder: Path) -> None:
    for file in (Path(f"{path}{suffix}") for suffix in ("", *SIDE_FILES)):
        if file.exists():
            folder.mkdir(PRIVATE_FOLDER, exist_ok=True)
            file.rename(folder / file.name)


def _rows(old: sqlite3.Connection) -> Iterator[tuple[Any, ...]]:
    position = 0
    while row := _row_after(old, position) or _row_past_damage(old, position):
        position, stored_unix_s, topic, text, person = row
        with suppress(UnicodeDecodeError, AttributeError):
            topic, text = topic.decode(), text.decode()
            if is_sound(topic, text):
                stored_unix_s = stored_unix_s if isinstance(stored_unix_s, float) else time.time()
                yield position, stored_unix_s, topic, text, person and person.decode(errors="replace")


def _row_after(old: sqlite3.Connection, position: int) -> tuple[Any, ...] | None:
    """Return the first row after a position, an empty tuple at the end, or None where the file is damaged."""
    query = """
        SELECT position, stored_unix_s, CAST(topic AS BLOB), CAST(json AS BLOB), CAST(person AS BLOB)
        FROM events WHERE position >= ? + 1 ORDER BY position LIMIT 1  -- With `>`, it would visit the row before.
    """
    try:
        row: tuple[Any, ...] = old.execute(query, [position]).fetchone() or ()
    except sqlite3.DatabaseError as error:
        if not is_damage(error):
            raise
        return None
    return row if not row or position < row[0] < MAX_POSITION else None


def _row_past_damage(old: sqlite3.Connection, start: int) -> tuple[Any, ...] | None:
    """Return the first readable row beyond the damage, found by growing steps and then by bisection."""
    bad = good = start
    while _row_after(old, good) is None:
        bad, good = good, good + 1 + (good - start) // 100
        if good > MAX_POSITION:
            return None
    while good - bad > 1:
        middle = (bad + good) // 2
        bad, good = (middle, good) if _row_after(old, middle) is None else (bad, middle)
    return _row_after(old, good)
