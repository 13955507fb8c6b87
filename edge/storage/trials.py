"""Guided trials on disk, and their export as a cohort for the trainer.

Each person has a folder, in which each trial is a recording and a JSON note of whose it is.
"""

import logging
import os
import shutil
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path
from typing import Final, Literal

from pydantic import AwareDatetime, ValidationError

from edge.state import PRIVATE_FILE, PRIVATE_FOLDER
from firmware_bridge.recorder import Recorder
from protocols.commands import COHORT_COLUMNS, Start
from protocols.errors import KinegateError
from protocols.events import Trial
from protocols.events.base import Contract
from protocols.recording import RecordingHeader
from protocols.samples import Placement, Readings, Sex, Side, Stream
from protocols.sheet import SHEET_ENCODING, write_rows

TRIALS_FOLDER = "trials"
VERSION: Final = 1
RECORDING, NOTE = ".kinegate", ".json"

BLANK_OUTCOME = "diagnosis"  # The column to fill in, if no command gave an outcome.

Row = dict[str, str | float | None]

log = logging.getLogger(__name__)


class TrialNote(Contract):
    version: Literal[1] = VERSION
    id: str
    """The id of the `trial` event."""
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


def keep_trial(folder: Path, command: Start, stream: Stream, trial: Trial, readings: Readings) -> None:
    """Write a trial's recording and then its note, so that a trial with a note is always complete."""
    note = TrialNote(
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


def kept_trials(folder: Path) -> list[tuple[Path, TrialNote]]:
    """Return each recording's path with its note, oldest first."""
    found = (each for person in (folder / TRIALS_FOLDER).glob("*/") for each in _trials_in(person))
    return sorted(found, key=lambda each: (each[1].time, each[0]))


def kept_people(folder: Path) -> set[str]:
    firsts = (next(_trials_in(person), None) for person in (folder / TRIALS_FOLDER).glob("*/"))
    return {first[1].person for first in firsts if first}


def erase_trials(folder: Path, person: str) -> int:
    """Delete a person's guided trials from a state folder, and return how many there were."""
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
    """Return a person's folder. It is named by a digest, which is safe in any file system and tells cases apart."""
    return folder / TRIALS_FOLDER / sha256(person.encode(errors="surrogatepass")).hexdigest()[:24]


def _trials_in(folder: Path) -> Iterator[tuple[Path, TrialNote]]:
    for path in folder.glob(f"*{RECORDING}"):
        try:
            yield path, TrialNote.model_validate_json(path.with_suffix(NOTE).read_bytes())
        except (OSError, ValidationError) as error:
            reason = "is from a newer Kinegate: upgrade this one" if _is_newer(error) else "is missing or damaged"
            log.warning("%s is left out, since its note %s", path, reason)


def _is_newer(error: Exception) -> bool:
    faults = error.errors() if isinstance(error, ValidationError) else []
    return any(
        each["loc"] == ("version",) and isinstance(each["input"], int) and each["input"] > VERSION for each in faults
    )


def export_cohort(folder: Path, out: Path) -> dict[Path, int]:
    """Write `out`, with a copy of the recordings beside it, and return the rows in each CSV. It replaces nothing.

    A model is for one placement, so each but the commonest gets a CSV of its own, such as `cohort-wrist.csv`.
    """
    trials = [(path, note) for path, note in kept_trials(folder) if not note.simulated]
    if not trials:
        raise KinegateError(f"{folder} holds no guided trials of real people: run a guided test first")
    recordings = out.parent / f"{out.stem}-recordings"
    placements = [name for name, _ in Counter(note.placement for _, note in trials).most_common()]
    paths = {name: out.parent / f"{out.stem}-{name}{out.suffix}" for name in placements} | {placements[0]: out}
    for path in (*paths.values(), recordings):
        if path.exists():
            raise KinegateError(f"{path} exists, and may hold outcomes that were filled in: give another name")
    rows = _rows(trials, recordings.name)
    tables = {path: [row for row in rows if row["placement"] == name] for name, path in paths.items()}
    try:
        with ExitStack() as undo:
            recordings.mkdir(PRIVATE_FOLDER, parents=True)
            undo.callback(shutil.rmtree, recordings)
            for path, _ in trials:
                shutil.copy(path, recordings)
            for path, table in tables.items():
                path.touch(PRIVATE_FILE, exist_ok=False)
                undo.callback(path.unlink)
                _write(path, table)
            undo.pop_all()
    except OSError as error:
        raise KinegateError(f"cannot write {error.filename or out}: {error.strerror}; export somewhere else") from error
    return {path: len(table) for path, table in tables.items()}


def _rows(trials: list[tuple[Path, TrialNote]], recordings: str) -> list[Row]:
    latest: dict[str, Row] = defaultdict(dict)  # The trainer refuses a person with two ages, and years may have passed.
    for _, note in trials:
        latest[_identity(note)] |= note.model_dump(include={"age", "sex", "height_m"}, exclude_none=True)
    counts: Counter[tuple[str | None, ...]] = Counter()
    rows = []
    for path, note in trials:
        counts[series := (_identity(note), note.placement, note.test, note.side)] += 1
        row: Row = note.model_dump(include={"person", "placement", "test", "side"})
        row |= {"file": f"./{recordings}/{path.name}", "trial": counts[series]}
        rows.append(row | latest[_identity(note)] | note.outcomes)
    return rows


def _identity(note: TrialNote) -> str:
    """Return the person's name as the trainer compares it."""
    return " ".join(unicodedata.normalize("NFKC", note.person).split()).casefold()


def _write(path: Path, rows: list[Row]) -> None:
    outcomes = sorted({name for row in rows for name in row}.difference(COHORT_COLUMNS)) or [BLANK_OUTCOME]
    columns = [*COHORT_COLUMNS, *outcomes]
    with path.open("w", encoding=SHEET_ENCODING, newline="") as file:
        write_rows(file, [columns, *([row.get(name) for name in columns] for row in rows)])
