"""The recipe: a model of gait alone, then with lifestyle columns, each split by person and by recording."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from edge.models.model import Model
from edge.models.trial_features import PERSON
from protocols.errors import KinegateError
from trainer.cohorts.columns import about_name
from trainer.cohorts.question import MIN_PEOPLE_PER_CLASS
from trainer.cohorts.table import Table
from trainer.report import page
from trainer.studies.phone.lifestyle import is_lifestyle, with_lifestyle
from trainer.studies.phone.models import learners
from trainer.studies.phone.walks import NON_ZERO, load
from trainer.studies.plan import Plan, ScoreAs
from trainer.studies.recipe import Findings, Run, add_importance, evaluate_table, words
from trainer.studies.recipe.questions import answerable
from trainer.studies.recipe.recordings import by_recording

FOLDS, QUICK_FOLDS = 10, 4
TREES, QUICK_TREES = 30, 10
WITH_LIFESTYLE = "with lifestyle"
LEAK = (
    "The paper does not say that its folds kept each person's walks together. Split by recording, a model can "
    "recognise the person, above all from lifestyle columns, which are the same in all their walks. Do not expect "
    "those figures in new people. “As published”, above, is the model's own features split by recording."
)


def run(data: Path, out: Path, plan: Plan, *, quick: bool, jobs: int, cluster: str | None) -> str:
    study = Run(out, plan, quick=quick, jobs=jobs, cluster=cluster)
    loaded = with_lifestyle(load(data, plan, jobs), plan.covariates)
    if not (table := answerable(loaded)):
        raise KinegateError(f"two values of {loaded.outcome} need {MIN_PEOPLE_PER_CLASS} people each; add people")
    gait = [name for name in table.features if not is_lifestyle(name)]
    if not gait:
        raise KinegateError(f"{data} has no gait features; they need walks of 5 s or more, with a sensor in common")
    columns, everything = gait + _covariates(table, plan), list(table.features)
    trees = QUICK_TREES if quick else plan.trees or TREES
    models = learners(trees, 1 if quick else plan.forests or 1, is_number=not table.classes)
    design = study.design(models, folds=QUICK_FOLDS if quick else FOLDS, repeats=1, tune_threshold=True)
    others = {name: each for name, each in (("gait alone", gait), (WITH_LIFESTYLE, everything)) if each != columns}
    findings = study.examine(table, design, columns, others)
    findings.results["lifestyle_columns"] = lifestyle = [about_name(name) for name in everything if name not in gait]
    known = f"“With lifestyle” adds these columns to those of gait: {words.listed(lifestyle)}."
    findings.sections["Lifestyle"] = [page.paragraph(known if lifestyle else "The cohort has no lifestyle columns.")]
    if table.about["person"].duplicated().any():
        _add_split_by_recording(study, findings, others if plan.ablations else {})
    add_importance(findings, shuffles=5 if quick else 25)
    return study.write(findings, title=f"Pocket-phone study: {table.outcome}", about={"task": "phone"})


def evaluate(model: Model, data: Path, plan: Plan, *, jobs: int) -> dict[str, Any]:
    """Returns the model's figures when each walk is scored alone, as on a gateway."""
    manifest = model.trial_manifest
    score_as: ScoreAs | None = "non_zero" if manifest.classes == NON_ZERO else None if manifest.classes else "number"
    asked = plan.model_copy(update={"outcome": plan.outcome or manifest.outcome, "score_as": score_as})
    table = None
    if manifest.positive and not score_as:
        with suppress(KinegateError):  # Another clinic may spell its classes otherwise.
            table = load(data, asked.model_copy(update={"positive": manifest.positive}), jobs, manifest)
    table = table or load(data, asked, jobs, manifest)
    by_name = not manifest.positive or set(map(str.casefold, table.classes)) <= set(map(str.casefold, manifest.classes))
    table = with_lifestyle(table, [name for name in manifest.features if is_lifestyle(name)])
    return evaluate_table(model, table, by_name=by_name or len(table.classes) != 2)


def _covariates(table: Table, plan: Plan) -> list[str]:
    wanted = {f"{PERSON}.{about_name(name)}": name for name in plan.covariates}
    if absent := [name for column, name in wanted.items() if column not in table.features]:
        raise KinegateError(f"`covariates` names {absent[0]!r}, which is empty, the outcome or no column; remove it")
    return [name for name in table.features if name in wanted]


def _add_split_by_recording(study: Run, findings: Findings, others: dict[str, list[str]]) -> None:
    results, table, design = findings.results, findings.table, findings.design
    results["as_published"] = by_recording(study, table, design, findings.columns)
    results["ablations_as_published"] = {name: by_recording(study, table, design, x) for name, x in others.items()}
    rows = {"Standard, by person": results["estimate"], "Standard, by recording": results["as_published"]}
    for name in others:
        rows[f"{name.capitalize()}, by person"] = results["ablations"][name]
        rows[f"{name.capitalize()}, by recording"] = results["ablations_as_published"][name]
    findings.sections["By person and by recording"] = [page.paragraph(LEAK), page.table(words.table_of(rows, "Split"))]
