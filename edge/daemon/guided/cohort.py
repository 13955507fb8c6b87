"""Writes the kept trials as a cohort that the trainer takes as it is."""

import shutil
import unicodedata
from collections import Counter, defaultdict
from contextlib import ExitStack
from pathlib import Path

from edge.daemon.guided.archive import Note, kept_trials
from edge.state import PRIVATE_FILE, PRIVATE_FOLDER
from protocols.commands import COHORT_COLUMNS
from protocols.errors import KinegateError
from protocols.sheet import SHEET_ENCODING, write_rows

BLANK_OUTCOME = "diagnosis"  # The column to fill in, if no command gave an outcome.

Row = dict[str, str | float | None]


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


def _rows(trials: list[tuple[Path, Note]], recordings: str) -> list[Row]:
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


def _identity(note: Note) -> str:
    """Who the trainer takes this to be."""
    return " ".join(unicodedata.normalize("NFKC", note.person).split()).casefold()


def _write(path: Path, rows: list[Row]) -> None:
    outcomes = sorted({name for row in rows for name in row}.difference(COHORT_COLUMNS)) or [BLANK_OUTCOME]
    columns = [*COHORT_COLUMNS, *outcomes]
    with path.open("w", encoding=SHEET_ENCODING, newline="") as file:
        write_rows(file, [columns, *([row.get(name) for name in columns] for row in rows)])
