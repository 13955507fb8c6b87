"""Tells a damaged outbox from a full disk, copies what can still be read, and sets the damaged files aside."""

import errno
import json
import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from edge.state import PRIVATE_FILE, PRIVATE_FOLDER
from edge.storage.schema import SIDE_FILES, checked_version, last_position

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
    """Raises for damage. It only reads, whereas closing a writer would fold the log into the damaged file."""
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


def is_sound(topic: object, text: Any) -> bool:
    """SQLite keeps no checksums, and a row that no broker would take must not hold up the rest."""
    try:
        json.loads(text)
    except (ValueError, TypeError):
        return False
    return isinstance(topic, str) and topic.isprintable() and topic != "" and not {"+", "#"} & set(topic)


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
    """Where the new database is made."""
    return path.with_name(f"{path.name}.salvaged")


def finish(path: Path) -> None:
    """A salvage that was cut off after it had all that it could get."""
    if not path.exists() and salvaged(path).exists():
        set_aside(path, new_folder(path))
        salvaged(path).rename(path)


def remove(path: Path) -> None:
    for suffix in ("", *SIDE_FILES):
        Path(f"{path}{suffix}").unlink(missing_ok=True)


def new_folder(path: Path) -> Path:
    """Numbered, so that none is used twice, whatever the clock says."""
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
    """Empty at the end, and None at damage."""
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
    """Steps that grow by a hundredth cross any stretch of damage, and halving then finds its far edge."""
    bad = good = start
    while _row_after(old, good) is None:
        bad, good = good, good + 1 + (good - start) // 100
        if good > MAX_POSITION:
            return None
    while good - bad > 1:
        middle = (bad + good) // 2
        bad, good = (middle, good) if _row_after(old, middle) is None else (bad, middle)
    return _row_after(old, good)
