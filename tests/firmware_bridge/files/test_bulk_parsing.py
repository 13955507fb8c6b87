"""The bulk parser, with `float()` and the cell-by-cell parser as its oracles."""

import random

import numpy as np
import pytest

from firmware_bridge.files import table
from firmware_bridge.files.header import Header
from protocols.errors import KinegateError

ODD_CELLS = [
    *("", " ", "\t", "\xa0", '""', '"2,5"', ' "2,5"', '"3', '4"', '"5"6', '"a""b"', " 7 ", "8,5", "1\t2", "1_0"),
    *("nan", "-inf", "−9", "x", "1" * 25, "-", "1e999", "0x10", "1d3", "#"),
]


@pytest.mark.parametrize("style", ["%r", "%.3f", "%+.6f", "%.12g", "%.15E", "%.18e"])
def test_numbers_as_programs_write_them_are_parsed_to_the_bit(style):
    rng = np.random.default_rng(0)
    cells = [style % value for value in (rng.normal(size=2000) * 10.0 ** rng.integers(-20, 12, 2000)).tolist()]
    rows = table._parse_in_bulk("\n".join(cells), Header(0, ",", ["a"]), [0], {})
    assert rows[:, 0].tolist() == [float(cell) for cell in cells]


@pytest.mark.parametrize("parsers", [{}, {2: len}, {0: len, 2: len}])
@pytest.mark.parametrize("delimiter", ",;\t| ")
def test_whatever_lines_it_takes_read_as_they_do_cell_by_cell(delimiter, parsers):
    rng = random.Random(delimiter)
    header, taken = Header(0, delimiter, list("abcd")), 0
    for _ in range(2000):
        width, odd_share, lines = rng.choice([1, 3, 4, 4, 5]), rng.choice([0.1, 0.3, 1]), []
        for _ in range(rng.choice([1, 2, 3])):
            count = width + (rng.random() < 0.1)
            cells = [rng.choice(ODD_CELLS) if rng.random() < odd_share else f"{rng.gauss():.3f}" for _ in range(count)]
            lines.append(delimiter.join(cells) + "\n")
        text = "".join(lines)
        rows = table._parse_in_bulk(text, header, [2, 0], parsers)
        try:
            (expected,) = table._parse_by_cell("a.csv", 1, text, header, [2, 0], parsers, last=False)
        except KinegateError:
            assert rows is None, text
        else:
            assert rows is None or np.array_equal(rows, expected, equal_nan=True), text
            taken += rows is not None
    assert taken > 200
