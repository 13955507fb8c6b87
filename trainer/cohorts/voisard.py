"""The voisard set: a 10 m walk with a U-turn by healthy people and by those with one of seven conditions."""

import json
from collections.abc import Iterator
from math import nan
from pathlib import Path

import numpy as np
import pandas as pd

from firmware_bridge.text import read_text
from protocols.samples import Readings
from trainer.cohorts.cohort import Cohort
from trainer.cohorts.columns import SEXES
from trainer.cohorts.problems import refuse
from trainer.cohorts.records import read_numbers

LAYOUT = "data/*/*/*/*/*_meta.json"
CREDIT = (
    "voisard, recorded and labelled by Voisard et al. 2025 (doi 10.6084/m9.figshare.28806086). "
    "Its licence, as read from a copy, is CC BY 4.0: keep this credit with the model."
)
SOURCE_RATE_HZ = 100
MIN_CONTROL_AGE_YEARS = 55  # Most of the healthy people are young, and age alone would tell them from the patients.
MAX_META_CHARACTERS = 1_000_000
_COLUMNS = ("packetcounter", "lb_gyr_x", "lb_gyr_y", "lb_gyr_z")
_DIAGNOSES = {"HS": "healthy", "PD": "parkinsons"}
_SCORES = {"UPDRS": "updrs_iii", "mSS": "mss", "WOMAC": "womac", "FMA-LE": "fma_le", "TNSc": "tnsc", "IKDC": "ikdc"}


def read_cohort(folder: Path, problems: list[str]) -> Cohort:
    """Returns the cohort of each person's first session."""
    records = []
    for path in sorted(folder.glob(LAYOUT.replace("*_meta", "[!.]*_meta"))):
        try:
            records.append(_record(folder, path))
        except (ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError) as error:
            problems.append(f"{path.relative_to(folder)} cannot be read ({error!r}); copy it again")
    if not records:
        refuse(folder, problems or ["it holds only hidden files; copy the set again"])
    rows = pd.DataFrame(records)
    first = rows["session"] == rows.groupby("person")["session"].transform("min")
    problems += [f"there is no {file}; copy it again" for file in rows["file"][first] if not (folder / file).is_file()]
    later = ", ".join(rows["person"][~first].unique())
    notes = [
        f"The outcome parkinsons has a value only for people with Parkinson's and healthy people aged "
        f"{MIN_CONTROL_AGE_YEARS} and over. parkinsons_all_ages takes in all healthy people.",
        *[f"Only each person's first session is used. Later ones are left out for {later}."] * bool(later),
    ]
    return Cohort(folder, rows[first].drop(columns="session"), read_recording, "parkinsons", CREDIT, notes)


def read_recording(path: Path) -> Iterator[Readings]:
    """Yields the readings of the gyroscope, which the files give in rad/s."""
    rows = read_numbers(path, _COLUMNS)
    gyr_dps = np.degrees(rows[:, 1:])
    yield Readings(rows[:, 0] / SOURCE_RATE_HZ, np.hstack((np.full_like(gyr_dps, nan), gyr_dps)))


def _record(folder: Path, path: Path) -> dict[str, object]:
    meta = json.loads(read_text(path, MAX_META_CHARACTERS))
    diagnosis = _DIAGNOSES.get(meta["pathologyKey"], meta["pathologyKey"])
    age = _number(meta.get("age"))
    compared = diagnosis if diagnosis in _DIAGNOSES.values() else None
    score = _SCORES.get(str(meta.get("evaluationScoreName")).split()[0])
    return {
        "person": str(meta["subject"]),
        "file": path.relative_to(folder).as_posix().removesuffix("meta.json") + "processed_data.txt",
        "placement": "lower_back",
        "test": "walk_u_turn",
        "trial": int(meta["trial"]),
        "session": int(meta["session"]),
        "parkinsons": compared if diagnosis == "parkinsons" or age >= MIN_CONTROL_AGE_YEARS else None,
        "parkinsons_all_ages": compared,
        "differential": (compared or "other") if meta["group"] == "neuro" else None,
        "diagnosis": diagnosis,
        "group": meta["group"],
        "age": age,
        "sex": SEXES.get(str(meta.get("gender")).lower(), nan),
        "height_m": _number(meta.get("height")),
        "bmi": _number(meta.get("BMI")),
        "tug_s": _number(meta.get("TUG")),
        "visual_gait_assessment": _number(meta.get("visualGaitAssessment")),
        **{name: _number(meta.get("evaluationScoreValue")) if name == score else nan for name in _SCORES.values()},
    }


def _number(value: object) -> float:
    """Returns a number, or NaN for what was not measured: null, or the words "Not evaluated"."""
    return float(value) if isinstance(value, int | float) else nan
