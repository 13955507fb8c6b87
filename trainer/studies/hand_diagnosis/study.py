"""One recipe for both questions: the gyroscope's mounting-free features, and a two-sided support vector machine."""

from dataclasses import replace
from pathlib import Path

from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import LogisticRegression

from edge.features.hand import mounting_free_names
from edge.features.hand.paper import paper_feature_names
from protocols.errors import KinegateError
from trainer.cohorts import pads
from trainer.cohorts.table import Table
from trainer.report import page
from trainer.studies.hand_diagnosis.questionnaire import with_questionnaire
from trainer.studies.hand_diagnosis.questions import FEATURES, QUESTIONS, Question
from trainer.studies.hand_diagnosis.two_sided import TwoSidedSvm
from trainer.studies.plan import Plan
from trainer.studies.recipe import Findings, Learner, Run, Svm, words
from trainer.studies.recipe import evaluate as evaluate
from trainer.studies.recipe.card import text
from trainer.studies.recipe.report import OPTIMISM, compared

MIN_SOURCE_RATE_HZ = 50.0  # No feature looks above 20 Hz.
KEPT_ASIDE_EVERY = 4  # People of PADS whose number this divides had no part in choosing the recipe.
COMPARATORS = {
    "logistic regression": Learner(LogisticRegression(class_weight="balanced"), {"C": [0.003, 0.03]}),
    "radial SVM": Learner(Svm()),
    "extra trees": Learner(ExtraTreesClassifier(min_samples_leaf=3, class_weight="balanced")),
}
USE = (
    "Wear a sensor on each wrist, turned any way, and give each task 10 s. In drink and cross_arms, make the movement "
    "once and then keep still. Without a named test, any seated rest is taken for rest_counting, so count during it."
)


def run(data: Path, out: Path, plan: Plan, *, quick: bool, jobs: int, cluster: str | None) -> str:
    question, study = QUESTIONS[plan.study], Run(out, plan, quick, jobs, cluster)
    table = study.load(data, outcome=question.outcome if data.is_dir() else None)
    measured = set(table.features.dropna(axis=1, how="all"))
    if not (columns := question.columns(measured)):
        tests = ", ".join(question.tests)
        raise KinegateError(f"{plan.study} needs a gyroscope's recordings of some of {tests}, and {data} has none")
    design = study.design({"two-sided SVM": Learner(TwoSidedSvm())}, inner_folds=5, tune_threshold=True)
    findings = study.examine(table, design, columns, {} if quick else _other_columns(question, measured))
    if table.credit == pads.CREDIT:
        _add_kept_aside(study, findings)
    _add_questionnaire(study, findings)
    if plan.ablations and not quick:
        _add_comparators(study, findings)
    findings.card["Use"] = text(f"{USE} {question.limits}")
    return study.write(findings, title=question.title, about=_domain(table))


def _other_columns(question: Question, measured: set[str]) -> dict[str, list[str]]:
    accelerometer = mounting_free_names("acc")
    choices = {
        "accelerometer instead": question.columns(measured, accelerometer),
        "both sensors": question.columns(measured, [*FEATURES, *accelerometer]),
        "the paper's 13 features": question.columns(measured, paper_feature_names(channels=["norm"])),
        **{f"{test} alone": replace(question, tests=(test,)).columns(measured) for test in question.tests},
    }
    return {name: columns for name, columns in choices.items() if columns}


def _domain(table: Table) -> dict[str, object]:
    rate_hz = min(table.lowest_rate_hz or MIN_SOURCE_RATE_HZ, MIN_SOURCE_RATE_HZ)
    return {"sensors": ("gyroscope",), "min_source_rate_hz": rate_hz}


def _add_kept_aside(study: Run, findings: Findings) -> None:
    table = findings.table
    rows = table.about["person"].map(lambda name: name.isdecimal() and int(name) % KEPT_ASIDE_EVERY == 0).to_numpy()
    if not rows.any() or min((table.labels[~rows] == label).sum() for label in (0, 1)) < findings.design.inner_folds:
        return
    found = findings.results["kept_aside"] = study.holdout_figures(table, findings.design, findings.columns, rows)
    figures = words.table_of({"All": found} | {sex.capitalize(): own for sex, own in found["by_sex"].items()}, "Who")
    why = (
        "The features and the kind of model were chosen while looking at three quarters of these people, which "
        f"flatters the estimate. The others, whose number is a multiple of {KEPT_ASIDE_EVERY}, had no part in that. "
        "Here they are scored by a model fitted on the three quarters."
    )
    findings.sections["People kept aside"] = [page.paragraph(why), page.table(figures)]
    findings.card["People kept aside"] = f"{text(why)}\n\n{page.markdown(figures)}"


def _add_questionnaire(study: Run, findings: Findings) -> None:
    if found := with_questionnaire(study, findings):
        findings.results["questionnaire"] = found
        for name in pads.QUESTIONS:  # Thirty more rows would bury the cohort's age and sex.
            findings.results["cohort"]["traits"].pop(name, None)
        findings.sections["What the questionnaire adds"] = [
            page.paragraph(
                "A logistic regression on 30 questions about non-motor symptoms, on the same folds. To join the two, "
                "their logits are added. The exported model uses movement alone."
            ),
            *compared(findings.results, {"movement alone": findings.results["estimate"]} | found, "From"),
        ]


def _add_comparators(study: Run, findings: Findings) -> None:
    found = findings.results["other_models"] = {
        name: study.estimate(
            findings.table, replace(findings.design, learners={name: comparator}), findings.columns, name
        )
        for name, comparator in COMPARATORS.items()
    }
    findings.sections["Other models"] = [
        page.paragraph(f"The same features and folds. {OPTIMISM}"),
        page.table(words.table_of(findings.results["learners"] | found, "Model")),
    ]
