"""The `kinegate-train` command."""

import json
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from edge.cli.output import print_data, print_message
from edge.wording.text import NOTICE
from protocols.errors import KinegateError
from trainer import evaluate_model, run_study
from trainer.cohorts.problems import NEXT_PROBLEM
from trainer.studies import STUDIES

app = typer.Typer(help="Run a study on a cohort, and export its model for the gateway.", add_completion=False)
Data = Annotated[Path, typer.Argument(metavar="DATA", help="A cohort CSV, a feature table or a public set's folder.")]
Outcome = Annotated[str | None, typer.Option(metavar="COLUMN", help="The column to predict.")]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", min=1, max=256, help="Processes to work in.", show_default="every core")
]


@app.command()
def run(
    study: Annotated[str, typer.Argument(metavar="STUDY", help=f"A TOML file, or one of: {', '.join(STUDIES)}.")],
    data: Data,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Gets report.html, results.json and model/.")],
    outcome: Outcome = None,
    quick: Annotated[bool, typer.Option("--quick", help="Fit a smaller model, for a first look.")] = False,
    jobs: Jobs = None,
    cluster: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to fit on.")] = None,
) -> None:
    """Cross-validate by person, then fit a model on everyone."""
    print_data(run_study(study, data, out, outcome=outcome, quick=quick, jobs=jobs, cluster=cluster))
    print_message(f"The report is {out / 'report.html'}. {NOTICE}")


@app.command()
def evaluate(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A shipped model's name, or a model's folder.")],
    data: Data,
    outcome: Outcome = None,
    jobs: Jobs = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Score a model as the gateway would. Give it people that it was not trained on."""
    from edge.models.model import load_model  # Loads numba, which --help need not wait for.

    figures = evaluate_model(load_model(model), data, outcome=outcome, jobs=jobs)
    if as_json:
        print(json.dumps(figures, allow_nan=False))
    else:
        for name, value in figures.items():
            print_data(f"{name:28}{json.dumps(value, ensure_ascii=False)}")
    print_message(NOTICE)


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        sys.exit(app(sys.argv[1:] or ["--help"], prog_name="kinegate-train", standalone_mode=False))
    except (KinegateError, OSError) as error:
        first, *listed = str(error).split(NEXT_PROBLEM)
        print_message(f"error: {first}")
        for problem in listed:
            print_message(f"  {problem}")
        sys.exit(1)
    except typer.TyperException as misuse:
        print_message(f"error: {' '.join(misuse.format_message().split())} (see --help)")
        sys.exit(misuse.exit_code)
