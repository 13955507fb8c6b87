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
from firmware_bridge.files.source import Member, as_member
from protocols.errors import KinegateError
from protocols.samples import Floats

MAX_COLUMNS = 4096  # A whole-body suit writes some hundreds.
MAX_NOTE_LINES = 5  # Line breaks within one quoted cell.
MAX_LINE_CHARACTERS = 1 << 16  # Some thousands of columns.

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
        for line, text, last in _chunks(path, text_file, header.line + 1):
            rows = None if last else _parse_quickly(text, header, columns, by_column)
            yield _parse_by_cell(path, line, text, header, columns, by_column, last=last) if rows is None else rows


def _chunks(path: Member, file: TextIO, line: int) -> Iterator[tuple[int, str, bool]]:
    """Whole lines, with the number of the first. The file's last line comes alone, and is marked."""
    rest = ""
    while chunk := file.read(MAX_LINE_CHARACTERS):
        text = rest + chunk.replace("\0", "")  # A power cut can leave zeros at the end.
        if len(text.partition("\n")[0]) > MAX_LINE_CHARACTERS:
            raise KinegateError(f"{path} line {line} is over {MAX_LINE_CHARACTERS:,} characters long; is it a table?")
        cut = (text.rstrip() if len(rest) < MAX_LINE_CHARACTERS else text).rfind("\n") + 1
        if cut:
            yield line, text[:cut], False
            line += text.count("\n", 0, cut)
        rest = text[cut:]
    yield line, rest.rstrip("\x1a"), True


def _parse_quickly(text: str, header: Header, columns: list[int], parsers: _ByColumn) -> Floats | None:
    """Regular rows, by numpy's C parser. None for anything else."""
    delimiter = header.delimiter
    if delimiter != ",":
        text = text.replace(",", ".")
    lines = text.count("\n")
    spare = text.count(delimiter) - lines * (len(header.names) - 1)
    # The parser would overlook surplus cells, which can mean that the columns have shifted.
    if "#" in text or text.isspace() or (spare and not spare == lines == text.count(delimiter + "\n")):
        return None
    converters = {column: partial(_stripped, parser) for column, parser in parsers.items()} or None
    parse = partial(np.loadtxt, delimiter=delimiter, quotechar='"', usecols=columns, ndmin=2, converters=converters)
    with suppress(ValueError):
        return parse(text.split("\n"))
    if delimiter != " " and not parsers:  # Empty cells, perhaps.
        for follower in (delimiter, delimiter, "\n"):
            text = text.replace(delimiter + follower, f"{delimiter}nan{follower}")
        with suppress(ValueError):
            return parse(text.split("\n"))
    return None


def _stripped(parser: Callable[[str], float], cell: str) -> float:
    return parser(cell.strip())


def _parse_by_cell(
    path: Member, first: int, text: str, header: Header, columns: list[int], parsers: _ByColumn, *, last: bool
) -> Floats:
    rows = []
    edge = re.escape(header.delimiter)
    broken_note = rf'(?<![^{edge}\n])"[^"\n]*(?:\n[^"\n]*){{1,{MAX_NOTE_LINES}}}"(?![^{edge}\n])'
    line_number = first - 1
    for line in re.sub(broken_note, lambda note: note[0].replace("\n", "\r"), text).split("\n"):
        line_number += 1 + line.count("\r")
        cells = split_cells(line.replace("\r", " "), header.delimiter)
        if any(cells) and not _COMMENT.match(cells[0]):
            try:
                rows.append(_row(cells, header, columns, parsers))
            except ValueError as error:
                if not last:
                    raise KinegateError(f"{path} line {line_number}: {error}") from None
    return np.array(rows).reshape(-1, len(columns))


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
