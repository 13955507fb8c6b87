"""Commits events to their database, and keeps it correctly dated, within its limits and readable.

All of this runs on the outbox's one thread.
"""

import errno
import json
import shutil
import sqlite3
import time
from collections.abc import Collection, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from edge.config import Config
from edge.storage import clock, notices
from edge.storage import events_salvage as salvage
from edge.storage.events_db import PAGE_BYTES, EventsDatabase, last_position
from protocols.events import Quality
from protocols.topics import event_topic

AGE_CHECK_EVERY_S = 3600.0

DAY_S = 86_400
_SHIFT = """
    UPDATE events
    SET json = json_set(json, '$.time', strftime('%Y-%m-%dT%H:%M:%fZ', unix_s + :step_s, 'unixepoch'))
    WHERE position > :after AND unix_s IS NOT NULL
        AND sensor IN (SELECT value FROM json_each(:sensors))
        AND json_extract(json, '$.source') IS NULL  -- A file has its own dates.
        AND type NOT IN ('day', 'change')           -- These begin at a midnight.
"""

TRIM_TO_SHARE = 0.95  # Of the size limit, so that the next commit need not trim again.
MAX_ROWS = 5000  # In one transaction: about 10 MB.


class PendingEvent(NamedTuple):
    """An event that is not yet committed."""

    topic: str
    json: str
    person: str | None
    boot_unix_s: float
    """The clock as it was when the event was made."""


class Batch(NamedTuple):
    """What one commit stores."""

    sent: list[PendingEvent]
    unsent: list[PendingEvent]
    unkept: int
    """How many sent events were dropped from memory before they could be stored."""
    lost: int
    """How many new events were dropped, unsent, because memory was full."""


class EventsWriter:
    """Owns the events database at `path`. On a full disk it starts with a stand-in, and each commit tries again."""

    def __init__(self, path: Path, config: Config) -> None:
        self._path, self._salvaged = path, salvage.salvaged(path)
        self._gateway, self._limits = config.gateway, config.storage
        self._people = {worn.name: worn.person for worn in config.worn if worn.person}
        self._dated_here = [sensor.name for sensor in config.sensors]  # A phone has a clock of its own.
        self._age_check_due_s = 0.0
        self._notices: list[Quality] = []
        self.database, self._is_open = EventsDatabase.in_memory(), False
        try:
            self._open()
        except (OSError, sqlite3.Error) as error:
            if not salvage.is_lack_of_room(error):  # Which each commit tries again, and reports.
                self.close()
                raise

    def commit(self, batch: Batch, sent_position: int) -> int:
        """Store a batch and the position of the last event sent in one transaction. Return the position as stored."""
        if not self._is_open:
            self._open()
        sql, boot_unix_s = self.database.sql, clock.boot_unix_s()
        with sql:
            sql.execute("UPDATE sender SET sent_position = ?1 WHERE sent_position < ?1", [sent_position])
            new_notices = _follow_clock(sql, boot_unix_s, self._dated_here)
            sent_position = self.database.sent_position()
            is_next = batch.sent and not self.database.count_after(sent_position)  # If not, they are sent again.
            for event in batch.sent:
                position = self.database.insert(event.topic, event.json, event.person)
                if is_next:
                    sent_position = position
                    sql.execute("UPDATE sender SET sent_position = ?", [position])
            for event in batch.unsent:
                self._insert_dated(self.database, event, boot_unix_s)
            new_notices += [notices.unkept(batch.unkept)] if batch.unkept else []
            new_notices += [notices.overflow(batch.lost)] if batch.lost else []
            self._insert(self.database, new_notices)
        self._notices += new_notices
        return sent_position

    def dated(self, event: PendingEvent) -> PendingEvent:
        """Return the event with its time corrected for any step of the clock, as a commit would store it now."""
        with closing(EventsDatabase.in_memory()) as scratch:
            self._insert_dated(scratch, event, boot_unix_s := clock.boot_unix_s())
            (json,) = scratch.sql.execute("SELECT json FROM events").fetchone()
        return event._replace(json=json, boot_unix_s=boot_unix_s)

    def tidy(self) -> list[Quality]:
        """Keep to the limits of age and size. Returns the notices committed since the last call."""
        sql, max_bytes = self.database.sql, self._limits.events_mb * 1e6
        if self._limits.keep_days and time.monotonic() >= self._age_check_due_s:
            with sql:
                if not _remove_old(sql, time.time() - self._limits.keep_days * DAY_S):
                    self._age_check_due_s = time.monotonic() + AGE_CHECK_EVERY_S
        if _used_bytes(sql) > max_bytes:
            with sql:
                new_notices = _trim(sql, max_bytes)
                self._insert(self.database, new_notices)
            self._notices += new_notices
        new_notices, self._notices = self._notices, []
        return new_notices

    def replace_damaged(self, sent_position: int | None = None) -> None:
        """Salvage the events into a new file. The old one stays until that is whole, so a crash loses nothing more."""
        if shutil.disk_usage(self._path.parent).free < 2 * self._path.stat().st_size:
            raise OSError(errno.ENOSPC, "it is damaged, and salvaging it needs twice its size in free space")
        folder = salvage.new_folder(self._path)
        salvage.remove(self._salvaged)
        EventsDatabase(self._salvaged).close()
        with self._salvaged.open("rb") as empty:
            first_page = empty.read(PAGE_BYTES)
        with closing(EventsDatabase(self._salvaged, self._people)) as new, new.sql:
            old_last = salvage.copy_readable(self._path, new.sql, first_page)
            sent = new.sent_position() if sent_position is None else sent_position
            lost = None if old_last is None else max(old_last - sent - new.count_after(sent), 0)
            notice = notices.damaged(folder.name, new.count_after(0), lost)
            last = max(last_position(new.sql), old_last or 0, sent)  # No position is used twice.
            new.sql.execute("DELETE FROM sqlite_sequence")
            new.sql.execute("INSERT INTO sqlite_sequence VALUES ('events', ?)", [last])
            new.sql.execute("UPDATE sender SET sent_position = ?", [sent])
            self._insert(new, [notice])
        salvage.set_aside(self._path, folder)
        self.close()  # Only now: SQLite does not fold its log into a file that has moved.
        self._salvaged.rename(self._path)
        self.database, self._is_open = EventsDatabase(self._path, self._people), True
        self._notices.append(notice)

    def close(self) -> None:
        self.database.close()

    def _open(self) -> None:
        """Open the file. If this raises, `database` is left as a stand-in."""
        self.close()
        try:
            salvage.finish(self._path)
            self._open_or_salvage()
        except (OSError, sqlite3.Error):
            self.close()
            self.database = EventsDatabase.stand_in(self._path)
            raise
        self._is_open = True

    def _open_or_salvage(self) -> None:
        try:
            if self._path.exists():
                salvage.check(self._path)
            self.database = EventsDatabase(self._path, self._people)
            self.database.count_after(self.database.sent_position())
        except sqlite3.Error as error:
            if not salvage.is_damage(error):
                raise
            self.replace_damaged()

    def _insert_dated(self, database: EventsDatabase, event: PendingEvent, boot_unix_s: float) -> None:
        position = database.insert(event.topic, event.json, event.person)
        if abs(step_s := boot_unix_s - event.boot_unix_s) >= clock.MIN_STEP_S:
            _shift_times(database.sql, position - 1, step_s, self._dated_here)

    def _insert(self, database: EventsDatabase, new_notices: Sequence[Quality]) -> None:
        for notice in new_notices:
            database.insert(event_topic(self._gateway, notice), notice.model_dump_json())


def _shift_times(sql: sqlite3.Connection, after: int, step_s: float, sensors: Collection[str]) -> int:
    """Add `step_s` to the times of these sensors' events after a position. Return how many were changed."""
    names = json.dumps([*sensors, notices.NO_SENSOR])
    return sql.execute(_SHIFT, {"after": after, "step_s": step_s, "sensors": names}).rowcount


def _follow_clock(sql: sqlite3.Connection, boot_unix_s: float, sensors: Collection[str]) -> list[Quality]:
    """If the wall clock was set, correct the times of this boot's unsent events and return a notice of it."""
    query = "SELECT boot_id, boot_unix_s, boot_position, sent_position FROM sender"
    known_id, known_unix_s, boot_position, sent_position = sql.execute(query).fetchone()
    if known_id != clock.boot_id():  # Nothing relates an earlier boot's clock to this one's.
        sql.execute(
            "UPDATE sender SET boot_id = ?, boot_unix_s = ?, boot_position = ?",
            [clock.boot_id(), boot_unix_s, last_position(sql)],
        )
        return []
    step_s = boot_unix_s - known_unix_s
    if abs(step_s) < clock.MIN_STEP_S:
        return []
    sql.execute("UPDATE sender SET boot_unix_s = ?", [boot_unix_s])
    if abs(step_s) > DAY_S:  # Or they would be removed for an age that they do not have.
        sql.execute("UPDATE events SET stored_unix_s = stored_unix_s + ? WHERE position > ?", [step_s, boot_position])
    return [notices.clock_set(step_s, _shift_times(sql, max(boot_position, sent_position), step_s, sensors))]


def _remove_old(sql: sqlite3.Connection, before_unix_s: float) -> int:
    """Remove up to `MAX_ROWS` sent events that were stored before a time. Return how many."""
    query = """
        DELETE FROM events WHERE stored_unix_s < ? AND position IN (
            SELECT position FROM events WHERE position <= (SELECT sent_position FROM sender) ORDER BY position LIMIT ?
        )
    """
    return sql.execute(query, [before_unix_s, MAX_ROWS]).rowcount


def _used_bytes(sql: sqlite3.Connection) -> int:
    """Return the size of the pages in use. Freed pages stay in the file, and are used again."""
    pages, free, size = (
        int(sql.execute(f"PRAGMA {name}").fetchone()[0]) for name in ("page_count", "freelist_count", "page_size")
    )
    return (pages - free) * size


def _trim(sql: sqlite3.Connection, max_bytes: float) -> list[Quality]:
    """Remove the oldest events to fit `max_bytes`, sent ones first. Return a notice if any were unsent."""
    sent_position, total = sql.execute("SELECT sent_position, removed_unsent FROM sender").fetchone()
    unsent = 0
    for (position,) in sql.execute("SELECT position FROM events ORDER BY position LIMIT ?", [MAX_ROWS]).fetchall():
        is_first_unsent = position > sent_position and not unsent
        if _used_bytes(sql) <= max_bytes * (1 if is_first_unsent else TRIM_TO_SHARE):
            break
        sql.execute("DELETE FROM events WHERE position = ?", [position])
        unsent += position > sent_position
    if not unsent:
        return []
    sql.execute("UPDATE sender SET removed_unsent = ?", [total + unsent])  # A notice may itself be removed in time.
    return [notices.trimmed(unsent, total + unsent)]
