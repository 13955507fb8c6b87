"""The ipol set: healthy adults who each repeat a 10 m walk with a U-turn. It has no outcome."""

import json
from collections.abc import Iterator
from math import nan
from pathlib import Path

import numpy as np
import pandas as pd

from firmware_bridge.text import read_text
from protocols.errors import KinegateError
from protocols.samples import Readings
from trainer.cohorts.cohort import Cohort
from trainer.cohorts.columns import SEXES
from trainer.cohorts.problems import refuse
from trainer.cohorts.records import read_numbers

LAYOUT = "GaitData/*_lb.txt"
CREDIT = (
    "ipol, recorded by Voisard et al. (doi 10.5201/ipol.2023.497). "
    "Its repository is under the AGPL: quote figures with this credit, and ship no model fitted to it."
)
SOURCE_RATE_HZ = 100
MAX_META_CHARACTERS = 1_000_000
_COLUMNS = ("packetcounter", "acc_x", "acc_y", "acc_z", "gyr_x", "gyr_y", "gyr_z")


def read_cohort(folder: Path, problems: list[str]) -> Cohort:
    records = []
    for path in sorted(folder.glob(LAYOUT.replace("*", "[!.]*"))):
        about = path.with_name(path.name.replace("_lb.txt", ".json"))
        try:
            meta = json.loads(read_text(about, MAX_META_CHARACTERS))
            records.append(
                {
                    "person": str(meta["Subject"]),
                    "file": path.relative_to(folder).as_posix(),
                    "placement": "lower_back",
                    "test": "walk_u_turn",
                    "trial": int(meta["Trial"]),
                    "age": float(meta.get("Age") or nan),
                    "sex": SEXES.get(str(meta.get("Gender")).lower(), nan),
                    "height_m": float(meta.get("Height") or nan) / 100,
                }
            )
        except (KinegateError, ValueError, KeyError, TypeError, RecursionError) as error:
            problems.append(f"{about.relative_to(folder)} cannot be read ({error!r}); copy it again")
    if not records:
        refuse(folder, problems or ["it holds only hidden files; copy the set again"])
    return Cohort(folder, pd.DataFrame(records), read_recording, credit=CREDIT)


def read_recording(path: Path) -> Iterator[Readings]:
    """Yields a file's readings, timed by the packet counter since packets were dropped."""
    rows = read_numbers(path, _COLUMNS)
    yield Readings(rows[:, 0] / SOURCE_RATE_HZ, np.hstack((rows[:, 1:4], np.degrees(rows[:, 4:]))))
