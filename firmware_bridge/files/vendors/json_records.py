"""The small objects within a JSON file of any size, in flat memory."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from firmware_bridge.files.member import Member
from protocols.errors import KinegateError
from protocols.samples import Floats

MAX_RECORD_CHARACTERS = 1 << 18  # A packet of readings has a few thousand.
BLOCK_ROWS = 2048

Record = dict[str, Any]


def is_json(member: Member) -> bool:
    return bool(re.match(r'[\s\[]*\{\s*"', member.head))


def records(member: Member, start: re.Pattern[str]) -> Iterator[Record]:
    """Yield each object whose opening matches `start`. A last one that was cut short is left out."""
    decode = json.JSONDecoder().raw_decode
    text, position, passed, ended = "", 0, 0, False
    with member.open_text() as file:
        while True:
            if not ended and len(text) - position < 2 * MAX_RECORD_CHARACTERS:
                more = file.read(4 * MAX_RECORD_CHARACTERS)
                text, position, passed, ended = text[position:] + more, 0, passed + position, not more
            found = start.search(text, position)
            if not ended and (not found or len(text) - found.start() < MAX_RECORD_CHARACTERS):
                position = max(position, len(text) - MAX_RECORD_CHARACTERS)
                continue
            if not found:
                return
            try:
                record, position = decode(text, found.start())
            except (ValueError, RecursionError):
                if ended and not start.search(text, found.end()):
                    return
                raise KinegateError(
                    f"{member}: the record at character {passed + found.start():,} is not JSON, "
                    f"or is over {MAX_RECORD_CHARACTERS:,} characters long; export the recording again"
                ) from None
            yield record


def record_rows(
    member: Member, start: re.Pattern[str], rows_of: Callable[[Record], list[list[Any]]]
) -> Iterator[Floats]:
    """Yield the rows that `rows_of` finds in each record, in blocks."""
    rows: list[list[float]] = []
    for count, record in enumerate(records(member, start), 1):
        try:
            rows += [[np.nan if cell in (None, "") else float(cell) for cell in row] for row in rows_of(record)]
        except (KeyError, TypeError, ValueError, OverflowError):
            raise KinegateError(
                f"{member}: record {count:,} lacks a number for its time, x, y or z; mend or delete it"
            ) from None
        if len(rows) >= BLOCK_ROWS:
            yield np.array(rows)
            rows = []
    if rows:
        yield np.array(rows)
