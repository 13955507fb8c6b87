"""The tapping set: finger tapping by healthy people and by those with Parkinson's, MSA or PSP."""

import re
from collections.abc import Iterator
from io import BytesIO
from math import nan
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.io import loadmat

from firmware_bridge.text import reading
from protocols.errors import KinegateError
from protocols.samples import Readings
from trainer.cohorts.cohort import Cohort
from trainer.cohorts.problems import refuse

LAYOUT = "DATA/*/*_[0-9]*.mat"
CREDIT = (
    "tapping, recorded and labelled by the authors of innovation-center-etf/FINGER-TAPPING-PARKINSONISMS-DATABASE. "
    "It states no licence: ask them before you share a model fitted on it."
)
MAX_FILE_MB = 50  # Over an hour of tapping. The set's files hold about 15 s.
_DIAGNOSES = {"CTRL": "healthy", "PD": "parkinsons", "MSA": "msa", "PSP": "psp"}
_AXES = ("gyroIndexX", "gyroIndexY", "gyroIndexZ")


def read_cohort(folder: Path, problems: list[str]) -> Cohort:
    """Returns the cohort of the files named `<person>_<trial>.mat`. Each person's name begins with their group."""
    records = []
    for path in sorted(folder.glob("DATA/*/[!.]*.mat")):
        file, named = path.relative_to(folder).as_posix(), re.fullmatch(r"(.+)_(\d{1,4})", path.stem)
        if not named or not (diagnosis := _DIAGNOSES.get(path.parent.name.upper())):
            problems.append(f"{file} is not PERSON_TRIAL.mat in one of {', '.join(_DIAGNOSES)}; rename or remove it")
            continue
        records.append(
            {
                "person": named[1].upper(),
                "file": file,
                "placement": "hand",
                "test": "tapping",
                "trial": int(named[2]),
                "diagnosis": diagnosis,
                "parkinsons": diagnosis if diagnosis in ("healthy", "parkinsons") else None,
                "parkinsonism": "healthy" if diagnosis == "healthy" else "patient",
                "differential": {"healthy": None, "parkinsons": diagnosis}.get(diagnosis, "other"),
            }
        )
    if not records:
        refuse(folder, problems or ["it holds only hidden files; copy the set again"])
    notes = ["Only the index finger's gyroscope is used. The thumb's is left out."]
    return Cohort(folder, pd.DataFrame(records), read_recording, "diagnosis", CREDIT, notes)


def read_recording(path: Path) -> Iterator[Readings]:
    """Yields the readings of the index finger's gyroscope, which the files give in rad/s."""
    with reading(path) as file:
        content = file.read((MAX_FILE_MB << 20) + 1)
    if len(content) > MAX_FILE_MB << 20:
        raise KinegateError(f"{path} is over the limit of {MAX_FILE_MB} MB; is it the right file?")
    try:
        fields = loadmat(BytesIO(content), squeeze_me=True, variable_names=("fs", *_AXES))
        gyr_dps = np.degrees(np.column_stack([fields[axis] for axis in _AXES]).astype(float))
        rate_hz = float(fields["fs"])
    except Exception as error:  # scipy's errors for a damaged file share no narrower base.
        raise KinegateError(f"{path} cannot be read ({error!r}); copy it again") from error
    if gyr_dps.shape[1] != len(_AXES) or len(gyr_dps) < 2 or not rate_hz > 0:
        raise KinegateError(f"{path} holds no readings; copy it again")
    yield Readings(np.arange(len(gyr_dps)) / rate_hz, np.hstack((np.full_like(gyr_dps, nan), gyr_dps)))
