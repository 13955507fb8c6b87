"""The trainer's two jobs, for the command and for a Python program alike."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from trainer.studies import find_plan, find_study
from trainer.studies.plan import Plan

if TYPE_CHECKING:
    from edge.models.model import Model


def run_study(
    study: str | os.PathLike[str],
    data: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    outcome: str | None = None,
    quick: bool = False,
    jobs: int | None = None,
    cluster: str | None = None,
) -> str:
    """Runs a study, writes report.html, results.json and model/, and returns the answer in plain words.

    Args:
        study: A built-in study's name, or a TOML file.
        data: A cohort CSV, a feature table, or a public set's folder.
        out: The folder to write into.
        outcome: The column to predict, in place of the study's or the data's own.
        quick: Whether to fit fewer and smaller models, for a first look.
        jobs: The number of processes. By default there is one for each core.
        cluster: The address of a Dask scheduler to fit the models on. It needs the extra `cluster`.

    Raises:
        KinegateError: The study or the data cannot be used, or the extra `train` is not installed.
    """
    plan = _with_outcome(find_plan(os.fspath(study)), outcome)
    return find_study(plan.study).run(Path(data), Path(out), plan, quick=quick, jobs=_processes(jobs), cluster=cluster)


def evaluate_model(
    model: "Model", data: str | os.PathLike[str], *, outcome: str | None = None, jobs: int | None = None
) -> dict[str, Any]:
    """Scores a model as the gateway would, and returns the figures that `kinegate-train evaluate --json` prints.

    Args:
        model: A model from `load_model`.
        data: A cohort CSV, a feature table, or a public set's folder, of people that the model was not trained on.
        outcome: The column that holds the true values, if it is not the usual one.
        jobs: The number of processes. By default there is one for each core.

    Raises:
        KinegateError: The data cannot be used, or the extra `train` is not installed.
    """
    plan = _with_outcome(Plan(study=model.manifest.task), outcome)
    return find_study(plan.study).evaluate(model, Path(data), plan, jobs=_processes(jobs))


def _with_outcome(plan: Plan, outcome: str | None) -> Plan:
    return plan if outcome is None else plan.model_copy(update={"outcome": outcome})


def _processes(jobs: int | None) -> int:
    from joblib import cpu_count  # Heeds a container's limit. It comes with the extra, which --help does not need.

    if jobs is not None and jobs < 1:
        raise ValueError(f"jobs is {jobs}: give 1 or more, or None for every core")
    return jobs or int(cpu_count())
