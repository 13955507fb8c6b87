"""The cohort's optional columns that say what a recording's file leaves open, as the flags of the same names do."""

from collections.abc import Mapping
from math import isnan
from typing import Any

from firmware_bridge.files import ReadOptions
from protocols.errors import KinegateError
from trainer.cohorts.columns import number
from trainer.cohorts.problems import shown

OPTION_COLUMNS = ("columns", "acc_unit", "gyr_unit", "time_unit", "rate", "sensor")


def read_options(row: Mapping[Any, Any]) -> ReadOptions:
    """Returns a row's read options, ignoring empty cells.

    Raises `KinegateError` for a value that the flag would refuse.
    """
    cells = {name: row[name].strip() or None for name in OPTION_COLUMNS if name in row}
    rate = cells.pop("rate", None) or ""
    try:
        rate_hz = number(rate)
    except ValueError:
        raise KinegateError(f"rate is {shown(rate)}; give the readings a second as a number, or empty it") from None
    return ReadOptions(**cells, rate_hz=None if isnan(rate_hz) else rate_hz)
