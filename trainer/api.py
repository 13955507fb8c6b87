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
    """Write report.html, results.json and model/ in `out`, and return the answer in plain words.

    `study` is a built-in study's name or a TOML file. `data` is a cohort CSV, a feature table or a public set's folder.
    `jobs` is a number of processes, by default one for each core, and `cluster` a Dask scheduler's address.
    """
    plan = _with_outcome(find_plan(os.fspath(study)), outcome)
    return find_study(plan.study).run(Path(data), Path(out), plan, quick=quick, jobs=_processes(jobs), cluster=cluster)


def evaluate_model(
    model: "Model", data: str | os.PathLike[str], *, outcome: str | None = None, jobs: int | None = None
) -> dict[str, Any]:
    """The figures of a model from `edge.load_model`, scored as the gateway would. Give it people that are new to it."""
    plan = _with_outcome(Plan(study=model.manifest.task), outcome)
    return find_study(plan.study).evaluate(model, Path(data), plan, jobs=_processes(jobs))


def _with_outcome(plan: Plan, outcome: str | None) -> Plan:
    return plan if outcome is None else plan.model_copy(update={"outcome": outcome})


def _processes(jobs: int | None) -> int:
    from joblib import cpu_count  # Heeds a container's limit. It comes with the extra, which --help does not need.

    if jobs is not None and jobs < 1:
        raise ValueError(f"jobs is {jobs}: give 1 or more, or None for every core")
    return jobs or int(cpu_count())
