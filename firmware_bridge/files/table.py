"""Columns of numbers from delimited text, as spreadsheets and loggers save it, in flat memory."""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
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
_ByColumn = Mapping[int | str, Callable[[str], float]]  # The keys are numbers, but numpy's type allows names too.


def number(cell: str) -> float:
    """Parse a number with a decimal point or comma. An empty cell is NaN."""
    if "," in cell or "_" in cell or not cell.isascii():
        cell = cell.translate(_AS_ASCII)
    return float(cell or "nan")


def rows_below(file: Path | Member, header: Header) -> Iterator[list[str]]:
    """Yield the cells of the first rows below the header, for a look at their units, dates or sensors."""
    rows = (split_cells(line, header.delimiter) for line in as_member(file).head.split("\n")[header.line :])
    return (cells for cells in rows if any(cells) and not _COMMENT.match(cells[0]))


def read_columns(
    file: Path | Member, header: Header, names: Sequence[str], parsers: Parsers | None = None
) -> Iterator[Floats]:
    """Yield the named columns, some rows at a time. An empty cell is NaN, and a last line cut short is left out.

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
    by_column: _ByColumn = {header.names.index(name): parsers[name] for name in names if parsers and name in parsers}
    with path.open_text() as text_file:
        for _ in range(header.line):
            text_file.readline(MAX_LINE_CHARACTERS)
        line = header.line + 1
        for text, last in _chunks(text_file):
            rows = None if last else _parse_in_bulk(text, header, columns, by_column)
            if rows is None:
                yield from _parse_by_cell(path, line, text, header, columns, by_column, last=last)
            else:
                yield rows
            line += text.count("\n")


def _chunks(file: TextIO) -> Iterator[tuple[str, bool]]:
    """Yield whole lines, and whether they are the last. The last line, or one that is too long, comes alone."""
    rest, size = "", FIRST_CHUNK_CHARACTERS
    while len(rest) <= MAX_LINE_CHARACTERS and (chunk := file.read(size)):
        text = rest + (chunk.replace("\0", "") if "\0" in chunk else chunk)  # A power cut can leave zeros at the end.
        cut = text.rfind("\n", 0, len(text.rstrip())) + 1
        if len(text) - cut > MAX_LINE_CHARACTERS:  # Blank lines, perhaps, which must not gather in memory.
            cut = text.rfind("\n") + 1
        if cut:
            yield text[:cut], False
        rest, size = text[cut:], CHUNK_CHARACTERS
    yield rest.rstrip("\x1a"), True


def _parse_in_bulk(text: str, header: Header, columns: list[int], parsers: _ByColumn) -> Floats | None:
    """Parse rows of one length with `np.loadtxt`. Returns None for text that `_parse_by_cell` might read otherwise."""
    delimiter = header.delimiter
    if "#" in text or ('"' in text and ' "' in text):  # numpy takes a quote after a space literally.
        return None
    if delimiter != "," and not parsers:
        text = text.replace(",", ".")
    while delimiter == " " and "  " in text:
        text = text.replace("  ", " ")
    lines = list(filter(None, map(str.strip, text.split("\n")) if delimiter == " " else text.split("\n")))
    if not lines or len(lines[0]) > MAX_LINE_CHARACTERS:
        return None
    converters: _ByColumn = {column: partial(_parse_stripped, parse) for column, parse in parsers.items()}
    if len(parsers) < len(columns):
        with suppress(ValueError):
            return _load(lines, header, columns, converters)
    # Slower, but it takes empty cells and numbers in other spellings. A row of nothing but empty cells is no reading.
    if not any(map(re.compile(rf'[\s"{delimiter}]+').fullmatch, lines)):
        with suppress(ValueError):
            return _load(lines, header, columns, {column: converters.get(column, number) for column in columns})
    return None


def _parse_stripped(parse: Callable[[str], float], cell: str) -> float:
    return parse(cell.strip())


def _load(lines: list[str], header: Header, columns: list[int], converters: _ByColumn) -> Floats:
    """The `columns` of these lines. Raises `ValueError` unless each line is one row, as long as the first."""
    width = len(split_cells(lines[0], header.delimiter))
    if not max(columns) < width <= MAX_COLUMNS:
        raise ValueError("the first row is too short or too long")
    # With a field for every cell, numpy checks each row's length, which it does not with `usecols`.
    fields = np.dtype([(str(column), float if column in columns else "U1") for column in range(width)])
    table = np.loadtxt(
        lines, fields, comments=None, delimiter=header.delimiter, converters=converters, quotechar='"', ndmin=1
    )
    if len(table) < len(lines):
        raise ValueError("a quote joins lines")
    if any((table[str(column)] != "").any() for column in range(len(header.names), width)):
        raise ValueError("there are cells beyond the header")
    return np.column_stack([table[str(column)] for column in columns])


def _parse_by_cell(
    path: Member, first: int, text: str, header: Header, columns: list[int], parsers: _ByColumn, *, last: bool
) -> Iterator[Floats]:
    """Parse any rows, the first of which is line `first`. Yields those before a bad line, and then raises."""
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
