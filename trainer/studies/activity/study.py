"""Learns how a wearer moves from labelled days, and judges it on people left out and on whole cohorts left out."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from edge.models.model import Model
from protocols.errors import KinegateError
from protocols.manifest import MOVEMENTS, ActivityManifest
from protocols.samples import Floats
from trainer.export import write_model
from trainer.learn.metrics import RESAMPLES, SEED, plain
from trainer.learn.summary import with_intervals
from trainer.progress import each
from trainer.report.files import write_results
from trainer.report.page import versions
from trainer.studies.activity import words
from trainer.studies.activity.fit import DOMAIN, FEATURES, fit, predict
from trainer.studies.activity.table import ON_FOOT, find_recordings, refuse_falls, window_table
from trainer.studies.plan import Plan

FOLDS = 5
HELD_OUT = "held-out"  # The folder of the models that each left some people out.


def run(data: Path, out: Path, plan: Plan, *, quick: bool, jobs: int, cluster: str | None) -> str:
    plan.refuse_all_but(cluster=cluster)
    sources = find_recordings(data)
    refuse_falls(sources)
    out.mkdir(parents=True, exist_ok=True)
    table = window_table(sources, FEATURES, DOMAIN, jobs)
    (final,) = each(partial(fit, quick=quick), [table], title="Final model")
    folds, cohorts = _folds(table), dict(iter(table.groupby("cohort").person.unique().items()))
    left_out = folds | {name: list(people) for name, people in cohorts.items() if len(cohorts) > 1}
    fitted = each(partial(_fit_without, table=table, quick=quick), list(left_out.values()), title="Folds", jobs=jobs)

    predictions = {}
    for (name, people), model in zip(left_out.items(), fitted, strict=True):
        predictions[name] = predict(Model(*model), table[table.person.isin(people)])
        write_model(out / HELD_OUT / name, *model, words.held_out_card(name))
        (out / HELD_OUT / name / "people.json").write_text(json.dumps(people), encoding="utf-8")
    estimate = pd.concat([predictions.pop(name) for name in folds])
    commonest = table.movement[table.movement != ON_FOOT].mode()[0]
    results = {
        "version": 1,
        "study": "activity",
        "quick": quick,
        "estimate": figures(estimate),
        "baselines": {"majority": figures(estimate.assign(y_pred=commonest, **dict.fromkeys(MOVEMENTS, 0.0)))},
        "people_left_out": {str(name): figures(rows) for name, rows in estimate.groupby("cohort")},
        "cohort_left_out": {name: figures(rows) for name, rows in predictions.items()},
        "seed": SEED,
        "versions": versions(),
    }
    write_model(out / "model", *final, words.card(results))
    write_results(out, results, words.report(results))
    return words.answer(results)


def evaluate(model: Model, data: Path, plan: Plan, *, jobs: int) -> dict[str, Any]:
    plan.refuse_all_but()
    manifest = model.activity_manifest
    table = window_table(find_recordings(data), manifest.features, manifest.domain, jobs)
    return {"model": manifest.name, **figures(predict(model, table))}


def _folds(table: pd.DataFrame) -> dict[str, list[str]]:
    """Deals people out in order of their time spent cycling, since few of them cycle."""
    people = (table.movement == "cycling").groupby(table.person).sum().sort_values(kind="stable").index.tolist()
    if len(people) < FOLDS:
        raise KinegateError(f"the activity study needs {FOLDS} people or more, and there are {len(people)}")
    return {f"fold-{fold + 1}": people[fold::FOLDS] for fold in range(FOLDS)}


def _fit_without(people: list[str], table: pd.DataFrame, *, quick: bool) -> tuple[ActivityManifest, bytes]:
    return fit(table[~table.person.isin(people)], quick=quick)


def figures(rows: pd.DataFrame) -> dict[str, Any]:
    """Returns the figures of windows. Stairs count as walking in `balanced_accuracy`, as they do in the event."""
    on_foot, labelled = rows[rows.movement == ON_FOOT], rows[rows.movement != ON_FOOT]
    found: dict[str, Any] = {"people": rows.person.nunique(), "balanced_accuracy": None, "auroc": None}
    found["patients_taken_for_exercise"] = (
        plain(on_foot.y_pred.isin(("running", "cycling", "other")).mean()) if len(on_foot) else None
    )
    confusion = pd.crosstab(labelled.movement, labelled.y_pred).reindex(
        index=MOVEMENTS, columns=MOVEMENTS, fill_value=0
    )
    found["confusion"] = confusion.to_numpy().tolist()
    if labelled.movement.nunique() < 2:
        return found
    y, y_pred = (column.replace("stairs", "walking") for column in (labelled.movement, labelled.y_pred))
    counts = pd.crosstab(labelled.person, y).to_numpy()
    hits = pd.crosstab(labelled.person, y, y == y_pred, aggfunc="sum").fillna(0).to_numpy(float)

    def balanced_accuracy(weight: Floats) -> dict[str, Floats]:
        recalls = np.ma.masked_invalid(np.ma.divide(weight @ hits, weight @ counts))
        return {"balanced_accuracy": recalls.mean(axis=1).filled(np.nan)}

    aurocs = [roc_auc_score(labelled.movement == name, labelled[name]) for name in labelled.movement.unique()]
    return found | with_intervals(balanced_accuracy, len(counts), RESAMPLES, SEED) | {"auroc": plain(np.mean(aurocs))}
