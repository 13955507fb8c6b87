"""The recipe: the balanced-subset ensemble, then what the paper compares with it."""

from dataclasses import replace
from pathlib import Path

from protocols.errors import KinegateError
from trainer.cohorts.load import choose, open_cohort
from trainer.cohorts.question import Question
from trainer.cohorts.table import Table, with_differences
from trainer.cohorts.tabulate import tabulate
from trainer.learn.balanced_subsets import FEATURES, SUBSETS, BalancedSubsets
from trainer.learn.summary import summarise
from trainer.report.page import paragraph
from trainer.studies.differential import explanation
from trainer.studies.differential.alternatives import alternatives
from trainer.studies.differential.columns import ablations, movement
from trainer.studies.differential.proximity import add_proximity
from trainer.studies.plan import Plan
from trainer.studies.recipe import Findings, Learner, Run
from trainer.studies.recipe import evaluate as evaluate
from trainer.studies.recipe.card import text
from trainer.studies.recipe.recordings import quick_subset
from trainer.studies.recipe.report import OPTIMISM, compared

OUTCOME = "differential"  # Of the public sets.
FOLDS, REPEATS = 3, 5
USUAL_TREES, QUICK_TREES = 100, 30
METHOD = (
    f"The model is the mean of {SUBSETS} forests of {{:,}} trees. Each learns from all of the rarer class and as many "
    f"of the other, with the {FEATURES} features that have the most mutual information with the class there."
)
VOTE = (
    "“As published” lets the repeats vote on each person, as the paper does. That is the figure of several models "
    "together, and only one is exported. The errors described below are the vote's."
)
ALTERNATIVES = (
    "The same folds, with one forest. SMOTE follows neighbourhood cleaning; samplers select by forest and AIC."
)
ONLY_PATIENTS = "It chooses between the groups that it was trained on, and will put a healthy person in one of them."


def run(data: Path, out: Path, plan: Plan, *, quick: bool, jobs: int, cluster: str | None) -> str:
    study = Run(out, plan, quick=quick, jobs=jobs, cluster=cluster)
    table = with_differences(_public_set(study, data) if data.is_dir() else study.load(data))
    if not (columns := movement(table)):
        raise KinegateError(f"{data} has no feature that varies, other than demographics; add features")
    trees = QUICK_TREES if quick else plan.trees or USUAL_TREES
    design = study.design({"balanced subsets": Learner(BalancedSubsets(trees))}, folds=FOLDS, repeats=REPEATS)
    findings = study.examine(table, design, columns, {} if quick else ablations(columns))

    held_out = explanation.predictions(findings)
    findings.results["settings"]["trees"] = trees
    findings.results["as_published"] = summarise(held_out, seed=design.seed)
    findings.sections["The model"] = [paragraph(METHOD.format(trees)), paragraph(VOTE)]
    findings.card["The model"] = text(f"{METHOD.format(trees)} {ONLY_PATIENTS}")
    if plan.ablations and not quick:
        _add_alternatives(study, findings, trees)
    explanation.add_importance(findings, held_out)
    explanation.add_errors(findings, held_out)
    add_proximity(findings, study.fit(table, design, columns), held_out.y_pred != held_out.y)
    return study.write(findings, title=f"Differential diagnosis: {table.classes[1]} against {table.classes[0]}")


def _public_set(study: Run, data: Path) -> Table:
    plan, (cohort, problems) = study.plan, open_cohort(data)
    outcome = plan.outcome or (OUTCOME if OUTCOME in cohort.rows else None)
    positive = None if plan.positive is None else str(plan.positive)
    selection = choose(data, cohort, Question(outcome, plan.where, positive, True, plan.severity), problems)
    selection = quick_subset(cohort, selection) if study.quick else selection
    return tabulate(data, cohort, selection, jobs=study.jobs, for_training=True)


def _add_alternatives(study: Run, findings: Findings, trees: int) -> None:
    results, design = findings.results, findings.design
    results["alternatives"] = {
        name: study.estimate(findings.table, replace(design, learners={name: learner}), findings.columns, name)
        for name, learner in alternatives(trees, design.seed).items()
    }
    findings.sections["Other selectors and samplers"] = [
        paragraph(f"{ALTERNATIVES} {OPTIMISM}"),
        *compared(results, {"Balanced subsets": results["estimate"]} | results["alternatives"], "Method"),
    ]
