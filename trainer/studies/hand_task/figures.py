"""How well tasks were recognised. The unit is one wrist's recording, and an abstention counts as a miss."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from edge.hand.recognition.prediction import predict_task
from edge.models.model import Model
from protocols.samples import Floats
from trainer.learn.metrics import RESAMPLES, SEED, plain
from trainer.learn.summary import bca_interval
from trainer.studies.hand_task.table import ABSTAINED, Table

GROUPS = ("sex", "diagnosis", "side")


def predictions(model: Model, table: Table) -> pd.DataFrame:
    """Returns the table's rows, with the predicted task as `y_pred`, and each task's probability under its name."""
    probabilities = np.array([model.probabilities(row) for row in table.features])
    y_pred = [predict_task(model, row).task or ABSTAINED for row in table.features]
    return table.about.assign(y_pred=y_pred, **dict(zip(model.task_manifest.classes, probabilities.T, strict=True)))


def figures(rows: pd.DataFrame, classes: Sequence[str]) -> dict[str, Any]:
    is_answered = rows["y_pred"] != ABSTAINED
    likeliest = rows[list(classes)].idxmax(axis=1)
    both = rows.groupby(["person", "test", "trial"])[list(classes)].transform("prod").idxmax(axis=1)
    present = [task for task in classes if 0 < (rows["task"] == task).mean() < 1]
    aurocs = [roc_auc_score(rows["task"] == task, rows[task]) for task in present]
    answers = [*classes, ABSTAINED]
    counts = pd.crosstab(rows["task"], rows["y_pred"]).reindex(index=classes, columns=answers, fill_value=0)
    return {
        **_headline(rows),
        "auroc": plain(sum(aurocs) / len(aurocs)) if aurocs else None,
        "abstained_share": plain(1 - is_answered.mean()),
        "balanced_accuracy_when_answering": balanced_accuracy(rows["task"][is_answered], rows["y_pred"][is_answered]),
        "balanced_accuracy_never_abstaining": balanced_accuracy(rows["task"], likeliest),
        "balanced_accuracy_both_wrists": balanced_accuracy(rows["task"], both),
        **{f"by_{key}": {name: _headline(part) for name, part in rows.groupby(key)} for key in GROUPS},
        "confusion": counts.to_dict("index"),
    }


def balanced_accuracy(task: "pd.Series[str]", y_pred: Any) -> float | None:
    return plain((task == y_pred).groupby(task).mean().mean())


def _headline(rows: pd.DataFrame) -> dict[str, Any]:
    """Returns the balanced accuracy, with a 95% BCa interval from resampling people."""
    by_person = (rows["task"] == rows["y_pred"]).groupby([rows["person"], rows["task"]])
    right, total = (counts.unstack(fill_value=0).to_numpy(float) for counts in (by_person.sum(), by_person.size()))
    people = len(right)

    def figure(weights: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            return np.asarray((weights @ right / (weights @ total)).mean(axis=-1))

    drawn = np.random.default_rng(SEED).multinomial(people, np.full(people, 1 / people), RESAMPLES).astype(float)
    value = float(figure(np.ones(people)))
    return {
        "people": people,
        "recordings": len(rows),
        "balanced_accuracy": plain(value),
        "balanced_accuracy_interval": bca_interval(value, figure(drawn), figure(1 - np.eye(people))),
    }
