"""Accepted trials on disk: a folder for each person, and for each trial a recording and a note of whose it is."""

import logging
import os
import shutil
from collections.abc import Iterator
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path
from typing import Final, Literal

from pydantic import AwareDatetime, ValidationError

from edge.state import PRIVATE_FILE, PRIVATE_FOLDER
from firmware_bridge.recorder import Recorder
from protocols.commands import Start
from protocols.errors import KinegateError
from protocols.events import Trial
from protocols.events.base import Contract
from protocols.recording import RecordingHeader
from protocols.samples import Placement, Readings, Sex, Side, Stream

TRIALS_FOLDER = "trials"
VERSION: Final = 1
RECORDING, NOTE = ".kinegate", ".json"

log = logging.getLogger(__name__)


class Note(Contract):
    version: Literal[1] = VERSION
    id: str
    """Of the `trial` event."""
    time: AwareDatetime
    person: str
    test: str
    placement: Placement
    side: Side | None
    simulated: bool
    age: float | None
    sex: Sex | None
    height_m: float | None
    outcomes: dict[str, str | float]


def keep(folder: Path, command: Start, stream: Stream, trial: Trial, readings: Readings) -> None:
    """The note comes last and whole, so a trial that has one is complete."""
    note = Note(
        **{name: getattr(stream, name) for name in ("placement", "side", "simulated", "age", "sex", "height_m")},
        id=trial.id,
        time=trial.time or datetime.now(UTC),
        person=command.person,
        test=trial.test,
        outcomes=command.outcomes,
    )
    path = _folder_of(folder, command.person) / f"{note.time:%Y%m%dT%H%M%SZ}-{trial.test}-{stream.id[:12]}{RECORDING}"
    # The name stays out of the recording, so that a cohort is made anonymous by editing its CSV.
    header = RecordingHeader(stream.sensor, stream.placement, stream.simulated, stream.height_m, stream.side)
    try:
        (folder / TRIALS_FOLDER).mkdir(PRIVATE_FOLDER, exist_ok=True)
        with Recorder(path, header) as recorder:
            recorder.write(readings)
        partial = path.with_suffix(".partial")
        partial.touch(PRIVATE_FILE)
        partial.write_text(note.model_dump_json(), encoding="utf-8")
        for written in (path, partial):
            with written.open("ab") as file:
                os.fsync(file.fileno())
        partial.replace(path.with_suffix(NOTE))
    except OSError as error:
        raise KinegateError(f"cannot record to {path}: {error.strerror}; make room there") from error


def kept_trials(folder: Path) -> list[tuple[Path, Note]]:
    """Each recording with its note, the oldest first."""
    found = (each for person in (folder / TRIALS_FOLDER).glob("*/") for each in _trials_in(person))
    return sorted(found, key=lambda each: (each[1].time, each[0]))


def kept_people(folder: Path) -> set[str]:
    firsts = (next(_trials_in(person), None) for person in (folder / TRIALS_FOLDER).glob("*/"))
    return {first[1].person for first in firsts if first}


def erase_person(folder: Path, person: str) -> int:
    """Delete a person's guided trials from a state folder, and say how many there were."""
    own = _folder_of(folder, person)
    if not own.exists():
        return 0
    try:
        count = len(list(own.glob(f"*{RECORDING}")))
        shutil.rmtree(own)
    except OSError as error:
        raise KinegateError(f"cannot erase {own}: {error.strerror}; run this as the gateway's user") from error
    return count


def _folder_of(folder: Path, person: str) -> Path:
    """A digest is safe in any file system, whatever the name, and tells apart names that differ only in case."""
    return folder / TRIALS_FOLDER / sha256(person.encode(errors="surrogatepass")).hexdigest()[:24]


def _trials_in(folder: Path) -> Iterator[tuple[Path, Note]]:
    for path in folder.glob(f"*{RECORDING}"):
        try:
            yield path, Note.model_validate_json(path.with_suffix(NOTE).read_bytes())
        except (OSError, ValidationError) as error:
            reason = "is from a newer Kinegate: upgrade this one" if _is_newer(error) else "is missing or damaged"
            log.warning("%s is left out, since its note %s", path, reason)


def _is_newer(error: Exception) -> bool:
    faults = error.errors() if isinstance(error, ValidationError) else []
    return any(
        each["loc"] == ("version",) and isinstance(each["input"], int) and each["input"] > VERSION for each in faults
    )
