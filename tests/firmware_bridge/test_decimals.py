"""The compiled parser, with `float()` and the cell-by-cell reader as its oracles."""

import random
from decimal import Decimal

import numpy as np
import pytest

from firmware_bridge.files import table
from firmware_bridge.files.decimals import parse_rows
from firmware_bridge.files.header import Header
from protocols.errors import KinegateError

COUNT = 20_000


def compiled(cells):
    """Each cell's value, or NaN where it is left to `float()`."""
    text = np.frombuffer("".join(f"{cell}\n" for cell in cells).encode(), np.uint8)
    rows, left = np.empty((len(cells), 1)), np.empty((len(cells), 4), np.int64)
    assert parse_rows(text, ord(";"), 1, np.array([0]), np.array([False]), rows, left)[0] == len(cells)
    return rows[:, 0]


def same_bits(found, cells):
    return found.tobytes() == np.array([float(cell) for cell in cells]).tobytes()


def doubles():
    rng = np.random.default_rng(0)
    return (rng.normal(size=COUNT) * 10.0 ** rng.integers(-20, 12, COUNT)).tolist()


@pytest.mark.parametrize("style", ["%r", "%.3f", "%+.6f", "%.12g", "%.15E", "%.17g", "%.18e"])
def test_numbers_as_programs_write_them_are_all_parsed_to_the_bit(style):
    cells = [style % value for value in doubles()]
    assert same_bits(compiled(cells), cells)


@pytest.mark.parametrize("digits", [16, 17, 18, 19, 20, 40])
def test_a_number_near_halfway_between_two_floats_is_right_or_left_alone(digits):
    values = [*doubles(), *(2.0**power + step for power in range(50, 64) for step in range(40))]
    cells = np.array([f"{(Decimal(low) + Decimal(np.nextafter(low, np.inf))) / 2:.{digits - 1}e}" for low in values])
    found = compiled(cells)
    decided = ~np.isnan(found)
    assert same_bits(found[decided], cells[decided])
    assert decided.mean() > 0.95 if digits < 20 else not decided.any()


def test_the_edges_of_the_notation():
    parsed = ["-0", "-0.0", "0e9", ".5", "5.", "1E+2", "007", "9007199254740993", "9999999999999999999", "1e22"]
    assert same_bits(compiled(parsed), parsed)
    left = [
        "-",
        ".",
        "-.",
        "1e",
        "e5",
        "1e+",
        "1.2.3",
        "1-2",
        "1 2",
        "1_0",
        "1e23",
        "1e999",
        "1e-400",
        "18446744073709551616",
    ]
    assert np.isnan(compiled(left)).all()


@pytest.mark.parametrize("delimiter", ",;\t| ")
def test_whatever_lines_it_takes_read_as_they_do_cell_by_cell(delimiter):
    rng = random.Random(delimiter)
    odd = ["", " ", '""', '"2,5"', '"3', '4"', '"5"6', '"a""b"', " 7 ", "8,5", "nan", "-inf", "−9", "x", "1" * 25, "-"]
    header, taken = Header(0, delimiter, list("abcd")), 0
    for _ in range(1500):
        cells = [
            [
                rng.choice(odd) if rng.random() < 0.3 else f"{rng.gauss():.3f}"
                for _ in range(rng.choice([1, 3, 4, 4, 5]))
            ]
            for _ in range(2)
        ]
        text = "".join(delimiter.join(line) + "\n" for line in cells)
        rows = table._parse_quickly(text.encode(), len(cells), header, [2, 0], {})
        try:
            (expected,) = table._parse_by_cell("a.csv", 1, text, header, [2, 0], {}, last=False)
        except KinegateError:
            assert rows is None, text
        else:
            assert rows is None or np.array_equal(rows, expected, equal_nan=True), text
            taken += rows is not None
    assert taken > 150
