"""The recipe: cross-validate twice, explain the result, and fit a model on everyone."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from protocols.errors import KinegateError
from trainer.cohorts.table import Table
from trainer.export import write_model
from trainer.learn.importance import group_importance, shap_values
from trainer.learn.settings import Settings
from trainer.learn.summary import summarise
from trainer.learn.super_learner import fit_model
from trainer.learn.validation import Predictions, age_and_sex_baseline, cross_validate, majority_baseline
from trainer.learn.workers import workers
from trainer.progress import working
from trainer.report.page import versions
from trainer.report.sheet import write_sheet
from trainer.studies.diagnosis import feature_sets, final
from trainer.studies.diagnosis.card import card
from trainer.studies.diagnosis.report import report
from trainer.studies.plan import Plan
from trainer.studies.recipe import Run, subgroups, words
from trainer.studies.recipe import evaluate as evaluate
from trainer.studies.recipe.columns import groupings, standard
from trainer.studies.recipe.findings import demographic_baselines


def run(data: Path, out: Path, plan: Plan, *, quick: bool, jobs: int, cluster: str | None) -> str:
    settings = _settings(plan, quick=quick)
    study = Run(out, plan, quick=quick, jobs=jobs, cluster=cluster)
    table = study.load(data)
    features = table.features[standard(list(table.features), demographics=plan.demographics)]
    if features.empty:
        raise KinegateError(f"{data} has no features but demographics; add some, or set demographics = true")
    x, y, people = features.to_numpy(), table.labels, table.about["person"].to_numpy(str)
    variations = feature_sets.ablations(table.features, demographics=plan.demographics)

    with workers(jobs, cluster):
        out.mkdir(parents=True, exist_ok=True)
        held_out = cross_validate(x, y, people, settings, select_first=False, title="Estimate")
        published = cross_validate(x, y, people, settings, select_first=True, title="As published")
        ablations = {
            name: cross_validate(
                table.features[columns].to_numpy(), y, people, settings, select_first=False, title=name
            )
            for name, columns in (variations if plan.ablations and not quick else {}).items()
        }
    with working("Final model"):
        fitted = fit_model(x, y, people, settings)
        manifest, onnx = final.export(plan.name or plan.study, fitted, features, table)

    def figures(predictions: Predictions) -> dict[str, Any]:
        return summarise(predictions, resamples=settings.resamples, seed=settings.seed)

    with working("Report"):
        baselines = _baselines(table, held_out)
        shap = shap_values(fitted, x, seed=settings.seed)
        explained = features.iloc[shap.rows, fitted.columns]
        weights = zip(explained, np.abs(shap.values).mean(axis=0).round(4).tolist(), strict=True)
        results: dict[str, Any] = {
            "version": 1,
            "study": plan.study,
            "quick": quick,
            "simulated": table.simulated,
            "outcome": table.outcome,
            "classes": table.classes,
            "estimate": figures(held_out),
            "as_published": figures(published),
            "baselines": {name: figures(each) for name, each in baselines.items()},
            "ablations": {name: figures(each) for name, each in ablations.items()},
            "importance": {
                grouping: group_importance(held_out, x, groups, seed=settings.seed)
                for grouping, groups in groupings(list(features)).items()
            },
            "shap": dict(sorted(weights, key=lambda pair: -pair[1])),
            "model": {"name": manifest.name, "threshold": fitted.threshold, "weights": fitted.weights},
            **subgroups.describe(table, list(features), held_out),
            "settings": asdict(settings),
            "seed": settings.seed,
            "versions": versions("xgboost", "shap", "pandas"),
        }
        results["clears_baselines"] = words.clears_baselines(results)
        page = report(results, {"Model": held_out, "As published": published}, baselines, explained, shap.values)

    write_model(out / "model", manifest, onnx, card(results, manifest))
    write_sheet(out / "predictions.csv", final.predictions(table, held_out, fitted, x))
    study.write_results(results, page)
    return words.answer(results)


def _settings(plan: Plan, *, quick: bool) -> Settings:
    """Returns the study's settings. --quick overrides a study file's grid and repeats, so that it takes a minute."""
    given = {"folds": plan.folds, "seed": plan.seed} | ({} if quick else {"models": plan.grid, "repeats": plan.repeats})
    chosen = {name: value for name, value in given.items() if value is not None}
    return replace(Settings.quick() if quick else Settings(), **chosen)


def _baselines(table: Table, like: Predictions) -> dict[str, Predictions]:
    return {"majority": majority_baseline(like)} | {
        name: age_and_sex_baseline(like, table.about[columns].to_numpy(float))
        for name, columns in demographic_baselines(table).items()
    }
