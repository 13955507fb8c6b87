"""Removes the oldest events, a few at a time so that no transaction needs much of the disk."""

import sqlite3

from edge.storage import notices
from protocols.events import Quality

TRIM_TO_SHARE = 0.95  # Of the size limit, so that the next commit need not trim again.
MAX_ROWS = 5000  # In one transaction: about 10 MB.


def remove_old(sql: sqlite3.Connection, before_unix_s: float) -> int:
    """Only sent events, however old the others are. Returns how many; call it again unless that is 0."""
    query = """
        DELETE FROM events WHERE stored_unix_s < ? AND position IN (
            SELECT position FROM events WHERE position <= (SELECT sent_position FROM sender) ORDER BY position LIMIT ?
        )
    """
    return sql.execute(query, [before_unix_s, MAX_ROWS]).rowcount


def used_bytes(sql: sqlite3.Connection) -> int:
    """Freed pages stay in the file, and are used again."""
    pages, free, size = (
        int(sql.execute(f"PRAGMA {name}").fetchone()[0]) for name in ("page_count", "freelist_count", "page_size")
    )
    return (pages - free) * size


def trim(sql: sqlite3.Connection, max_bytes: float) -> list[Quality]:
    """Sent events go first, and unsent ones only while the limit itself is passed. Returns a notice of any unsent."""
    sent_position, total = sql.execute("SELECT sent_position, removed_unsent FROM sender").fetchone()
    unsent = 0
    for (position,) in sql.execute("SELECT position FROM events ORDER BY position LIMIT ?", [MAX_ROWS]).fetchall():
        is_first_unsent = position > sent_position and not unsent
        if used_bytes(sql) <= max_bytes * (1 if is_first_unsent else TRIM_TO_SHARE):
            break
        sql.execute("DELETE FROM events WHERE position = ?", [position])
        unsent += position > sent_position
    if not unsent:
        return []
    sql.execute("UPDATE sender SET removed_unsent = ?", [total + unsent])  # A notice may itself be removed in time.
    return [notices.trimmed(unsent, total + unsent)]
