import json

import numpy as np
import pandas as pd
import pytest

from edge.models.model import load_model
from edge.models.needs import check_computable
from protocols.errors import KinegateError
from trainer.cohorts import pads
from trainer.studies import find_study
from trainer.studies.hand_diagnosis.questions import QUESTIONS
from trainer.studies.hand_diagnosis.two_sided import TwoSidedSvm
from trainer.studies.plan import Plan

SHAPE = (11, 2, 6, 976)


def write_pads(folder, labels, *, answers=False):
    """Made-up people, of whom those with label 1 shake at 5 Hz in one hand."""
    (folder / "preprocessed/movement").mkdir(parents=True)
    lines = ["id,age,gender,label"]
    for person, label in enumerate(labels, 1):
        values = np.random.default_rng(person).normal(0, 0.02, SHAPE)
        values[:, person % 2, 3] += (label == 1) * 0.3 * np.sin(2 * np.pi * 5 * np.arange(976) / 100)
        values.astype("<f4").tofile(folder / f"preprocessed/movement/{person:03}_ml.bin")
        lines.append(f"{person},{60 + person % 7},{'male' if person % 3 else 'female'},{label}")
        if answers:
            (folder / "questionnaire").mkdir(exist_ok=True)
            items = {"item": [{"link_id": "02", "answer": label == 1}]}
            (folder / f"questionnaire/questionnaire_response_{person:03}.json").write_text(json.dumps(items))
    (folder / "preprocessed/file_list.csv").write_text("\n".join(lines))
    return folder


def test_a_part_of_a_file_is_read_in_our_units(tmp_path):
    values = np.zeros(SHAPE, "<f4")
    values[3, 1, 0], values[3, 1, 5] = 1, np.pi
    values.tofile(path := tmp_path / "001_ml.bin")
    (readings,) = pads.Part("rest_counting", 2, "right")(path)
    assert readings.values[0] == pytest.approx([9.81, 0, 0, 0, 0, 180], abs=0.01)
    assert readings.time_s[-1] == 9.75
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(KinegateError, match="bytes long"):
        list(pads.Part("rest", 1, "left")(path))


def test_each_outcome_leaves_out_its_third_class(tmp_path):
    people = pads.read_cohort(write_pads(tmp_path, [0, 1, 2]), []).rows.groupby("person").first().fillna("")
    assert people["parkinsons"].tolist() == ["healthy", "parkinsons", ""]
    assert people["differential"].tolist() == ["", "parkinsons", "other"]


def test_what_is_missing_or_wrong_in_the_folder_is_named(tmp_path):
    write_pads(tmp_path, [0, 1, 7, 1], answers=True)
    (tmp_path / "preprocessed/movement/004_ml.bin").rename(tmp_path / "preprocessed/movement/009_ml.bin")
    (tmp_path / "questionnaire/questionnaire_response_001.json").write_text("[")
    cohort = pads.read_cohort(tmp_path, problems := [])
    assert len(problems) == 1
    assert "give 0, 1 or 2" in problems[0]
    assert all(text in " ".join(cohort.notes) for text in ("no file: 004", "009", "response_001.json"))
    assert cohort.rows.groupby("person")["nms_02"].first().dropna().to_dict() == {"002": 1.0}


def test_a_class_on_both_sides_of_the_other_is_learnt():
    random = np.random.default_rng(0)
    y, z = np.arange(400) % 2, random.normal(0, 0.3, (400, 3))
    z[:, 0] += y * random.choice([-2, 2], 400)
    assert np.mean(TwoSidedSvm().fit(z[:200], y[:200]).predict(z[200:]) == y[200:]) > 0.95


def test_the_study_finds_a_planted_tremor_and_its_model_holds(tmp_path):
    study, plan = find_study("hand-pd"), Plan(study="hand-pd")
    data = write_pads(tmp_path / "pads", [0, 0, 0, 1, 1, 1] * 2 + [0, 1, 2], answers=True)
    study.run(data, tmp_path / "out", plan, quick=True, jobs=1, cluster=None)
    results = json.loads((tmp_path / "out/results.json").read_text())
    assert (results["estimate"]["people"], results["estimate"]["auroc"]) == (14, 1)
    assert (results["kept_aside"]["people"], results["kept_aside"]["balanced_accuracy"]) == (3, 1)
    assert results["questionnaire"]["movement and questionnaire"]["balanced_accuracy"] == 1
    assert "CC BY-NC-SA 4.0" in " ".join((tmp_path / "out/model/card.md").read_text().split())
    model = load_model(str(tmp_path / "out/model"))
    found = study.evaluate(model, write_pads(tmp_path / "new", [1, 2, 0]), plan, jobs=1)
    assert (found["people"], found["balanced_accuracy"], found["abstained"]) == (2, 1, 0)


def test_a_cohort_without_the_tasks_is_refused(tmp_path):
    people = np.arange(12)
    pd.DataFrame({"person": people, "outcome": people % 2, "speed": people}).to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(KinegateError, match="needs a gyroscope's recordings"):
        find_study("hand-pd").run(
            tmp_path / "a.csv", tmp_path / "out", Plan(study="hand-pd"), quick=True, jobs=1, cluster=None
        )


@pytest.mark.parametrize("name", QUESTIONS)
def test_a_shipped_model_takes_movement_alone(name):
    manifest = load_model(name).trial_manifest
    check_computable(manifest)
    assert list(manifest.features) == QUESTIONS[name].columns(manifest.features)
    assert (set(manifest.trials), manifest.positive) == (set(QUESTIONS[name].tests), "parkinsons")
