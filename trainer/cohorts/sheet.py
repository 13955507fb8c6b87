"""A table of people as a spreadsheet saves it, however wide."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from firmware_bridge.files.header import DELIMITERS, MAX_TITLE_LINES
from firmware_bridge.text import read_text
from protocols.errors import KinegateError
from trainer.cohorts.problems import shown

MAX_CHARACTERS = 500_000_000  # The paper's 312 people by 20,000 features, at full precision, take a quarter of this.
MAX_COLUMNS = 200_000
MAX_ROWS = 200_000
MAX_CELLS = 100_000_000  # 800 MB as floats.


@dataclass(frozen=True)
class Sheet:
    path: Path
    delimiter: str
    header_line: int
    headings: list[str]
    """As written."""
    names: list[str]
    """Each heading's `column_name`."""
    body: list[str]

    def rows(self, problems: list[str]) -> Iterator[tuple[int, list[str]]]:
        """Yields each row's line number and a cell for each heading, skipping blank rows and comments."""
        reader = csv.reader((line + "\n" for line in self.body), delimiter=self.delimiter, skipinitialspace=True)
        width, stop = len(self.names), self.header_line
        try:
            for cells in reader:
                line, stop = stop + 1, self.header_line + reader.line_num
                filled = (cell for cell in cells if cell.strip())
                first = next(filled, None)
                if first is None or (first.startswith(("#", "```")) and next(filled, None) is None):
                    continue
                if any(cell.count(self.delimiter) >= width - 1 and "\n" in cell for cell in cells if stop > line):
                    problems.append(f"line {line}: a quote is not closed until line {stop}; close or remove it")
                elif any(cell.strip() for cell in cells[width:]):
                    remedy = f"put quotes around any cell that holds {self.delimiter!r}"
                    problems.append(f"line {line}: {len(cells)} cells where the header has {width}; {remedy}")
                else:
                    yield line, cells[:width] + [""] * (width - len(cells))
        except csv.Error as error:
            problems.append(f"line {stop + 1}: {error}; look for an unclosed quote")

    def repeated_headings(self) -> list[str]:
        twice = [name for name, count in Counter(self.names).items() if name and count > 1]
        return [f"line {self.header_line}: the header has {shown(name)} twice; rename or remove one" for name in twice]


def read_sheet(path: Path) -> Sheet:
    """Reads a table whose header is the line near the top with a `person` column."""
    lines = read_text(path, MAX_CHARACTERS).rstrip("\x1a\0").split("\n")
    candidates = [
        (number, delimiter, headings)
        for number, line in enumerate(lines[: MAX_TITLE_LINES + 1], 1)
        if "person" in unicodedata.normalize("NFKC", line).lower()
        for delimiter in DELIMITERS.replace(" ", "")
        if len(headings := _headings(line, delimiter)) > 1
        and any(column_name(heading) == "person" for heading in headings if len(heading) < 20)
    ]
    if not candidates:
        raise KinegateError(
            f"{path} has no header with a column named person; give a cohort or a feature table, saved as CSV"
        )
    number, delimiter, headings = max(candidates, key=lambda candidate: sum(map(bool, candidate[2])))
    body = lines[number:]
    rows = sum(1 for line in body if line.strip(DELIMITERS))
    for count, limit, what in (
        (len(headings), MAX_COLUMNS, "columns"),
        (rows, MAX_ROWS, "rows"),
        (rows * len(headings), MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise KinegateError(f"{path} has {count:,} {what}, and the limit is {limit:,}; leave some out")
    return Sheet(path, delimiter, number, headings, [column_name(heading) for heading in headings], body)


def column_name(heading: str) -> str:
    """Returns a heading in lower case, with words joined by underscores. The `.` and `+` of a feature's name stay."""
    return re.sub(r"[^\w.+]+", "_", unicodedata.normalize("NFKC", heading).lower()).strip("_")


def _headings(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line.removeprefix("#")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # With the wrong delimiter, a wide header is one enormous cell.
        return []
    return [cell.strip() for cell in cells]
