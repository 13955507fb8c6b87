"""Learns to recognise the PADS tasks from one wrist, and judges that on people left out."""

from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from edge.models.model import Model
from protocols.errors import KinegateError
from trainer.export import write_model
from trainer.learn.folds import Mask
from trainer.learn.metrics import SEED
from trainer.progress import each, working
from trainer.report.files import write_results
from trainer.report.page import versions
from trainer.studies.hand_task import words
from trainer.studies.hand_task.figures import balanced_accuracy, figures, predictions
from trainer.studies.hand_task.fit import fit, folds
from trainer.studies.hand_task.table import Table, read_table, recognised_tasks
from trainer.studies.plan import Plan

FOLDS = 5
MIN_PEOPLE = 2 * FOLDS


def run(data: Path, out: Path, plan: Plan, *, quick: bool, jobs: int, cluster: str | None) -> str:
    plan.refuse_all_but("name", cluster=cluster)
    table = read_table(data, jobs=jobs)
    if (people := table.about["person"].nunique()) < MIN_PEOPLE:
        raise KinegateError(f"the study needs {MIN_PEOPLE} people, and {data} has {people}; add people")
    out.mkdir(parents=True, exist_ok=True)
    rows = pd.concat(each(partial(_predict, table, quick=quick), folds(table, FOLDS), title="Folds", jobs=jobs))
    with working("Final model"):
        model, onnx = fit(table, plan.name or "hand-task", quick=quick)
    manifest = model.task_manifest
    results = {
        "version": 1,
        "study": "hand-task",
        "quick": quick,
        "estimate": figures(rows, manifest.classes),
        "baselines": {
            name: {"balanced_accuracy": balanced_accuracy(rows["task"], rows[name])} for name in words.COMPARATORS
        },
        "cohort": {"notes": table.notes},
        "seed": SEED,
        "versions": versions(),
    }
    page = words.report(results)
    write_model(out / "model", manifest, onnx, words.card(results, manifest))
    write_results(out, results, page)
    return words.answer(results)


def evaluate(model: Model, data: Path, plan: Plan, *, jobs: int) -> dict[str, Any]:
    plan.refuse_all_but("name")
    table = read_table(data, jobs=jobs)
    rows = predictions(model, table).assign(y_pred=recognised_tasks(model, data, table))
    return {"model": model.manifest.name, **figures(rows, model.task_manifest.classes), "notes": table.notes}


def _predict(table: Table, left_out: Mask, *, quick: bool) -> pd.DataFrame:
    """Returns the model's and the baselines' predictions for the people left out, when fitted on the others."""
    train, test = table[~left_out], table[left_out]
    steps = SimpleImputer(keep_empty_features=True), StandardScaler(), LogisticRegression(class_weight="balanced")
    by_age_and_sex = make_pipeline(*steps).fit(_demographics(train), train.about["task"])
    return predictions(fit(train, quick=quick).model, test).assign(
        majority=train.about["task"].mode()[0], age_and_sex=by_age_and_sex.predict(_demographics(test))
    )


def _demographics(table: Table) -> pd.DataFrame:
    return pd.DataFrame({"age": table.about["age"], "is_male": table.about["sex"] == "male"}, dtype=float)
