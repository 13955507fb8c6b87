"""The recipe: one model for the outcome, then the paper's other questions beside it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from edge.models.model import Model
from protocols.errors import KinegateError
from trainer.cohorts.question import MIN_PEOPLE_PER_CLASS
from trainer.cohorts.table import Table
from trainer.report import plots
from trainer.report.page import paragraph, pictures
from trainer.studies import recipe
from trainer.studies.hand import questions
from trainer.studies.hand.comparisons import GATEWAYS_SENSORS, columns, compare, design, shown
from trainer.studies.hand.recordings import load
from trainer.studies.plan import Plan, ScoreAs
from trainer.studies.recipe import Findings, Run, words
from trainer.studies.recipe.card import text
from trainer.studies.recipe.questions import answerable
from trainer.studies.recipe.recordings import by_recording

USUAL_FORESTS = 3
LEAK = (
    "The paper does not say that its folds kept each person's recordings together. “As published” splits recordings, "
    "so a model may recognise the person. Do not expect that figure in new people."
)
COMPARED = (
    "Within a table the folds are the same, and no threshold is tuned. Magnitudes are the same however the sensor is "
    "worn; axes are not. Only the magnitudes of the accelerometer and gyroscope are exported. The best of many rows "
    "looks better than it will prove to be."
)
ONE_HAND = "It scores one trial of one hand, so a gateway gives each its own score."


def run(data: Path, out: Path, plan: Plan, *, quick: bool, jobs: int, cluster: str | None) -> str:
    study = Run(out, plan, quick=quick, jobs=jobs, cluster=cluster)
    recordings = load(data, plan, jobs, quick=quick)
    each, score_as = recordings.each, plan.score_as or "non_zero"
    if not columns(each, GATEWAYS_SENSORS):
        raise KinegateError(f"{data} has no recording that moves for 5 s, which the paper's features need")
    table = _best_scored_item(each, score_as) if recordings.are_scored else recordings.people
    made = design(study, table, 1 if quick else plan.forests or USUAL_FORESTS, tune_threshold=True)
    findings = study.examine(table, made, columns(table, GATEWAYS_SENSORS))

    unpooled = table if recordings.are_scored else each
    if unpooled.about["test"].nunique() == 1 and unpooled.about["person"].duplicated().any():
        findings.results["as_published"] = by_recording(study, unpooled, made, columns(unpooled, GATEWAYS_SENSORS))
        findings.sections["Why there are two estimates"] = [paragraph(LEAK)]
    if recordings.are_scored:
        _add_items(study, each, findings)
        findings.card["One hand"] = text(ONE_HAND)
    else:
        findings.results["sensors"] = compare(study, table, "Sensors")
        findings.sections["Sensors and axes"] = [paragraph(COMPARED), shown(findings.results["sensors"])]
    if tasks := questions.tasks(each):
        _add_recognition(study, tasks, findings)

    if not recordings.are_scored:
        return study.write(findings, title=f"Hand study: {table.outcome}", about={"trials": _trials_done(each)})
    title = f"Hand study: {table.about['test'][0]}, {questions.TITLES[score_as]}"
    return study.write(findings, title=title, about={"task": "hand"})


def evaluate(model: Model, data: Path, plan: Plan, *, jobs: int) -> dict[str, Any]:
    """Returns the figures of a model that scores each recording. One that classifies people is a diagnosis model."""
    manifest = model.trial_manifest
    (test,) = manifest.trials
    asked = plan.model_copy(update={"outcome": plan.outcome or manifest.outcome, "where": {"test": test}})
    each = load(data, asked, jobs, domain=manifest.domain).each
    score_as: ScoreAs = "non_zero" if "zero" in manifest.classes else "classes" if manifest.classes else "number"
    table = questions.item(each, test, score_as)
    if not len(table.labels):
        raise KinegateError(f"{data} has no {test} with a score above zero, and this model knows no other")
    return recipe.evaluate_table(model, table, by_name=True)


def _trials_done(each: Table) -> dict[str, int]:
    """Returns the median count of trials of each task by one hand, which is how many a row of features averages."""
    by_hand = each.about.groupby([name for name in ("test", "person", "side") if name in each.about]).size()
    return {str(test): int(count) for test, count in by_hand.groupby("test").median().items()}


def _best_scored_item(each: Table, score_as: ScoreAs) -> Table:
    """Returns the task in which the most people scored above zero, of those that can be modelled."""
    impaired = each.about[each.labels > 0].groupby("test")["person"].nunique()
    for test in impaired.sort_values(ascending=False, kind="stable").index:
        if table := answerable(questions.item(each, test, score_as)):
            return replace(table, notes=[f"The model is of {test} alone; choose another with `where`.", *table.notes])
    raise KinegateError(
        f"no task has enough people for {questions.TITLES[score_as]} of {each.outcome}: two scores need "
        f"{MIN_PEOPLE_PER_CLASS} people each; add people, or set another score_as"
    )


def _add_items(study: Run, each: Table, findings: Findings) -> None:
    findings.sections["Every item"] = [paragraph(COMPARED)]
    findings.results["items"] = {}
    for test in each.about["test"].unique():
        found = findings.results["items"][test] = dict.fromkeys(questions.TITLES)
        pieces = []
        for score_as, title in questions.TITLES.items():
            table = answerable(questions.item(each, test, score_as))
            if table is None or not columns(table, GATEWAYS_SENSORS):
                pieces.append(paragraph(f"Too few people for {title}."))
                continue
            found[score_as] = compared = compare(study, table, f"{test}, {title}")
            scores = f" ({', '.join(table.classes)})" * (score_as == "classes")
            people = table.about["person"].nunique()
            pieces += [paragraph(f"{title.capitalize()}{scores}, in {people} people:"), shown(compared)]
        findings.sections[f"Item: {test}"] = pieces


def _add_recognition(study: Run, tasks: Table, findings: Findings) -> None:
    found = findings.results["task_recognition"] = compare(study, tasks, "Tasks", each_sensor=False)
    first, made = found["rows"][0], design(study, tasks, 1)
    forest = replace(made, learners={"forest": made.learners["forest"]})
    found["as_published"] = by_recording(study, tasks, forest, columns(tasks, first["sensors"].split("+")))
    findings.sections["Which task it was"] = [
        paragraph(
            f"{first['forest']['cases']:,} recordings of {words.listed(list(tasks.classes))}. The forest on magnitudes "
            f"is drawn below. With recordings split and not people, its balanced accuracy is "
            f"{found['as_published']['balanced_accuracy']:.2f}."
        ),
        shown(found),
        pictures(plots.confusion(np.round(first["forest"]["confusion_matrix"]).astype(int).tolist(), tasks.classes)),
    ]
