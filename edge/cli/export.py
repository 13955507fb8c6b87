"""`kinegate export`"""

from pathlib import Path

import typer

from edge.cli.output import print_message
from edge.cli.stored import chosen_person, config_or_default, reading_records, writing
from edge.state import state_folder
from edge.storage.tables import long_rows, wide_rows
from protocols.events import EVENT_TYPES
from protocols.sheet import SHEET_ENCODING, write_rows


def export(person: str | None, kind: str | None, out: Path | None, config_path: Path | None) -> None:
    if kind is not None and kind not in EVENT_TYPES:
        raise typer.BadParameter(f"{kind!r} is not one of {', '.join(EVENT_TYPES)}", param_hint="'--type'")
    with reading_records(config_or_default(config_path)) as records:
        people = records.people()
        if person is not None or not people:
            chosen_person(person, people)
        with writing(out, SHEET_ENCODING) as file:
            write_rows(file, wide_rows(records, person, kind) if kind else long_rows(records, person))
    if out:
        print_message(f"wrote {out}")


def cohort(out: Path) -> None:
    from edge.storage.trials import export_cohort

    for path, trials in export_cohort(state_folder(), out).items():
        print_message(f"wrote {path}; trials: {trials}")
