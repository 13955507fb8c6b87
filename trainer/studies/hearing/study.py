"""The recipe: selection and a super learner on audiogram features, beside a plain forest on the thresholds."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.dummy import DummyRegressor
from sklearn.pipeline import make_pipeline

from edge.models.model import Model
from protocols.samples import Floats
from trainer.cohorts.question import Question
from trainer.learn.held_out import HeldOut, figures
from trainer.learn.regression_stack import INNER_FOLDS, ForestAic, RegressionStack, forest
from trainer.learn.summary import with_intervals
from trainer.report import page
from trainer.studies.hearing.features import PREFIX
from trainer.studies.hearing.table import COVARIATE, OUTCOME, read_audiograms
from trainer.studies.hearing.thresholds import EARS
from trainer.studies.plan import Plan
from trainer.studies.recipe import Findings, Learner, Run, add_importance, evaluate_table
from trainer.studies.recipe.card import text

QUICK_INNER_FOLDS = 5
PLAIN_TREES = 100
BY_RANK = ("better", "worse")
GROUPS = {"audiogram": PREFIX, "age and sex": "person.", "covariates": COVARIATE}
LEAK = (
    "“As published” selects features once, on everyone, as the dissertation seems to, which flatters it. It also lacks "
    "what this study adds: the better and the worse ear, and the kernel model. It is from the first repeat's folds."
)
USE = "It scores a table of audiograms, with kinegate-train evaluate. A gateway has no audiogram, and refuses it."


def run(data: Path, out: Path, plan: Plan, *, quick: bool, jobs: int, cluster: str | None) -> str:
    study = Run(out, plan, quick=quick, jobs=jobs, cluster=cluster)
    positive = None if plan.positive is None else str(plan.positive)
    question = Question(plan.outcome or OUTCOME, plan.where, positive, kind="number")
    table, frequencies_hz = read_audiograms(data, question, plan.covariates)
    columns = [name for name in table.features if plan.demographics or not name.startswith("person.")]
    # A forest ranks a dozen versions of the better ear's average first, and they would crowd out the audiogram's shape.
    always = _thresholds(BY_RANK, frequencies_hz) | {"person.age"}
    selector = ForestAic([place for place, name in enumerate(columns) if name in always])
    stack = RegressionStack(QUICK_INNER_FOLDS if quick else INNER_FOLDS)
    design = study.design({"super learner": Learner(make_pipeline(selector, stack))}, folds=5, repeats=5)
    findings = study.examine(table, design, columns)

    lead = _add_plain_forest(study, findings, frequencies_hz)
    groups = {group: [name for name in columns if name.startswith(start)] for group, start in GROUPS.items()}
    add_importance(findings, {group: names for group, names in groups.items() if names})
    _add_weights(findings)
    _add_as_published(study, findings, RegressionStack(stack.folds, kernel=False))
    findings.card["Use"] = text(USE)
    about = {"task": "hearing", "frequencies_hz": frequencies_hz}
    return f"{study.write(findings, title=f'Hearing study: {table.outcome}', about=about)} {lead}"


def evaluate(model: Model, data: Path, plan: Plan, *, jobs: int) -> dict[str, Any]:
    manifest = model.trial_manifest
    question = Question(plan.outcome or manifest.outcome, for_training=False, kind="number")
    covariates = [name.removeprefix(COVARIATE) for name in manifest.features if name.startswith(COVARIATE)]
    return evaluate_table(model, read_audiograms(data, question, covariates, manifest.frequencies_hz)[0])


def _thresholds(ears: tuple[str, ...], frequencies_hz: tuple[int, ...]) -> set[str]:
    return {f"{PREFIX}{ear}.{hz}_hz" for ear in ears for hz in frequencies_hz}


def _add_plain_forest(study: Run, findings: Findings, frequencies_hz: tuple[int, ...]) -> str:
    thresholds = _thresholds(EARS, frequencies_hz)
    raw = [name for name in findings.columns if name in thresholds or not name.startswith(PREFIX)]
    design = replace(findings.design, learners={"forest": Learner(forest(PLAIN_TREES, None))})
    plain = study.validate(findings.table, design, raw, "Baseline: plain forest").best
    found = figures(plain, resamples=design.resamples, seed=design.seed)
    lead = _r2_difference(findings.validation.best, plain, design.resamples, design.seed)
    findings.results["baselines"]["plain_forest"], findings.results["lead_over_plain_forest"] = found, lead
    sentence = (
        f"A plain forest, on the same folds and with no derived features, has R² {found['r2']:z.2f}. The model's R² "
        f"less the forest's, in the same people, is {page.figure(lead, 'r2')}."
    )
    findings.sections["Against a plain forest"] = [page.paragraph(sentence)]
    return sentence


def _r2_difference(ours: HeldOut, theirs: HeldOut, resamples: int, seed: int) -> dict[str, Any]:
    """Returns the difference in R², with an interval from resampling the same people for both models."""
    y, saved = ours.y - ours.y.mean(), np.mean((theirs.y_pred - ours.y) ** 2 - (ours.y_pred - ours.y) ** 2, axis=0)
    sums = np.array([np.bincount(ours.people, part) for part in (np.ones(len(y)), y, y**2, saved)])

    @np.errstate(invalid="ignore", divide="ignore")
    def weighted(weight: Floats) -> dict[str, Floats]:
        count, total, squares, saving = sums @ weight.T
        spread = squares - total**2 / count
        return {"r2": np.where(spread > 1e-12 * squares, saving / spread, np.nan)}

    return with_intervals(weighted, sums.shape[1], resamples, seed)


def _add_weights(findings: Findings) -> None:
    folds = [trained for _, trained in findings.validation.folds]
    weights = {name: np.mean([each.model.weights_[name] for each in folds]) for name in folds[0].model.weights_}
    findings.results["weights"] = {name: round(float(weight), 3) for name, weight in weights.items()}
    counts = findings.results["features_in_folds"] = [len(each.columns) for each in folds]
    findings.sections["The super learner"] = [
        page.paragraph(f"Each fold kept {min(counts)} to {max(counts)} of the {len(findings.columns)} features."),
        page.table([["Base model", "Mean weight"], *([name, f"{weight:z.2f}"] for name, weight in weights.items())]),
    ]


def _add_as_published(study: Run, findings: Findings, stack: RegressionStack) -> None:
    table, design = findings.table, findings.design
    selection = replace(design, learners={"selection": Learner(make_pipeline(ForestAic(), DummyRegressor()))})
    papers = [name for name in findings.columns if name.split(".")[1] not in BY_RANK]
    chosen = [papers[column] for column in study.fit(table, selection, papers).columns]
    once = replace(design, learners={"super learner": Learner(stack)}, repeats=1)
    findings.results["as_published"] = study.estimate(table, once, chosen, "As published")
    findings.sections["Why there are two estimates"] = [page.paragraph(LEAK)]
