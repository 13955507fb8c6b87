"""Decimal text to the nearest float, as `float()` gives it, for rows of a table at a time."""

from collections.abc import Callable
from fractions import Fraction
from typing import TypeVar

import numpy as np
from numba import njit
from numpy.typing import NDArray

from protocols.samples import Floats

Kernel = TypeVar("Kernel")
Bytes = NDArray[np.uint8]
Integers = NDArray[np.int64]

NEWLINE, SPACE, QUOTE, PLUS, COMMA, MINUS, POINT, ZERO, UPPER_E, LOWER_E = b'\n "+,-.0Ee'
IRREGULAR = -1

MAX_DIGITS = np.uint64(10**18)  # From here, one more digit could overflow 64 bits.
MAX_EXACT_DIGITS = np.uint64(2**53)  # A float holds every integer up to this,
MAX_EXACT_POWER = 22  # and every power of ten up to this.
MAX_POWER = 64  # Far beyond any reading, and far from where products overflow.
PRODUCT_ERROR = 2.0**-96  # Relative. A product of pairs of floats is good to about 103 bits.

_EXACT_POWERS = [Fraction(10) ** power for power in range(-MAX_POWER, MAX_POWER + 1)]
POWERS = np.array([float(power) for power in _EXACT_POWERS])
POWER_TAILS = np.array([float(power - Fraction(float(power))) for power in _EXACT_POWERS])

# These allocate nothing, and numba's counting of references to their arrays would take a fifth of the time.
_inlined: Callable[[Kernel], Kernel] = njit(cache=True, forceinline=True, _nrt=False)  # type: ignore[call-overload]


@_inlined
def _halves(value: float) -> tuple[float, float]:
    """Two floats of 26 bits that add up to `value`, so that products of them are exact (Dekker 1971)."""
    spread = value * (2.0**27 + 1)
    high = spread - (spread - value)
    return high, value - high


@_inlined
def _nearest(digits: np.uint64, power: int) -> float:
    """digits × 10 ** power, correctly rounded. NaN where that is too close to call, or out of range."""
    if power == 0:
        return float(digits)
    if digits <= MAX_EXACT_DIGITS and -MAX_EXACT_POWER <= power < 0:  # Exact operands, one rounding (Clinger 1990).
        return float(float(digits) / POWERS[MAX_POWER - power])
    if abs(power) > MAX_POWER:
        return np.nan
    whole, scale = float(digits), POWERS[MAX_POWER + power]
    whole_tail, scale_tail = float(np.int64(digits - np.uint64(whole))), POWER_TAILS[MAX_POWER + power]
    (a, b), (c, d), product = _halves(whole), _halves(scale), whole * scale
    tail = (a * c - product + a * d + b * c + b * d) + (whole * scale_tail + whole_tail * scale)
    low, high = product + (tail - product * PRODUCT_ERROR), product + (tail + product * PRODUCT_ERROR)
    return float(low) if low == high else np.nan


@_inlined
def _byte(text: Bytes, at: int) -> int:
    return int(text[np.uint64(at)])  # An unsigned index spares the test for counting from the end.


@_inlined
def _digits(text: Bytes, at: int, digits: np.uint64) -> tuple[np.uint64, int]:
    """`digits` with those at `at` appended, and where they end. It stops short of an overflow."""
    while True:
        digit = np.uint64(_byte(text, at) - ZERO)
        if digit > np.uint64(9) or digits >= MAX_DIGITS:
            return digits, at
        digits, at = digits * np.uint64(10) + digit, at + 1


@_inlined
def _number(text: Bytes, at: int, delimiter: int) -> tuple[float, int]:
    """The number that begins at `at`, or NaN, and where it ends."""
    sign = -1.0 if _byte(text, at) == MINUS else 1.0
    first = at + (_byte(text, at) == MINUS or _byte(text, at) == PLUS)
    digits, at = _digits(text, first, np.uint64(0))
    count, power = at - first, 0
    if _byte(text, at) == POINT or _byte(text, at) == COMMA != delimiter:
        first = at + 1
        digits, at = _digits(text, first, digits)
        count, power = count + at - first, first - at
    if _byte(text, at) == LOWER_E or _byte(text, at) == UPPER_E:
        is_negative = _byte(text, at + 1) == MINUS
        first = at + 1 + (is_negative or _byte(text, at + 1) == PLUS)
        exponent, at = _digits(text, first, np.uint64(0))
        if not first < at <= first + 3:
            return np.nan, at
        power += int(np.int64(exponent)) * (-1 if is_negative else 1)
    return sign * _nearest(digits, power) if count else np.nan, at


@_inlined
def _split_line(text: Bytes, at: int, delimiter: int, values: Floats, spans: Integers) -> tuple[int, int]:
    """Fills in each cell's number and span. Gives the count of cells, 0 if all are empty, and the next line's start."""
    count, is_empty, has_number = 0, True, False
    while True:
        while _byte(text, at) == SPACE:
            at += 1
        is_quoted = _byte(text, at) == QUOTE
        start, closer = at + is_quoted, QUOTE if is_quoted else delimiter
        value, at = _number(text, start, closer)
        has_number |= at > start
        while _byte(text, at) != closer and _byte(text, at) != NEWLINE:
            value, at = value if _byte(text, at) == SPACE else np.nan, at + 1
        is_empty &= at == start
        if count < len(values):
            values[count], spans[count, 0], spans[count, 1] = value, start, at
        elif at > start:  # Surplus cells can mean that the columns have shifted.
            return IRREGULAR, at
        count += at > start or is_quoted or delimiter != SPACE
        if is_quoted:
            if _byte(text, at) != QUOTE or NEWLINE != _byte(text, at + 1) != delimiter:
                return IRREGULAR, at
            at += 1
        at += 1
        if _byte(text, at - 1) == NEWLINE:
            return count if has_number else 0 if is_empty else IRREGULAR, at


@njit(cache=True)
def parse_rows(
    text: Bytes, delimiter: int, width: int, columns: Integers, is_text: NDArray[np.bool_], rows: Floats, left: Integers
) -> tuple[int, int]:
    """Fills `rows` with `columns` of the lines in `text`, which ends in a newline and has up to `width` cells a line.

    A cell that is not a plain number, or whose column `is_text`, is `left` to the caller as (row, place, start, stop).
    Gives the count of rows, or `IRREGULAR`, and of cells left.
    """
    values, spans = np.empty(width), np.empty((width, 2), np.int64)
    row = deferred = at = int(np.int64(0))  # Given a literal, numba would compile every helper twice.
    while at < len(text):
        count, at = _split_line(text, at, delimiter, values, spans)
        if count == 0:
            continue
        for place, column in enumerate(columns):
            if column >= count:
                return IRREGULAR, 0
            rows[row, place], start, stop = values[column], spans[column, 0], spans[column, 1]
            if is_text[place] or (np.isnan(values[column]) and stop > start):
                left[deferred, 0], left[deferred, 1], left[deferred, 2], left[deferred, 3] = row, place, start, stop
                deferred += 1
        row += 1
    return row, deferred
