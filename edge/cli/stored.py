"""What `report`, `export` and `erase` share: the config, a choice of person, and a private file to write."""

import io
import sqlite3
import sys
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from edge.config import Config
from edge.config.file import default_config_path, read_config
from edge.state import PRIVATE_FILE, state_folder
from edge.storage.records import Records
from protocols.errors import KinegateError

MAX_NAMES_SHOWN = 20


def config_or_default(path: Path | None) -> Config:
    return read_config(path or default_config_path()) if path or default_config_path().is_file() else Config()


@contextmanager
def reading_records(config: Config) -> Iterator[Records]:
    try:
        yield Records(state_folder(), config)
    except sqlite3.Error as error:
        raise KinegateError(
            f"cannot read the history in {state_folder()} ({error}): run this as the gateway's user; "
            "if a file is damaged, `kinegate run` sets it aside"
        ) from None


def chosen_person(person: str | None, people: Collection[str]) -> str:
    if not people:
        raise KinegateError(f"{state_folder()} holds nobody's data: run the gateway first, or set KINEGATE_HOME")
    if person is None and len(people) == 1:
        return next(iter(people))
    if person is not None and person in people:
        return person
    names = ", ".join(map(repr, sorted(people)[:MAX_NAMES_SHOWN])) + ", ..." * (len(people) > MAX_NAMES_SHOWN)
    fault = "there are several people" if person is None else f"nobody here is called {person!r}"
    raise KinegateError(f"{fault}: give one of {names}")


@contextmanager
def writing(out: Path | None, encoding: str) -> Iterator[TextIO]:
    """Yield standard output, or a file that only its owner can read and that appears whole or not at all."""
    if out is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", newline="")
        yield sys.stdout
        sys.stdout.flush()
        return
    target = out.resolve()
    if target.exists() and not target.is_file():
        raise KinegateError(f"{out} is not a file: give --out a file's name")
    if target.exists() and target.is_relative_to(state_folder().resolve()) and target.suffix not in (".csv", ".html"):
        raise KinegateError(f"{out} is one of the gateway's own files: give --out another name")
    try:
        with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
            draft = Path(scratch, "draft")
            draft.touch(PRIVATE_FILE)
            with draft.open("w", encoding=encoding, errors="backslashreplace", newline="") as file:
                yield file
            draft.replace(target)
    except OSError as error:
        raise KinegateError(f"cannot write {out} ({error.strerror}): give --out another place") from None
