"""Corrects the times of events when the wall clock is set. Both functions run inside the caller's transaction."""

import json
import sqlite3
from collections.abc import Collection

from edge.storage import notices
from edge.storage.clock import MIN_STEP_S, boot_id
from edge.storage.schema import last_position
from protocols.events import Quality

DAY_S = 86_400
_SHIFT = """
    UPDATE events
    SET json = json_set(json, '$.time', strftime('%Y-%m-%dT%H:%M:%fZ', unix_s + :step_s, 'unixepoch'))
    WHERE position > :after AND unix_s IS NOT NULL
        AND sensor IN (SELECT value FROM json_each(:sensors))
        AND json_extract(json, '$.source') IS NULL  -- A file has its own dates.
        AND type NOT IN ('day', 'change')           -- These begin at a midnight.
"""


def shift(sql: sqlite3.Connection, after: int, step_s: float, sensors: Collection[str]) -> int:
    """Move the events of `sensors`, which this machine's clock dates, that follow a position. Returns how many."""
    names = json.dumps([*sensors, notices.NO_SENSOR])
    return sql.execute(_SHIFT, {"after": after, "step_s": step_s, "sensors": names}).rowcount


def follow_clock(sql: sqlite3.Connection, boot_unix_s: float, sensors: Collection[str]) -> list[Quality]:
    """Bring this boot's unsent events, an earlier run's included, to the clock as it now is."""
    query = "SELECT boot_id, boot_unix_s, boot_position, sent_position FROM sender"
    known_id, known_unix_s, boot_position, sent_position = sql.execute(query).fetchone()
    if known_id != boot_id():  # Nothing relates an earlier boot's clock to this one's.
        sql.execute(
            "UPDATE sender SET boot_id = ?, boot_unix_s = ?, boot_position = ?",
            [boot_id(), boot_unix_s, last_position(sql)],
        )
        return []
    step_s = boot_unix_s - known_unix_s
    if abs(step_s) < MIN_STEP_S:
        return []
    sql.execute("UPDATE sender SET boot_unix_s = ?", [boot_unix_s])
    if abs(step_s) > DAY_S:  # Or they would be removed for an age that they do not have.
        sql.execute("UPDATE events SET stored_unix_s = stored_unix_s + ? WHERE position > ?", [step_s, boot_position])
    return [notices.clock_set(step_s, shift(sql, max(boot_position, sent_position), step_s, sensors))]
