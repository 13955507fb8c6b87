"""The headings and cells of an audiogram, as clinics write them."""

import re
from collections.abc import Mapping
from math import isnan, nan

import numpy as np

from protocols.samples import Floats
from trainer.cohorts.columns import number, tidy
from trainer.cohorts.problems import shown

EARS = ("left", "right")
LOWEST_HZ, HIGHEST_HZ = 125, 20_000
QUIETEST_DB, LOUDEST_DB = -30, 135  # Wider than any audiometer's dial, and narrow enough to catch a code such as 999.
NO_RESPONSE_STEP_DB = 5  # Keeps those who heard nothing apart from those who heard the loudest tone.
# Usual for a clinical audiometer with headphones. It stands in where a cell does not say how loud the tone was.
USUAL_LIMITS_DB = {125: 70, 250: 90, 500: 120, 4000: 120, 6000: 110, 8000: 100, 10_000: 90, 14_000: 70, 16_000: 60}

_EAR, _TONE = r"(?P<ear>left|right|le|re|l|r)(?:_ear)?", r"(?P<tone>\d{1,5}(?:\.\d+)?)_?(?P<kilo>k)?(?:hz)?"
_AIR = r"(?:(?:ac|air|hl|db|dbhl|threshold)_)*"
_HEADINGS = [re.compile(rf"{_AIR}{one}_?{_AIR}{other}_{_AIR}") for one, other in ((_EAR, _TONE), (_TONE, _EAR))]
_NO_RESPONSE = re.compile(r"no[ _-]?resp(?:onse|\.)?(?: at)?|n[./]?r\.?|>=?|[≥↓↘↙]|\+$")
_UNIT = re.compile(r"(?<=\d) ?db(?: ?hl)?")
_UNTESTED = {"dnt", "cnt", "nt", "not tested"}


def ear_and_frequency(name: str) -> tuple[str, int] | None:
    """Parses a heading such as left_500, r_2khz or 500_hz_left.

    Returns None for any other, bone conduction included.
    """
    for heading in _HEADINGS:
        if found := heading.fullmatch(f"{name}_"):
            frequency_hz = round(float(found["tone"]) * (1000 if found["kilo"] else 1))
            if LOWEST_HZ <= frequency_hz <= HIGHEST_HZ:
                return EARS[found["ear"].startswith("r")], frequency_hz
    return None


def read_cell(cell: str) -> tuple[float, bool]:
    """Returns the level in dB HL, or NaN, and whether it is marked as not heard. Raises `ValueError` for a bad cell."""
    text = _UNIT.sub("", tidy(cell).lower())
    rest, marks = _NO_RESPONSE.subn("", text)
    try:
        level_db = nan if text in _UNTESTED else number(rest.strip(" ()@") if marks else rest)
    except ValueError:
        raise ValueError("is not a threshold; write a number, NR for no response, or nothing if untested") from None
    if level_db < QUIETEST_DB or level_db > LOUDEST_DB:
        raise ValueError(f"is not from {QUIETEST_DB} to {LOUDEST_DB} dB HL; write NR for no response, or empty it")
    return level_db, bool(marks)


def read_frequency(
    frequency_hz: int, columns: Mapping[str, list[str]], lines: list[int], problems: list[str]
) -> tuple[Floats, int]:
    """Returns the thresholds, as (columns, lines), and how many of them are of no response."""
    levels_db, unheard = np.full((len(columns), len(lines)), nan), np.zeros((len(columns), len(lines)), bool)
    for column, (name, cells) in enumerate(columns.items()):
        for row, (line, cell) in enumerate(zip(lines, cells, strict=True)):
            try:
                levels_db[column, row], unheard[column, row] = read_cell(cell)
            except ValueError as error:
                problems.append(f"line {line}: {shown(cell.strip())} in column {name} {error}")
    usual_db = np.interp(frequency_hz, list(USUAL_LIMITS_DB), list(USUAL_LIMITS_DB.values()))
    limit_db = max([usual_db, *(level for level in levels_db.flat if not isnan(level))])
    levels_db[unheard] = np.nan_to_num(levels_db[unheard], nan=limit_db) + NO_RESPONSE_STEP_DB
    return levels_db, int(unheard.sum())
