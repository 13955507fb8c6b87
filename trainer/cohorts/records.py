"""A public set's small tables: a list of people, or one recording."""

import csv
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from firmware_bridge.files.header import Header, find_header
from firmware_bridge.files.table import read_columns
from firmware_bridge.text import read_text
from protocols.errors import KinegateError
from protocols.samples import Floats

MAX_CHARACTERS = 50_000_000  # Some hundreds of thousands of rows.


def header_with(path: Path, columns: Sequence[str]) -> Header:
    header = find_header(path, set(columns))
    if missing := [column for column in columns if header is None or header.names.count(column) != 1]:
        raise KinegateError(f"{path} needs exactly one column named {missing[0]}; is it the right file?")
    assert header is not None
    return header


def read_numbers(path: Path, columns: Sequence[str]) -> Floats:
    """Returns the named columns of one short recording."""
    rows = np.vstack(list(read_columns(path, header_with(path, columns), columns)))
    if len(rows) < 2:
        raise KinegateError(f"{path} holds no readings; copy it again")
    return rows


def read_records(path: Path, columns: Sequence[str]) -> list[tuple[str, ...]]:
    """Returns the named columns of every row that has something in the first of them."""
    header = header_with(path, columns)
    lines = read_text(path, MAX_CHARACTERS).rstrip("\x1a").split("\n")[header.line :]
    try:
        rows = list(csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise KinegateError(f"{path} is not a table ({error}); look for an unclosed quote") from error
    indices = [header.names.index(column) for column in columns]
    records = (tuple(row[index].strip() if index < len(row) else "" for index in indices) for row in rows)
    return [record for record in records if record[0]]
