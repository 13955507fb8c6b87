"""A table of audiograms as a `Table`. A column is a feature only if it is a threshold, age or sex, or is asked for."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from protocols.errors import KinegateError
from protocols.samples import Floats
from trainer.cohorts.agreement import contradictions
from trainer.cohorts.columns import about_name, number, parse_about
from trainer.cohorts.problems import refuse, shown, some
from trainer.cohorts.question import Question
from trainer.cohorts.select import select
from trainer.cohorts.sheet import Sheet, read_sheet
from trainer.cohorts.table import Table
from trainer.studies.hearing.features import FEWEST_THRESHOLDS, PREFIX, audiogram_features, filled
from trainer.studies.hearing.thresholds import EARS, NO_RESPONSE_STEP_DB, ear_and_frequency, read_frequency

OUTCOME = "srt_db"
COVARIATE = "covariate."
MAX_FREQUENCIES = 200  # Twenty-four to an octave, over all that anyone hears, is fewer.
OHHR_FILE = "audiograms.csv"
OHHR_COLUMNS = {"person", "age", "sex", OUTCOME} | {
    f"{ear}_{hz}" for ear in EARS for hz in (125, 250, 500, 750, 1000, 1500, 2000, 4000)
}
OHHR_CREDIT = (
    "The table has the layout of ohhr. If it is that set: the Oldenburg Hearing Health Record, measured by its "
    "authors, doi 10.5281/zenodo.16919812, CC BY 4.0."
)
_SPEECH = re.compile(r"speech|sentence|word|quick_?sin|(^|_)(srt|wrs|sin|snr|hint|dtt|din|olsa|goesa|nu_?6)(\d|_|$)")
_NO_EAR = f"neither ear has {FEWEST_THRESHOLDS} thresholds"


def read_audiograms(
    data: Path, question: Question, covariates: Sequence[str] = (), wanted_hz: Sequence[int] = ()
) -> tuple[Table, tuple[int, ...]]:
    """Returns the table, and the frequencies that its features are from: `wanted_hz`, or else those tested."""
    if data.is_dir() and not (data / OHHR_FILE).is_file():
        raise KinegateError(f"{data} has no {OHHR_FILE}; give the folder of ohhr, or your table of audiograms itself")
    sheet = read_sheet(data / OHHR_FILE if data.is_dir() else data)
    problems, covariates = sheet.repeated_headings(), list(dict.fromkeys(map(about_name, covariates)))
    tones, outcome = _tones(sheet, problems), about_name(question.outcome or OUTCOME)
    if outcome in tones.values():
        problems.append(f"{outcome} is part of the audiogram, which would give it away; choose another outcome")
    rows = dict(sheet.rows(problems))
    refuse(sheet.path, problems if rows else [*problems, "there are no rows under the header; add one for each person"])
    lines = list(rows)
    cells = {name: [row[index] for row in rows.values()] for index, name in enumerate(sheet.names) if name}
    levels_db, tested_hz, unheard = _thresholds(tones, cells, lines, problems)
    others = {name: column for name, column in cells.items() if name not in tones.values()}
    about = parse_about(others, lines, problems)
    problems += contradictions(about, ["person"], "sex") + _unfit(covariates, outcome, about)
    refuse(sheet.path, problems + _not_numbers(others, [outcome, *covariates], lines))
    refuse(sheet.path, _frequency_range_problems(tested_hz, wanted_hz))

    wanted_hz = tuple(wanted_hz or tested_hz)
    left_db, right_db = (filled(ear, tested_hz, wanted_hz) for ear in levels_db)
    features = audiogram_features(left_db, right_db, wanted_hz).set_axis(lines).loc[about.index]
    untested = features.filter(like=f"{PREFIX}better.").isna().all(axis=1)
    notes = []
    if question.for_training and untested.any():
        notes.append(f"Left out, since {_NO_EAR}: {', '.join(about['person'][untested])}.")
        about = about[~untested]
    selection = select(about, question, problems)
    if selection and selection.classes:
        problems.append(f"this study predicts {outcome} as a number; remove `positive`")
    refuse(sheet.path, problems)
    assert selection is not None

    kept, personal = selection.labels.index, [name for name in ("age", "sex") if name in about and name != outcome]
    more = about[personal].add_prefix("person."), about[covariates].add_prefix(COVARIATE)
    aside = [name for name in about if name not in ("person", outcome, *personal, *covariates)]
    absent_hz = [hz for hz in wanted_hz if hz not in tested_hz]
    notes += [
        *selection.notes,
        *[f"These columns are not features: {some(aside, 100)}."] * bool(aside),
        *[f"No response, in {unheard} cells, is taken as the limit + {NO_RESPONSE_STEP_DB} dB."] * bool(unheard),
        *[f"These frequencies were not tested, and come from their neighbours: {absent_hz} Hz."] * bool(absent_hz),
    ]
    return Table(
        features=pd.concat([features, *more], axis=1).loc[kept].astype(float).reset_index(drop=True),
        about=about.loc[kept].reset_index(drop=True),
        labels=selection.labels.to_numpy(),
        classes=(),
        outcome=selection.outcome,
        notes=notes,
        credit=OHHR_CREDIT if cells.keys() == OHHR_COLUMNS else "",
        unscorable=dict.fromkeys(np.flatnonzero(untested[kept]).tolist(), _NO_EAR),
    ), wanted_hz


def _tones(sheet: Sheet, problems: list[str]) -> dict[tuple[str, int], str]:
    tones: dict[tuple[str, int], str] = {}
    for name in sheet.names:
        if (tone := ear_and_frequency(name)) and tones.setdefault(tone, name) != name:
            problems.append(f"{tones[tone]} and {name} are the same ear and frequency; remove one")
    if not FEWEST_THRESHOLDS <= (count := len({hz for _, hz in tones})) <= MAX_FREQUENCIES:
        problems.append(
            f"it has thresholds at {count} frequencies, and an audiogram needs {FEWEST_THRESHOLDS} to "
            f"{MAX_FREQUENCIES}; name the columns by ear and hertz, as in left_500 and right_4000"
        )
    return tones


def _thresholds(
    tones: dict[tuple[str, int], str], cells: dict[str, list[str]], lines: list[int], problems: list[str]
) -> tuple[Floats, list[int], int]:
    """Returns the thresholds as (ears, lines, frequencies), the tested frequencies, and the count of no responses."""
    found, unheard = {}, 0
    for hz in sorted({hz for _, hz in tones}):
        names = [tones.get((ear, hz), f"{ear}_{hz}") for ear in EARS]
        levels_db, count = read_frequency(hz, {n: cells.get(n, [""] * len(lines)) for n in names}, lines, problems)
        if not np.isnan(levels_db).all():
            found[hz], unheard = levels_db, unheard + count
    if len(found) < FEWEST_THRESHOLDS:
        problems.append(f"only {len(found)} frequencies have any threshold; fill in {FEWEST_THRESHOLDS} or more")
    return np.moveaxis(np.reshape(list(found.values()), (-1, len(EARS), len(lines))), 0, -1), list(found), unheard


def _unfit(covariates: Sequence[str], outcome: str, about: pd.DataFrame) -> list[str]:
    absent = [name for name in covariates if name not in about or name == "person"]
    telling = [name for name in covariates if name == outcome or _SPEECH.search(name)]
    return [f"there is no column {shown(name)} to take as a covariate; add it" for name in absent] + [
        f"{name} is the outcome or a test of speech, and would leak; remove it from `covariates`" for name in telling
    ]


def _not_numbers(cells: dict[str, list[str]], wanted: Sequence[str], lines: list[int]) -> list[str]:
    problems = []
    for name in (name for name in cells if about_name(name) in set(wanted) - {"sex"}):
        for line, cell in zip(lines, cells[name], strict=True):
            try:
                is_sound = not np.isinf(number(cell))
            except ValueError:
                is_sound = False
            if not is_sound:
                problems.append(
                    f"line {line}: {shown(cell.strip())} in column {name} is not a number; mend or empty it"
                )
    return problems


def _frequency_range_problems(tested_hz: Sequence[int], wanted_hz: Sequence[int]) -> list[str]:
    """Returns a problem if the model needs a frequency more than an octave from those tested."""
    if not wanted_hz or (tested_hz[0] <= 2 * wanted_hz[0] and 2 * tested_hz[-1] >= wanted_hz[-1]):
        return []
    spans = (f"{each[0]} to {each[-1]} Hz" for each in (tested_hz, wanted_hz))
    return ["it runs from {}, and the model from {}; train a model on these frequencies".format(*spans)]
