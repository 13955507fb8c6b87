"""The history's questions to the outbox. Each is put so that an index answers it, however many years are stored."""

from collections.abc import Collection, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from edge.storage.schema import COMMON_TYPES, IS_RARE, read_only
from protocols.events import EVENT_TYPES

# One step of the index for each person. DISTINCT would walk all of it.
_PEOPLE = """
    WITH RECURSIVE people (name) AS (
        SELECT ''
        UNION ALL SELECT (SELECT min(person) FROM events WHERE person > name) FROM people WHERE name IS NOT NULL
    )
    SELECT name FROM people WHERE name > ''
"""


class StoredEvents:
    """A file that is not there reads as an empty one."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def people(self) -> set[str]:
        return {name for (name,) in self._rows(_PEOPLE)}

    def newest(
        self, person: str, types: Collection[str], limit: int, before_unix_s: float | None, *, with_simulated: bool
    ) -> list[str]:
        """The JSON of each. With no `types`, any will do."""
        kinds = [kind for kind in EVENT_TYPES if kind in types] if types else [None]
        asked = [_where(person, kind, before_unix_s) for kind in kinds]
        real = "" if with_simulated else "AND NOT json_extract(json, '$.simulated')"
        # Each type comes in order from an index, and SQLite merges them. `type IN` would walk all the person's events.
        merged = " UNION ALL ".join(f"SELECT json, unix_s FROM events WHERE {where} {real}" for where, _ in asked)
        values = [value for _, own in asked for value in own]
        rows = self._rows(f"{merged} ORDER BY unix_s DESC LIMIT ?", *values, limit) if kinds else ()
        return [text for text, _ in rows]

    def in_order(self, person: str | None, kind: str | None) -> Iterator[tuple[str, str]]:
        """The person and JSON of each, one at a time. Only positions are sorted, and not the events."""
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
    """A condition and its values. What is not asked is left out of it, since `? IS NULL OR` hides it from an index."""
    terms = {"person = ?": person, "type = ?": kind, "unix_s < ?": before_unix_s}
    given = {term: value for term, value in terms.items() if value is not None}
    rare = [IS_RARE] if kind and kind not in COMMON_TYPES else []
    return " AND ".join([*given, *rare]), list(given.values())
