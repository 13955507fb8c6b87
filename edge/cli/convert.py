"""`kinegate convert`"""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from edge.cli.flags import sharing
from edge.cli.output import print_message
from edge.cli.progress import progress, reporting
from edge.cli.reading import FILE_HELP, read_options
from firmware_bridge.files import is_marked_simulated, read_file, read_header
from firmware_bridge.files.member import as_member
from firmware_bridge.files.options import NO_OPTIONS, ReadOptions
from firmware_bridge.files.plain_csv import SIMULATED_MARK, TIME
from firmware_bridge.files.source import open_source
from firmware_bridge.writers import Entities, write_bids, write_csv
from protocols.errors import KinegateError
from protocols.samples import Placement, Readings


def _bids_flag(text: str, **settings: Any) -> Any:
    return typer.Option(help=text, rich_help_panel="With --bids", **settings)


@sharing(options=read_options)
def convert(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=FILE_HELP)],
    out: Annotated[Path, typer.Argument(metavar="OUT", help="The CSV to write, or with --bids a dataset's folder.")],
    bids: Annotated[bool, typer.Option("--bids", help="Start a Motion-BIDS dataset, or add to one.")] = False,
    subject: Annotated[str | None, _bids_flag("By default, 01.", metavar="LABEL")] = None,
    task: Annotated[str | None, _bids_flag("By default, unspecified.", metavar="LABEL")] = None,
    session: Annotated[str | None, _bids_flag("The visit, if there are several.", metavar="LABEL")] = None,
    run: Annotated[int | None, _bids_flag("Which repeat of the task.", metavar="N", min=0, max=9999)] = None,
    placement: Annotated[Placement | None, _bids_flag("Names the tracked point.")] = None,
    options: ReadOptions = NO_OPTIONS,
) -> None:
    """Write any recording as the plain CSV or as Motion-BIDS, at its own rate."""
    named: dict[str, Any] = dict(subject=subject, task=task, session=session, run=run, tracked_point=placement)  # noqa: C408
    named = {name: value for name, value in named.items() if value is not None}
    if named and not bids:
        raise typer.BadParameter("a CSV has no subject, task, session, run or placement: add --bids")
    entities = Entities(**named)
    with progress("converting") as show_progress, _warnings_once():

        def read() -> Iterator[Readings]:
            return reporting(read_file(file, options), str(file), show_progress)

        if not bids:
            _protect_recordings(file, out)
        simulated = header.simulated if (header := read_header(file)) else is_marked_simulated(file)
        written = write_bids(read, out, entities) if bids else write_csv(read, out, simulated=simulated)
    print_message(
        f"{written.path}: {written.readings:,} readings, {written.duration_s:.1f} s at {written.rate_hz:.4g} Hz"
    )
    if simulated and bids:
        print_message(f"{file} is simulated, and {out} cannot say so: keep it apart from real recordings")


@contextmanager
def _warnings_once() -> Iterator[None]:
    """Log each warning only once within the block, since the writers read the file twice."""
    logged: set[tuple[logging.Handler, str]] = set()

    def is_new(handler: logging.Handler, record: logging.LogRecord) -> bool:
        count = len(logged)
        logged.add((handler, record.getMessage()))
        return len(logged) > count

    filters = {handler: partial(is_new, handler) for handler in logging.getLogger().handlers}
    for handler, once in filters.items():
        handler.addFilter(once)
    try:
        yield
    finally:
        for handler, once in filters.items():
            handler.removeFilter(once)


def _protect_recordings(file: Path, out: Path) -> None:
    if not os.path.isfile(out):  # noqa: PTH113 (which never raises)
        return
    inputs = [Path(member.where) for member in open_source(file).members] if file.is_dir() else [file]
    if any(path.exists() and out.samefile(path) for path in inputs):
        raise KinegateError(f"{out} is the recording, or a part of it; give the CSV another name")
    with suppress(KinegateError):  # Such as the gyroscope's file beside the accelerometer's, or FILE and OUT swapped.
        if as_member(out).head.removeprefix(f"{SIMULATED_MARK}\n").startswith(f"{TIME},"):
            return
        next(read_file(out))
        raise typer.BadParameter(f"{out} is a recording that Kinegate did not write: give the CSV another name")
