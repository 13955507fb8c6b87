"""Removes all that a state folder holds of one person."""

import re
import shutil
import sqlite3
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from edge.config import Config
from edge.storage.days_db import DAYS_FILE, SIMULATED_DAYS_FILE, open_days
from edge.storage.events_db import EVENTS_FILE, EventsDatabase
from edge.storage.events_salvage import SET_ASIDE_PREFIX, finish
from edge.storage.trials import erase_trials
from firmware_bridge.files import read_header
from protocols.errors import KinegateError

RECORDINGS = "recordings/*.kinegate"
_DAMAGED_COPY = re.compile(rf"{SET_ASIDE_PREFIX}\d+|.+\.sqlite\.(damaged\d+|(copy|salvaged)(-wal|-shm|-journal)?)")


class Erased(NamedTuple):
    events: int
    days: int
    recordings: int
    trials: int
    unreadable: list[Path]
    """Damaged recordings, which may be anybody's."""


def erase(folder: Path, config: Config, person: str, copies: Iterable[Path] = ()) -> Erased:
    """Erase a person's data, and delete the damaged `copies` whole. Return the counts of what went.

    Claim the folder first. If this is cut short, running it again finishes the job.
    """
    events = days = 0
    try:
        recordings, unreadable = recordings_of(folder, config)
        for path in recordings.get(person, ()):
            path.unlink()
        trials = erase_trials(folder, person)
        for name in (DAYS_FILE, SIMULATED_DAYS_FILE):
            with open_days(folder / name) as database:
                days += database.erase(person)
        finish(folder / EVENTS_FILE)  # Or the only sound database would pass for a copy.
        if (folder / EVENTS_FILE).exists():
            with closing(EventsDatabase(folder / EVENTS_FILE, _wearers(config))) as database:
                events = database.erase(person)
        for path in copies:
            shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
    except (OSError, sqlite3.Error) as error:
        raise KinegateError(f"erasing in {folder} stopped partway ({error}): mend that, and run this again") from None
    return Erased(events, days, len(recordings.get(person, ())), trials, unreadable)


def damaged_copies(folder: Path) -> list[Path]:
    """Return the damaged databases and the remains of interrupted salvages. None can be edited by person."""
    return sorted(path for path in folder.glob("*") if _DAMAGED_COPY.fullmatch(path.name))


def recordings_of(folder: Path, config: Config) -> tuple[dict[str, list[Path]], list[Path]]:
    """Return the raw recordings by person, and those that do not say whose they are."""
    by_person: dict[str, list[Path]] = {}
    unreadable, wearers = [], _wearers(config)
    for path in sorted(folder.glob(RECORDINGS)):
        try:
            header = read_header(path)
        except KinegateError:
            header = None
        if not header:
            unreadable.append(path)
            continue
        # One from before its sensor had a person answers to both names.
        for name in {header.person} if header.person else {header.sensor, wearers.get(header.sensor, header.sensor)}:
            by_person.setdefault(name, []).append(path)
    return by_person, unreadable


def _wearers(config: Config) -> dict[str, str]:
    return {worn.name: worn.person for worn in config.worn if worn.person}
