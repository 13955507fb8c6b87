"""The recipe: every measure's agreement in every group, then, given an outcome, a model of each trial."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from protocols.change import CHANGE_FILE
from protocols.errors import KinegateError
from trainer.cohorts.question import EVERYONE
from trainer.cohorts.table import Table
from trainer.learn.folds import Mask
from trainer.report.page import page, versions
from trainer.report.people import strata
from trainer.report.sheet import write_sheet
from trainer.studies.plan import Plan
from trainer.studies.recipe import Findings, Run
from trainer.studies.recipe import evaluate as evaluate
from trainer.studies.recipe.card import text
from trainer.studies.recipe.findings import cohort
from trainer.studies.recipe.report import closing_sections
from trainer.studies.reliability import models, report
from trainer.studies.reliability.agreement import MIN_PAIRS, agreement
from trainer.studies.reliability.changes import detectable_changes
from trainer.studies.reliability.cohort import load
from trainer.studies.reliability.repeats import Repeat, find_repeats


def run(data: Path, out: Path, plan: Plan, *, quick: bool, jobs: int, cluster: str | None) -> str:
    study = Run(out, plan, quick=quick, jobs=jobs, cluster=cluster)
    table, caution = load(data, plan, jobs)
    table, repeats = find_repeats(table)
    groups = _groups(table)
    found = {repeat.name: _agreement(table, repeat, groups) for repeat in repeats}
    repeats = [repeat for repeat in repeats if found[repeat.name]["measures"]]
    found = {repeat.name: found[repeat.name] for repeat in repeats}
    if not repeats:
        raise KinegateError(
            f"{data} has no measure that varies and that {MIN_PAIRS} people have twice in one session; list two "
            "trials of a test for each, or in a feature table give each a row for each trial"
        )
    twice = models.has_two_trials(table, repeats)
    once = ", ".join(table.about["person"][~twice].unique())
    table = replace(table, notes=[*table.notes, *[f"Left out, with no second trial: {once}."] * bool(once)])
    table, groups = table.take(twice), {name: rows[twice] for name, rows in groups.items()}
    source = plan.name or data.resolve().stem

    results: dict[str, Any] = {"version": 1, "study": plan.study, "quick": quick, "simulated": table.simulated}
    results["people"] = table.about["person"].nunique()
    results |= {"reliability": found, "caution": caution or None, "no_model": models.why_no_model(table)}
    results |= {"cohort": cohort(table, [name for repeat in repeats for name in repeat.of_trial(0)])}
    results |= {"outcome": table.outcome if table.classes != (EVERYONE,) else None, "classes": table.classes}
    results |= {"seed": plan.seed or 0, "versions": versions("pandas", "scipy")}
    findings = None if results["no_model"] else _model(study, table, repeats, groups, found)
    if findings:
        study.write(findings, title="Reliability study", about={"trials": dict.fromkeys(_tests(repeats), 1)})
        results |= findings.results
    answer = report.answer(results, repeats)
    sections = report.sections(table, repeats, groups, results, findings) | closing_sections(results)
    study.write_results(results, page(f"Reliability study: {source}", answer, sections))
    write_sheet(out / "reliability.csv", report.sheet(found))
    changes = detectable_changes(table, repeats, found, source, caution)
    (out / CHANGE_FILE).write_text(changes.model_dump_json(indent=2) + "\n", encoding="utf-8")
    return answer


def _groups(table: Table) -> dict[str, Mask]:
    """Returns the rows of each group: everyone, each class, and each level of severity."""
    classes = {f"class {name}": table.labels == label for label, name in enumerate(table.classes)}
    levels = strata(table.about[table.severity]) if table.severity else {}
    severities = {f"{table.severity}: {level}": rows for level, rows in levels.items()}
    return {EVERYONE: np.ones(len(table.labels), bool)} | (classes if len(classes) > 1 else {}) | severities


def _agreement(table: Table, repeat: Repeat, groups: dict[str, Mask]) -> dict[str, Any]:
    measures = {}
    for measure in repeat.columns:
        pairs = repeat.values(table, measure)
        if own := {name: figures for name, rows in groups.items() if (figures := agreement(pairs[rows]))}:
            measures[measure] = own
    return {"measures": measures}


def _model(study: Run, table: Table, repeats: list[Repeat], groups: dict[str, Mask], found: dict[str, Any]) -> Findings:
    """Returns the findings of the model to export. It takes first trials, which the paper found to be enough."""
    whole = [repeat for repeat in repeats if not repeat.of_halves]
    first = [name for repeat in whole or repeats for name in repeat.of_trial(0) if " " not in name]
    findings = study.examine(table, models.design(study), first)
    findings.results["as_published"] = models.voted(findings.validation.best)
    findings.card["One trial"] = text("It takes the first trial of each test. The report compares it with the second.")
    contrasts = {EVERYONE: groups[EVERYONE]}
    if not table.about["person"].duplicated().any():  # A person in both classes has no controls.
        levels = {name: rows for name, rows in groups.items() if name.startswith(f"{table.severity}: ")}
        contrasts |= {name: rows | (table.labels == 0) for name, rows in levels.items()}
    for repeat in repeats:
        parts = {name: table.take(rows & models.has_two_trials(table, [repeat])) for name, rows in contrasts.items()}
        parts = {name: part for name, part in parts.items() if not models.why_no_model(part)}
        chosen = {name for part in parts.values() for name in models.selected(study, part, repeat)}
        found[repeat.name]["selected"] = sorted(chosen)
        found[repeat.name]["models"] = {
            name: models.compare(study, part, repeat, f"{repeat.name}, {name}")
            for name, part in parts.items()
            if study.plan.ablations
        }
    return findings


def _tests(repeats: list[Repeat]) -> list[str]:
    return [repeat.test for repeat in repeats if repeat.test]
