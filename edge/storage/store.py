"""Keeps the database dated, within its limits and readable. All of it runs on the outbox's one thread."""

import errno
import shutil
import sqlite3
import time
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from edge.config import Config
from edge.storage import clock, notices, redating, retention, salvage
from edge.storage.database import PAGE_BYTES, Database
from edge.storage.schema import last_position
from edge.storage.waiting import Batch, Waiting
from protocols.events import Quality
from protocols.topics import event_topic

AGE_CHECK_EVERY_S = 3600.0


class Store:
    def __init__(self, path: Path, config: Config) -> None:
        self._path, self._salvaged = path, salvage.salvaged(path)
        self._gateway, self._limits = config.gateway, config.storage
        self._people = {worn.name: worn.person for worn in config.worn if worn.person}
        self._dated_here = [sensor.name for sensor in config.sensors]  # A phone has a clock of its own.
        self._age_check_due_s = 0.0
        self._told: list[Quality] = []
        self.database, self._is_open = Database.in_memory(), False
        try:
            self._open()
        except (OSError, sqlite3.Error) as error:
            if not salvage.is_lack_of_room(error):  # Which each commit tries again, and reports.
                self.close()
                raise

    def commit(self, batch: Batch, sent_position: int) -> int:
        """One transaction, which writes nothing if there is nothing new. Returns the sent position that it stored."""
        if not self._is_open:
            self._open()
        sql, boot_unix_s = self.database.sql, clock.boot_unix_s()
        with sql:
            sql.execute("UPDATE sender SET sent_position = ?1 WHERE sent_position < ?1", [sent_position])
            told = redating.follow_clock(sql, boot_unix_s, self._dated_here)
            sent_position = self.database.sent_position()
            is_next = batch.sent and not self.database.count_after(sent_position)  # If not, they are sent again.
            for event in batch.sent:
                position = self.database.insert(event.topic, event.json, event.person)
                if is_next:
                    sent_position = position
                    sql.execute("UPDATE sender SET sent_position = ?", [position])
            for event in batch.unsent:
                self._insert_dated(self.database, event, boot_unix_s)
            told += [notices.unkept(batch.unkept)] if batch.unkept else []
            told += [notices.overflow(batch.lost)] if batch.lost else []
            self._insert(self.database, told)
        self._told += told
        return sent_position

    def dated(self, event: Waiting) -> Waiting:
        """As a commit would store it now."""
        with closing(Database.in_memory()) as scratch:
            self._insert_dated(scratch, event, boot_unix_s := clock.boot_unix_s())
            (json,) = scratch.sql.execute("SELECT json FROM events").fetchone()
        return event._replace(json=json, boot_unix_s=boot_unix_s)

    def tidy(self) -> list[Quality]:
        """Keep to the limits of age and size. Returns the notices committed since the last call."""
        sql, max_bytes = self.database.sql, self._limits.events_mb * 1e6
        if self._limits.keep_days and time.monotonic() >= self._age_check_due_s:
            with sql:
                if not retention.remove_old(sql, time.time() - self._limits.keep_days * redating.DAY_S):
                    self._age_check_due_s = time.monotonic() + AGE_CHECK_EVERY_S
        if retention.used_bytes(sql) > max_bytes:
            with sql:
                told = retention.trim(sql, max_bytes)
                self._insert(self.database, told)
            self._told += told
        told, self._told = self._told, []
        return told

    def replace_damaged(self, sent_position: int | None = None) -> None:
        """Until the new file is whole, the old one stays in place, so a crash here loses nothing more."""
        if shutil.disk_usage(self._path.parent).free < 2 * self._path.stat().st_size:
            raise OSError(errno.ENOSPC, "it is damaged, and salvaging it needs twice its size in free space")
        folder = salvage.new_folder(self._path)
        salvage.remove(self._salvaged)
        Database(self._salvaged).close()
        with self._salvaged.open("rb") as empty:
            first_page = empty.read(PAGE_BYTES)
        with closing(Database(self._salvaged, self._people)) as new, new.sql:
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
        self.database, self._is_open = Database(self._path, self._people), True
        self._told.append(notice)

    def close(self) -> None:
        self.database.close()

    def _open(self) -> None:
        """If it raises, `database` is a stand-in."""
        self.close()
        try:
            salvage.finish(self._path)
            self._open_or_salvage()
        except (OSError, sqlite3.Error):
            self.close()
            self.database = Database.stand_in(self._path)
            raise
        self._is_open = True

    def _open_or_salvage(self) -> None:
        try:
            if self._path.exists():
                salvage.check(self._path)
            self.database = Database(self._path, self._people)
            self.database.count_after(self.database.sent_position())
        except sqlite3.Error as error:
            if not salvage.is_damage(error):
                raise
            self.replace_damaged()

    def _insert_dated(self, database: Database, event: Waiting, boot_unix_s: float) -> None:
        position = database.insert(event.topic, event.json, event.person)
        if abs(step_s := boot_unix_s - event.boot_unix_s) >= clock.MIN_STEP_S:
            redating.shift(database.sql, position - 1, step_s, self._dated_here)

    def _insert(self, database: Database, told: Sequence[Quality]) -> None:
        for notice in told:
            database.insert(event_topic(self._gateway, notice), notice.model_dump_json())
