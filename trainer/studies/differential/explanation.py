"""What the ensemble leans on, and whom it gets wrong."""

from collections import Counter
from typing import cast

from edge.models.trial_features import describe
from trainer.learn.importance import group_importance
from trainer.learn.super_learner import Fitted
from trainer.learn.validation import Fold, Predictions
from trainer.report import page
from trainer.studies.recipe import Findings, subgroups
from trainer.studies.recipe.columns import groupings
from trainer.studies.recipe.report import losses_by_group

PARTS = {"test": "Test", "trial": "Trial or hand", "segment": "Phase"}


def predictions(findings: Findings) -> Predictions:
    """Returns the findings as `Predictions`, whose `y_pred` is the paper's vote among the repeats."""
    best = findings.validation.best
    folds = tuple(Fold(rows, cast(Fitted, trained)) for rows, trained in findings.validation.folds)
    return Predictions(best.y == 1, best.people, best.outputs[..., 1], best.y_pred == 1, folds)


def add_importance(findings: Findings, held_out: Predictions) -> None:
    results, names = findings.results, findings.columns
    x = findings.table.features[names].to_numpy(float)
    chosen = Counter(
        names[trained.columns[column]]
        for _, trained in findings.validation.folds
        for columns, _ in trained.model.members_
        for column in columns
    )
    results["importance"] = {
        grouping: group_importance(held_out, x, used, seed=findings.design.seed)
        for grouping, groups in groupings(names).items()
        if len(used := {name: own for name, own in groups.items() if any(names[each] in chosen for each in own)}) > 1
    }
    results["selected"] = {part: shares for part in PARTS if len(shares := _shares(chosen, part)) > 1}
    lines = [
        [PARTS[part], ", ".join(f"{name} ({page.percent(share)})" for name, share in shares.items())]
        for part, shares in results["selected"].items()
    ]
    if results["importance"]:
        findings.sections["What it leans on"] = [
            *losses_by_group(results, results["importance"]),
            *[page.table([["", "Share of the features chosen, over all folds and subsets"], *lines])] * bool(lines),
        ]


def add_errors(findings: Findings, held_out: Predictions) -> None:
    findings.results.update(subgroups.describe(findings.table, findings.columns, held_out))
    findings.sections["Who was misclassified"] = subgroups.misclassified(findings.results)
    if findings.results["strata"]:
        findings.sections["By severity"] = subgroups.by_severity(findings.results)


def _shares(chosen: Counter[str], part: str) -> dict[str, float]:
    counts: Counter[str] = Counter()
    for name, count in chosen.items():
        counts[getattr(describe(name), part) or "other"] += count
    return {name: round(count / counts.total(), 3) for name, count in counts.most_common()}
