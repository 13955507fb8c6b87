"""Learns freezing of gait from tdcsfog, and judges it on people left out."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from edge.features.gravity_axes import WINDOW
from edge.models.model import Model
from protocols.samples import RATE_HZ, Floats
from trainer.cohorts.tdcsfog import SOURCE_RATE_HZ, read_tdcsfog
from trainer.export import export, write_model
from trainer.learn import baselines
from trainer.learn.folds import Mask, folds_by_person
from trainer.learn.metrics import SEED, plain
from trainer.progress import each
from trainer.report.files import write_results
from trainer.report.page import versions
from trainer.studies.freeze import words
from trainer.studies.freeze.figures import WindowPredictions, sample_figures
from trainer.studies.freeze.fit import DOMAIN, FEATURES, fit, fit_index_threshold, freeze_index, probabilities
from trainer.studies.freeze.table import Table, window_table
from trainer.studies.plan import Plan

FOLDS = 5
LENGTHS_S = {"under_3_s": (0, 3), "3_to_10_s": (3, 10), "over_10_s": (10, np.inf)}


def run(data: Path, out: Path, plan: Plan, *, quick: bool, jobs: int, cluster: str | None) -> str:
    plan.refuse_all_but(cluster=cluster)
    recordings, notes = read_tdcsfog(data)
    out.mkdir(parents=True, exist_ok=True)
    table = window_table(recordings, FEATURES, DOMAIN, jobs)
    folds = list(folds_by_person(table.person, table.frozen, FOLDS))
    by_fold = each(partial(predict_fold, table=table, quick=quick), folds, title="Folds", jobs=jobs)
    predictions = {}
    for name in by_fold[0]:
        score, y_pred = (np.select(folds, [fold[name][part] for fold in by_fold]) for part in (0, 1))
        predictions[name] = table.predictions(score.astype(float), y_pred.astype(bool))

    (final,) = each(partial(fit, quick=quick), [table], title="Final model")
    about = {"name": "freeze", "task": "freeze", "window_s": WINDOW / RATE_HZ, "features": FEATURES, "domain": DOMAIN}
    manifest, onnx = export(final.classifier, table.features, {**about, "threshold": final.threshold})

    figures = {name: _figures(each_one, folds) for name, each_one in predictions.items()}
    results = {
        "version": 1,
        "study": "freeze",
        "quick": quick,
        "estimate": figures.pop("model") | _freezes_found(table, predictions["model"].y_pred),
        "baselines": figures,
        "cohort": _cohort(table, notes),
        "seed": SEED,
        "versions": versions(),
    }
    page = words.report(results, predictions)
    write_model(out / "model", manifest, onnx, words.card(results, manifest))
    write_results(out, results, page)
    return words.answer(results)


def evaluate(model: Model, data: Path, plan: Plan, *, jobs: int) -> dict[str, Any]:
    plan.refuse_all_but()
    recordings, notes = read_tdcsfog(data)
    table = window_table(recordings, model.manifest.features, model.freeze_manifest.domain, jobs)
    probability = table.spread(np.array([model.probability(row) for row in table.features]))
    y_pred = table.in_episodes(probability, model.freeze_manifest.threshold)
    figures = _named(sample_figures(table.predictions(probability, y_pred)))
    return {"model": model.manifest.name, **figures, **_freezes_found(table, y_pred), **_cohort(table, notes)}


def predict_fold(left_out: Mask, table: Table, *, quick: bool) -> dict[str, tuple[Floats, Mask]]:
    """Returns each predictor's score and predicted class for every row, when fitted without the people left out."""
    train = table.of_people(table.person[~left_out])
    fitted = fit(train, quick=quick)
    probability, index = probabilities(fitted.classifier, table), freeze_index(table)
    frozen = table.frozen > table.unfrozen
    majority = baselines.majority(frozen, ~left_out)
    by_age_and_sex = baselines.age_and_sex(table.demographics, frozen, ~left_out)
    return {
        "model": (probability, table.in_episodes(probability, fitted.threshold)),
        "freeze_index": (index, index > fit_index_threshold(train)),
        "age_and_sex": (by_age_and_sex, by_age_and_sex > 0.5),
        "majority": (majority, majority > 0.5),
    }


def _figures(predictions: WindowPredictions, folds: list[Mask]) -> dict[str, Any]:
    per_fold = [_named(sample_figures(predictions[fold], intervals=False)) for fold in folds]
    return _named(sample_figures(predictions)) | {"folds": per_fold}


def _named(figures: dict[str, Any]) -> dict[str, Any]:
    return {f"freeze_{name}" if name.startswith("f1") else name: value for name, value in figures.items()}


def _freezes_found(table: Table, y_pred: Mask) -> dict[str, Any]:
    """Returns the share of labelled freezes that an episode overlaps, by length. Samples favour long ones."""
    rows = iter(y_pred)
    lengths_s, found = [], []
    for windowed in table.recordings:
        spans_s = [(window.start / RATE_HZ, window.stop / RATE_HZ) for window in windowed.windows if next(rows)]
        for start_s, end_s in windowed.freezes_s:
            lengths_s.append(end_s - start_s)
            found.append(any(begin_s < end_s and start_s < stop_s for begin_s, stop_s in spans_s))
    by_length = {}
    for name, (shortest_s, longest_s) in LENGTHS_S.items():
        chosen = [hit for hit, length_s in zip(found, lengths_s, strict=True) if shortest_s <= length_s < longest_s]
        by_length[name] = {"freezes": len(chosen), "share": plain(sum(chosen) / len(chosen)) if chosen else None}
    return {"freezes_found": by_length}


def _cohort(table: Table, notes: list[str]) -> dict[str, Any]:
    samples = table.frozen.sum() + table.unfrozen.sum()
    return {
        "recordings": len(table.recordings),
        "hours": plain(samples / SOURCE_RATE_HZ / 3600),
        "people_who_froze": len(set(table.person[table.frozen > 0])),
        "frozen_share": plain(table.frozen.sum() / samples),
        "notes": notes + table.notes(),
    }
