"""The recipe: one model of the score, then every model of each question and set of features beside it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from edge.models.model import Model
from trainer.cohorts.load import load_table
from trainer.cohorts.table import Table
from trainer.report.page import paragraph, pictures
from trainer.studies import recipe
from trainer.studies.plan import Plan
from trainer.studies.pull_test import grades, words
from trainer.studies.pull_test.comparison import compare
from trainer.studies.pull_test.features import feature_sets
from trainer.studies.pull_test.models import PRUNING, design
from trainer.studies.recipe import Findings, Run
from trainer.studies.recipe.card import text

Sets = dict[str, list[str]]


def run(data: Path, out: Path, plan: Plan, *, quick: bool, jobs: int, cluster: str | None) -> str:
    study = Run(out, plan, quick=quick, jobs=jobs, cluster=cluster)
    scores = study.load(data, kind="number", outcome=plan.outcome or grades.usual_outcome(data))
    questions, sets = grades.questions(scores, plan), feature_sets(scores)
    (exported, table), (whole, columns) = next(iter(questions.items())), list(sets.items())[-1]
    sets = sets if plan.ablations else {whole: columns}
    findings = study.examine(table, design(study, table), columns)
    findings.results["settings"]["pruning"] = PRUNING._asdict()
    findings.sections["How the models are compared"] = [
        *map(paragraph, (words.PRUNED, words.PUBLISHED, words.BASELINE))
    ]
    findings.results["questions"] = {name: _ask(study, name, each, sets, findings) for name, each in questions.items()}
    _add_best(study, findings.results["questions"][exported], sets, findings)
    findings.results["caveat"] = words.stand_in(table)
    findings.card["Pruning"] = text(words.PRUNED)
    title = f"Pull-test study: {table.outcome}"
    return study.write(findings, title=title, about={"task": "pull-test"})


def evaluate(model: Model, data: Path, plan: Plan, *, jobs: int) -> dict[str, Any]:
    """Returns the model's figures, with the scores cut at the model's edges and not at these people's quartiles."""
    manifest, domain = model.trial_manifest, model.trial_manifest.domain
    outcome = plan.outcome or manifest.outcome
    table = load_table(data, outcome, jobs=jobs, for_training=False, only=domain.sensors, domain=domain, kind="number")
    if manifest.classes:
        table = replace(grades.graded(table, grades.edges_of(manifest.classes)), classes=manifest.classes)
    return recipe.evaluate_table(model, table, by_name=True)


def _ask(study: Run, question: str, table: Table, sets: Sets, findings: Findings) -> dict[str, Any]:
    untuned, title = replace(design(study, table), inner_folds=0), grades.TITLES[question]
    found = {
        name: compare(study.validate(table, untuned, columns, f"{title}, {name}").each, untuned)
        | {"classes": table.classes}
        for name, columns in sets.items()
    }
    heading = f"{title}: {', '.join(table.classes)}" if table.classes else title
    findings.sections[heading] = [piece for name, each in found.items() for piece in words.shown(each, name)]
    return found


def _add_best(study: Run, found: dict[str, Any], sets: Sets, findings: Findings) -> None:
    """Adds the best model of each set of features with its SHAP values, and the best of those, as the paper does."""
    table, made = findings.table, findings.design
    findings.results["shap"], pieces, best = {}, [], []
    for name, columns in sets.items():
        learner = found[name]["best"]
        best.append(found[name]["models"][learner] | {"learner": learner, "features": name})
        trained = study.fit(table, replace(made, learners={learner: made.learners[learner]}, inner_folds=0), columns)
        sizes, picture = recipe.explain(table, columns, trained, made.seed)
        findings.results["shap"][name] = {"learner": learner, "features": sizes}
        towards = f"the probability of “{table.classes[-1]}”" if table.classes else table.outcome
        caption = f"From {name} features, {learner} did best. Fitted to everyone, these move {towards} the most."
        pieces += [paragraph(caption), pictures(picture)]
    findings.sections["What the best models lean on"] = pieces
    figure = "balanced_accuracy" if table.classes else "r2"
    findings.results["as_published"] = max(best, key=lambda each: each[figure])
