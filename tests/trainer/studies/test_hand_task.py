import json
import shutil

import numpy as np
import pandas as pd
import pytest

from edge.models.model import load_model
from protocols.errors import KinegateError
from trainer.studies.hand_task import study
from trainer.studies.hand_task.figures import figures
from trainer.studies.plan import Plan

PLAN = Plan(study="hand-task")


def some_people(pads, folder, which):
    (folder / "preprocessed/movement").mkdir(parents=True)
    shutil.copy(pads / "preprocessed/file_list.csv", folder / "preprocessed")
    for path in sorted(pads.glob("preprocessed/movement/*_ml.bin"))[which]:
        shutil.copy(path, folder / "preprocessed/movement")
    return folder


def test_a_study_learns_tasks_that_hold_for_other_people(public_set, tmp_path):
    pads, out = public_set("pads"), tmp_path / "out"
    study.run(some_people(pads, tmp_path / "train", slice(12)), out, PLAN, quick=True, jobs=1, cluster=None)
    results = json.loads((out / "results.json").read_text())
    assert (results["estimate"]["people"], results["estimate"]["recordings"]) == (12, 12 * 22)
    assert results["estimate"]["balanced_accuracy"] > 0.7
    assert results["baselines"]["majority"]["balanced_accuracy"] == 0.143
    assert "CC BY-NC-SA 4.0" in " ".join((out / "model/card.md").read_text().split())
    assert "Sex: female" in (out / "report.html").read_text()

    others = some_people(pads, tmp_path / "test", slice(12, 14))
    spoilt = np.fromfile(path := next(others.glob("preprocessed/movement/*")), "<f4")
    spoilt[5] = np.nan
    spoilt.tofile(path)
    found = study.evaluate(load_model(str(out / "model")), others, PLAN, jobs=1)
    assert (found["people"], found["recordings"]) == (2, 43)
    assert found["balanced_accuracy"] > 0.6
    assert found["auroc"] > 0.9
    assert "readings are missing" in found["notes"][-1]


def test_too_few_people_or_another_layout_is_refused(public_set, tmp_path):
    with pytest.raises(KinegateError, match="not in the PADS layout"):
        study.run(tmp_path, tmp_path / "out", PLAN, quick=True, jobs=1, cluster=None)
    one = some_people(public_set("pads"), tmp_path / "one", slice(1))
    with pytest.raises(KinegateError, match="needs 10 people"):
        study.run(one, tmp_path / "out", PLAN, quick=True, jobs=1, cluster=None)


def test_an_abstention_counts_as_a_miss():
    tasks = ["rest"] * 4 + ["drink"] * 2
    rest = np.array([0.9, 0.9, 0.9, 0.8, 0.1, 0.6])
    y_pred = ["rest", "rest", "rest", "abstained", "drink", "rest"]
    about = {"person": "1", "test": tasks, "trial": range(6), "side": "left", "sex": "male", "diagnosis": "healthy"}
    found = figures(
        pd.DataFrame({**about, "task": tasks, "y_pred": y_pred, "rest": rest, "drink": 1 - rest}), ["drink", "rest"]
    )
    assert found["balanced_accuracy"] == (3 / 4 + 1 / 2) / 2
    assert found["balanced_accuracy_when_answering"] == found["balanced_accuracy_never_abstaining"] == (1 + 1 / 2) / 2
    assert (found["abstained_share"], found["auroc"]) == (0.167, 1)
    assert found["confusion"]["rest"] == {"drink": 0, "rest": 3, "abstained": 1}
