"""What the columns that describe a person mean, and their values."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from math import isnan, nan

import pandas as pd

from trainer.cohorts.problems import shown
from trainer.cohorts.sheet import column_name

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "-", "–", "—", "?", "."}
SEXES = {"m": 1.0, "male": 1.0, "man": 1.0, "1": 1.0, "f": 0.0, "female": 0.0, "woman": 0.0, "0": 0.0}
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b\ufeff]")
_UNSTATED_SEXES = {"other", "x", "unknown", "diverse", "non-binary", "nonbinary"}


@dataclass(frozen=True)
class _Range:
    low: float
    high: float
    unit: str


# Wide enough for any person, and narrow enough to catch a wrong unit or a code such as 999.
_RANGES = {
    "age": _Range(0, 120, "years"),
    "height_m": _Range(0.5, 2.5, "metres, or name the column height_cm"),
    "height_cm": _Range(50, 250, "centimetres, or name the column height_m"),
    "weight_kg": _Range(10, 400, "kilograms"),
    "bmi": _Range(8, 100, "kg/m²"),
}
DEMOGRAPHICS = ("age", "sex", "height_m", "weight_kg", "bmi")
_SEEN_BY_MODELS = ("age", "sex", "height_m")  # A gateway can be told these, and no others.
_ALIASES = {"age_years": "age", "gender": "sex", "height": "height_m", "weight": "weight_kg"}

_SEVERITIES = (r"severity", r"hoehn\w*|h_?y(_stage)?|h_and_y", r"(mds_?)?updrs\w*")  # The first found is the default.
OUTCOMES = ("outcome", "diagnosis", "label", "class", "target", "group", "medication")  # Likewise.
_NOT_A_MEASUREMENT = re.compile(
    r"(\w+_)?((mds)?updrs|hoehn|moca|mmse|ledd|n?fog_?q|pdq|diagnos|medication|severity|years_since)\w*"
    r"|(h_?y|h_and_y|pigd|cirs|berg|disease|outcome|about)(_\w+)?"
    r"|label|class|target|group|dx|pd|parkinsons?|status|stage|condition|falls|faller"
    r"|person|site|visit|session|trial|side|test|placement|(\w+_)?id|index|unnamed_\d+"
)


def about_name(heading: str) -> str:
    """Returns the name in `Table.about` of the column with this heading."""
    name = column_name(heading).removeprefix("about.").removeprefix("person.")
    return "height_m" if name == "height_cm" else _ALIASES.get(name, name)


def describes_person(name: str) -> bool:
    """Returns whether a column's name marks it as a demographic, a clinical finding or bookkeeping."""
    return about_name(name) in DEMOGRAPHICS or bool(_NOT_A_MEASUREMENT.fullmatch(name.replace(".", "_")))


def severity_column(about: pd.DataFrame, outcome: str) -> str | None:
    numeric = [name for name in about.select_dtypes("number") if name != outcome and about[name].notna().any()]
    return next((str(name) for kind in _SEVERITIES for name in numeric if re.fullmatch(kind, str(name))), None)


def number(cell: str) -> float:
    """Parses a number with a decimal point or comma. Returns NaN if it is missing, and raises `ValueError` for text."""
    text = (cell.strip() if cell.isascii() else tidy(cell)).lower()
    return nan if text in MISSING else float(text.replace(",", ".").replace("−", "-").replace("_", "?"))


def tidy(cell: str) -> str:
    """Returns the text with its Unicode and white space normalised, and without invisible characters."""
    return " ".join(unicodedata.normalize("NFKC", _INVISIBLE.sub("", cell)).split())


def one_spelling(cells: Iterable[str]) -> list[str]:
    """Returns the cells, with those that differ only in letter case spelt as the first of them."""
    first: dict[str, str] = {}
    return [first.setdefault(text.casefold(), text) for text in map(tidy, cells)]


def parse_about(cells: Mapping[str, list[str]], lines: list[int], problems: list[str]) -> pd.DataFrame:
    """Parses columns of text as numbers or names, indexed by line. A row with no person is reported and dropped."""
    about = pd.DataFrame({"person": one_spelling(cells["person"])}, index=lines, dtype=object)
    parsed = {}
    for name, column in cells.items():
        if about_name(name) in parsed or (name != "person" and about_name(name) == "person"):
            problems.append(f"two columns give {about_name(name)}; remove {shown(name)} or the other")
        elif name != "person":
            parsed[about_name(name)] = _values(name, dict(zip(lines, column, strict=True)), problems)
    about = about.join(pd.DataFrame(parsed, index=lines))
    nobody = about["person"] == ""
    problems += [f"line {line}: person is empty; name them, or delete the row" for line in about.index[nobody]]
    return about[~nobody]


def _values(name: str, cells: dict[int, str], problems: list[str]) -> list[float] | list[str | None]:
    is_demographic = about_name(name) in DEMOGRAPHICS
    numbers, faults = dict.fromkeys(cells, nan), []
    for line, cell in cells.items():
        try:
            numbers[line] = _demographic(name, cell) if is_demographic else _score(cell)
        except ValueError as error:
            faults.append(f"line {line}: {shown(cell.strip())} in column {name} {error}")
    mostly_numbers = sum(not isnan(value) for value in numbers.values()) > len(faults)
    if is_demographic or not faults or (mostly_numbers and any(re.fullmatch(kind, name) for kind in _SEVERITIES)):
        problems += faults
        return list(numbers.values())
    return [None if text.lower() in MISSING else text for text in one_spelling(cells.values())]


def _score(cell: str) -> float:
    with suppress(ValueError):
        return number(cell)
    raise ValueError("is not a number; mend or empty it")


def _demographic(name: str, cell: str) -> float:
    if about_name(name) == "sex":
        text = tidy(cell).lower().removesuffix(".0").removesuffix(",0")
        if text not in SEXES.keys() | MISSING | _UNSTATED_SEXES:
            raise ValueError("is not understood; write male or female (or 1 or 0), or empty it")
        return SEXES.get(text, nan)
    in_centimetres = name.endswith("height_cm")
    value, allowed = _score(cell), _RANGES["height_cm" if in_centimetres else about_name(name)]
    if value < allowed.low or value > allowed.high:
        raise ValueError(f"is not from {allowed.low:g} to {allowed.high:g}; give it in {allowed.unit}")
    return value / 100 if in_centimetres else value


def demographic_features(about: pd.DataFrame, outcome: str) -> pd.DataFrame:
    """Returns the only columns about a person that a model may see."""
    known = [name for name in _SEEN_BY_MODELS if name in about and name != outcome]
    return about[known].astype(float).add_prefix("person.")
