"""Columns of numbers from delimited text, as spreadsheets and loggers save it, in flat memory."""

import json
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from firmware_bridge.files.header import Header, split_cells
from firmware_bridge.files.member import Member, as_member
from protocols.errors import KinegateError
from protocols.samples import Floats

MAX_COLUMNS = 4096  # A whole-body suit writes some hundreds.
MAX_NOTE_LINES = 5  # Line breaks within one quoted cell.
MAX_LINE_CHARACTERS = 1 << 16  # Some thousands of columns.
FIRST_CHUNK_CHARACTERS = 1 << 18  # Enough to judge a file by.
CHUNK_CHARACTERS = 1 << 20  # Minutes of readings, which spread the cost of each call to the pipeline.

_AS_ASCII = str.maketrans({",": ".", "\uff0e": ".", "−": "-", "\uff0d": "-", "∞": "inf", "_": "?"})
_COMMENT = re.compile(r"#(?!N/A|\S+[!?]$)")  # But not a spreadsheet's error, such as #DIV/0!


Parsers = Mapping[str, Callable[[str], float]]
_ByColumn = Mapping[int, Callable[[str], float]]


def number(cell: str) -> float:
    """With a decimal point or comma. NaN for an empty cell."""
    return float(cell.translate(_AS_ASCII) or "nan")


def rows_below(file: Path | Member, header: Header) -> Iterator[list[str]]:
    """The cells of the first rows, for a look at their units, dates or sensors."""
    rows = (split_cells(line, header.delimiter) for line in as_member(file).head.split("\n")[header.line :])
    return (cells for cells in rows if any(cells) and not _COMMENT.match(cells[0]))


def read_columns(
    file: Path | Member, header: Header, names: Sequence[str], parsers: Parsers | None = None
) -> Iterator[Floats]:
    """The named columns, some rows at a time. An empty cell is NaN, and a last line cut short is left out.

    `parsers` makes numbers of the columns that hold text, such as clock times. A parser may raise `ValueError`.
    Nanoseconds since 1970 are good to 0.3 µs as floats, so they need none.
    """
    path = as_member(file)
    if len(header.names) > MAX_COLUMNS:
        raise KinegateError(f"{path} line {header.line} has over {MAX_COLUMNS:,} columns; export fewer")
    if missing := [name for name in names if name not in header.names]:
        raise KinegateError(f"{path} line {header.line}: the header lacks {', '.join(missing)}; add or rename columns")
    if twice := [name for name in names if header.names.count(name) > 1]:
        raise KinegateError(f"{path} line {header.line}: the header has {twice[0]} twice; remove one")
    columns = [header.names.index(name) for name in names]
    by_column = {header.names.index(name): parser for name, parser in (parsers or {}).items()}
    with path.open_text() as text_file:
        for _ in range(header.line):
            text_file.readline(MAX_LINE_CHARACTERS)
        line = header.line + 1
        for text, last in _chunks(text_file):
            lines = int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))  # `bytes.count` is far slower.
            is_worth_numba = line > header.line + 1 or sys.modules.get("numba")  # A short file is read before it loads.
            rows = None if last or not is_worth_numba else _parse_quickly(text, lines, header, columns, by_column)
            if rows is None:
                yield from _parse_by_cell(path, line, text.decode(), header, columns, by_column, last=last)
            else:
                yield rows
            line += lines


def load_parser() -> None:
    """Load or compile it now, and not at the first rows."""
    _parse_quickly(b"0\n", 1, Header(0, ",", ["zero"]), [0], {})


def _chunks(file: TextIO) -> Iterator[tuple[bytes, bool]]:
    """Whole lines, in UTF-8. The file's last line comes alone, and is marked. So does a line that is too long."""
    rest, size = "", FIRST_CHUNK_CHARACTERS
    while len(rest) <= MAX_LINE_CHARACTERS and (chunk := file.read(size)):
        text = rest + (chunk.replace("\0", "") if "\0" in chunk else chunk)  # A power cut can leave zeros at the end.
        cut = text.rfind("\n", 0, len(text.rstrip())) + 1
        if len(text) - cut > MAX_LINE_CHARACTERS:  # Blank lines, perhaps, which must not gather in memory.
            cut = text.rfind("\n") + 1
        if cut:
            yield text[:cut].encode(), False
        rest, size = text[cut:], CHUNK_CHARACTERS
    yield rest.rstrip("\x1a").encode(), True


def _parse_quickly(text: bytes, lines: int, header: Header, columns: list[int], parsers: _ByColumn) -> Floats | None:
    """Regular rows, by the compiled parser, and any words in them one by one. None for anything else."""
    from firmware_bridge.files.decimals import IRREGULAR, parse_rows  # Here, since `--help` must not load numba.

    if b"#" in text:
        return None
    most = min(lines, len(text) // (max(columns) + 1) + 1)  # Blank lines need no room.
    rows, left = np.empty((most, len(columns))), np.empty((most * len(columns), 4), np.int64)
    is_text = np.array([column in parsers for column in columns])
    count, left_count = parse_rows(
        np.frombuffer(text, np.uint8), ord(header.delimiter), len(header.names), np.array(columns), is_text, rows, left
    )
    if count == IRREGULAR:
        return None
    parser_at = [parsers.get(column, number) for column in columns]
    row, place, start, stop = left[:left_count].T
    try:
        cells = zip(place.tolist(), start.tolist(), stop.tolist(), strict=True)
        rows[row, place] = [parser_at[at](text[first:last].decode().strip()) for at, first, last in cells]
    except ValueError:
        return None
    return rows[:count]


def _parse_by_cell(
    path: Member, first: int, text: str, header: Header, columns: list[int], parsers: _ByColumn, *, last: bool
) -> Iterator[Floats]:
    """Any rows. Those before a bad line are given before its error."""
    rows, problem = [], None
    edge = re.escape(header.delimiter)
    broken_note = rf'(?<![^{edge}\n])"[^"\n]*(?:\n[^"\n]*){{1,{MAX_NOTE_LINES}}}"(?![^{edge}\n])'
    line_number = first - 1
    for line in re.sub(broken_note, lambda note: note[0].replace("\n", "\r"), text).split("\n"):
        line_number += 1 + line.count("\r")
        if len(line) > MAX_LINE_CHARACTERS:
            problem = f"line {line_number} is over {MAX_LINE_CHARACTERS:,} characters long; is it a table?"
            break
        cells = split_cells(line.replace("\r", " "), header.delimiter)
        if any(cells) and not _COMMENT.match(cells[0]):
            try:
                rows.append(_row(cells, header, columns, parsers))
            except ValueError as error:
                problem = None if last else f"line {line_number}: {error}"
                break
    yield np.array(rows).reshape(-1, len(columns))
    if problem:
        raise KinegateError(f"{path} {problem}")


def _row(cells: list[str], header: Header, columns: list[int], parsers: _ByColumn) -> list[float]:
    if len(cells) <= max(columns) or any(cells[len(header.names) :]):
        raise ValueError(f"{len(cells)} cells where the header has {len(header.names)}; mend or delete the line")
    row = []
    for column in columns:
        try:
            row.append(parsers.get(column, number)(cells[column]))
        except ValueError:
            shown = json.dumps(cells[column][:40])  # Escapes what a terminal would act on.
            raise ValueError(f"{shown} in column {header.names[column]} is not a number") from None
    return row
