"""Finds a table's header among the lines at the top of a file."""

import csv
import re
import unicodedata
from collections.abc import Callable, Set
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from firmware_bridge.files.member import Member, as_member

DELIMITERS = ",;\t| "
MAX_TITLE_LINES = 100


@dataclass(frozen=True, slots=True)
class Header:
    line: int
    """The rows begin after this line: 0 for a table without a header."""
    delimiter: str
    names: list[str]
    """In lower case, with words joined by underscores."""
    cells: tuple[str, ...] = ()
    """As written."""


def find_header(file: Path | Member, known: Set[str]) -> Header | None:
    """Find the line near the top that holds the most of the `known` column names. Returns None if none holds any."""
    best = max(candidates(file), key=lambda header: len(known & set(header.names)), default=None)
    return best if best and known & set(best.names) else None


def header_where(file: Path | Member, fits: Callable[[Header], object]) -> Header | None:
    """Find the first line near the top for which `fits` is true."""
    return next(filter(fits, candidates(file)), None)


def candidates(file: Path | Member) -> tuple[Header, ...]:
    """Return every possible header: each line near the top that holds words, split by each delimiter in it."""
    return _candidates(as_member(file).head)


@lru_cache(maxsize=32)  # Every format asks about every member.
def _candidates(head: str) -> tuple[Header, ...]:
    return tuple(
        Header(number, delimiter, [column_name(cell) for cell in cells], tuple(cells))
        for number, line in enumerate(head.split("\n", MAX_TITLE_LINES + 1)[: MAX_TITLE_LINES + 1], 1)
        if re.search(r"[^\W\d_eE]", line) and "\0" not in line  # Spares the rows of numbers, and what is not text.
        for delimiter in DELIMITERS
        if delimiter == "," or delimiter in line
        for cells in [split_cells(line.removeprefix("#"), delimiter)]
    )


def column_name(cell: str) -> str:
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", cell).lower()).strip("_")


def split_cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.strip()
    elif line and '"' not in line:
        return list(map(str.strip, line.split(delimiter)))
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
