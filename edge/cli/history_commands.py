"""The options of `report`, `export` and `erase`. Each imports its work when called."""

from pathlib import Path
from typing import Annotated

import typer

from edge.cli.flags import ConfigFile

MAX_DAYS = 3660

app = typer.Typer()


@app.command()
def report(
    person: Annotated[str | None, typer.Argument(metavar="[PERSON]", help="Needed if there are several.")] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="By default standard output, or from a terminal report-TIME.html."),
    ] = None,
    days: Annotated[int, typer.Option(min=1, max=MAX_DAYS, metavar="N", help="How many days to show.")] = 90,
    config: ConfigFile = None,
) -> None:
    """Write a one-page summary of a person's days, as HTML to print for an appointment."""
    from edge.cli.report import report

    report(person, out, days, config)


@app.command()
def export(
    person: Annotated[str | None, typer.Argument(metavar="[PERSON]", help="By default, everyone.")] = None,
    kind: Annotated[
        str | None, typer.Option("--type", metavar="TYPE", help="One type, such as day or tug, with a row per event.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="By default, standard output.")] = None,
    cohort: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the guided trials instead, as a cohort for the trainer.")
    ] = None,
    config: ConfigFile = None,
) -> None:
    """Write the stored events and days as tidy CSV, with a row per value."""
    if cohort and (person or kind or out):
        raise typer.BadParameter("it writes everyone's trials to its own file: give it alone", param_hint="'--cohort'")
    from edge.cli import export

    if cohort:
        export.cohort(cohort)
    else:
        export.export(person, kind, out, config)


@app.command()
def erase(
    person: Annotated[str, typer.Argument(metavar="PERSON", help="As in the config; else their sensor's name.")],
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
    delete_damaged: Annotated[
        bool | None,
        typer.Option(
            "--delete-damaged/--keep-damaged",
            help="Damaged databases that were set aside hold everybody's data, and go whole or stay. By default, ask.",
        ),
    ] = None,
    config: ConfigFile = None,
) -> None:
    """Remove a person's events, days and recordings from this gateway, for good."""
    from edge.cli.erase import erase

    erase(person, config, is_confirmed=yes, delete_damaged=delete_damaged)
