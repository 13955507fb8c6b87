"""Times as files write them."""

import math
import re
from datetime import UTC, datetime
from functools import lru_cache

DAY_S = 86400

_CLOCK = re.compile(
    r"(?:(?P<date>\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d\d?[- .]+[^\W\d]{3,9}[- .]+\d{2,4})[T_ ,]+)?"
    r"(?P<h>\d{1,2})[:.](?P<m>\d{1,2})[:.](?P<s>\d{1,2})"
    r"(?:[.,:](?P<fraction>\d+))? ?(?P<half>[AP]M)? ?(?P<zone>Z|UTC|[+-]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)


def is_clock(cell: str) -> bool:
    return _CLOCK.fullmatch(cell) is not None


def has_zone(cell: str) -> bool:
    return bool((found := _CLOCK.fullmatch(cell)) and found["zone"] and found["date"])


def clock_s(cell: str, *, unpadded_ms: bool = False) -> float:
    """Parse a time such as `2024-01-02 10:00:00.01` to seconds since 1970. It is UTC if it has no zone.

    Without a date that begins with its year, it is seconds since midnight, as 01/02/2024 could be either of two days.
    With `unpadded_ms`, `7.36` is 7.036 s. An empty cell is NaN.
    """
    if not cell:
        return math.nan
    if not (found := _CLOCK.fullmatch(cell)):
        raise ValueError(cell)
    date, hour, minute, second, fraction, half, zone = found.groups("")
    hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
    whole_s = _midnight_s(date) + hours * 3600 + int(minute) * 60 + int(second)
    if zone[:1] in ("+", "-"):
        whole_s -= int(zone[:3]) * 3600 + int(zone[0] + (zone[3:].lstrip(":") or "0")) * 60
    return whole_s + float("0." + (fraction.zfill(3) if unpadded_ms else fraction))


@lru_cache(maxsize=4)
def _midnight_s(date: str) -> float:
    if not date[:4].isdigit():
        return 0.0
    year, month, day = map(int, re.split("[-/.]", date))
    return datetime(year, month, day, tzinfo=UTC).timestamp()
