import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax
from scipy.stats import multivariate_normal
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

from edge.models.model import load_model
from protocols.errors import KinegateError
from tests.rigs.command import kinegate
from trainer.cohorts import pocket_tug
from trainer.export import export_trial_model
from trainer.learn.learners import Training
from trainer.learn.neighbour_votes import NEAREST, WeightedNeighbours
from trainer.learn.quadratic import Quadratic
from trainer.studies.phone import models, study
from trainer.studies.phone.walks import load
from trainer.studies.plan import Plan
from trainer.studies.recipe import Svm, learner_graph

HEADER = "time_s,acc_x_mps2,acc_y_mps2,acc_z_mps2,gyr_x_dps,gyr_y_dps,gyr_z_dps"


@pytest.fixture(autouse=True)
def one_model(monkeypatch):
    """Every model has its own test below, and eleven would make each study here take eleven times as long."""
    monkeypatch.setattr(models, "SELECTING_TREES", 2)
    monkeypatch.setattr(study, "QUICK_FOLDS", 3)
    only = "weighted neighbours"
    monkeypatch.setattr(study, "learners", lambda *args, **kwargs: {only: models.learners(*args, **kwargs)[only]})


def run(data, out, **plan):
    study.run(data, out, Plan(study="phone", **plan), quick=True, jobs=1, cluster=None)
    return json.loads((out / "results.json").read_text())


def table(path, **columns):
    """40 people with three walks each, whose gait is their own and tells nothing else."""
    random = np.random.default_rng(0)
    gait = np.repeat(random.normal(size=(40, 6)), 3, axis=0) + random.normal(0, 0.1, (120, 6))
    frame = pd.DataFrame(gait).add_prefix("gait_").assign(person=np.repeat(np.arange(40), 3))
    frame.assign(**{name: np.repeat(np.resize(each, 40), 3) for name, each in columns.items()}).to_csv(
        path, index=False
    )
    return path


def test_a_tremor_planted_in_real_pockets_is_found_and_scored_on_the_gateway(public_set, tmp_path, monkeypatch):
    monkeypatch.setattr(models, "SELECTING_TREES", 15)
    monkeypatch.setattr(models, "MOST_FEATURES", 4)
    rows = []
    for person, folder in enumerate(sorted((public_set("pocket-tug") / "DATA").glob("s*/"))[:16]):
        for path in sorted(folder.glob("*_sp.csv"))[:2]:
            (readings,) = pocket_tug.read_recording(path)
            time_s, values = readings.time_s - readings.time_s[0], readings.values.copy()
            is_moving = np.linalg.norm(values[:, 3:], axis=1) > 20
            values[:, 4] += person % 2 * 150 * np.sin(2 * np.pi * 5 * time_s) * is_moving
            np.savetxt(tmp_path / path.name, np.column_stack((time_s, values)), "%.4f", ",", header=HEADER, comments="")
            rows.append((person, path.name, "pocket", "tug", 2 * (person % 2), 60 + person // 2))
    cohort = pd.DataFrame(rows, columns=["person", "file", "placement", "test", "tremor", "age"])
    cohort[:28].to_csv(tmp_path / "cohort.csv", index=False)
    cohort[28:].to_csv(tmp_path / "others.csv", index=False)

    results = run(tmp_path / "cohort.csv", tmp_path / "out", ablations=False)
    assert results["estimate"]["auroc"] > 0.9
    assert results["estimate"]["cases"] > results["estimate"]["people"] >= 12
    model = load_model(str(tmp_path / "out/model"))
    assert all(name.startswith("tug.1.whole.phone_") for name in model.manifest.features)
    found = study.evaluate(model, tmp_path / "others.csv", Plan(study="phone"), jobs=1)
    assert (found["people"], found["auroc"]) == (2, 1.0)

    files = [str(tmp_path / name) for name in cohort["file"][[28, 30]]]
    options = ["--placement", "pocket", "--test", "tug", "--model", str(tmp_path / "out/model"), "--json"]
    events = map(json.loads, kinegate("analyze", *files, *options).stdout.splitlines())
    assert [event["label"] for event in events if event["type"] == "score"] == ["0", "2"]


def test_a_null_is_found_only_by_splitting_recordings_and_lifestyle_helps_when_it_tells(tmp_path):
    told = {"GELTQ.1a": [7, 0], "Smoked": ["TRUE", "false"], "packs.per.day": [1, 0]}
    results = run(table(tmp_path / "t.csv", diagnosis=["healthy", "PD"], **told), tmp_path / "out")
    assert not results["clears_baselines"]
    assert results["estimate"]["auroc"] < 0.7 < 0.9 < results["as_published"]["auroc"]
    assert results["ablations"]["with lifestyle"]["auroc"] > 0.9
    assert "smoked" in results["lifestyle_columns"]
    assert all(name.startswith("gait_") for name in load_model(str(tmp_path / "out/model")).manifest.features)


def test_covariates_enter_the_model_and_a_rare_score_is_left_out(tmp_path):
    scores = np.array([*np.resize([0, 1, 2], 39), 4])
    data = table(tmp_path / "t.csv", balance=scores, years_smoking=scores * 10 + np.arange(40) / 40)
    results = run(data, tmp_path / "out", covariates=["years_smoking"], ablations=False)
    assert (results["classes"], results["estimate"]["people"]) == (["0", "1", "2"], 39)
    model = load_model(str(tmp_path / "out/model"))
    assert "person.years_smoking" in model.manifest.features
    assert study.evaluate(model, data, Plan(study="phone"), jobs=1)["balanced_accuracy"] == 1


def test_what_cannot_be_used_is_named(tmp_path):
    data = table(tmp_path / "t.csv", freezing=[0, 1], smoked=["yes", "no", "a bit"])
    with pytest.raises(KinegateError, match=r"a bit.* in column smoked"):
        run(data, tmp_path / "out")
    with pytest.raises(KinegateError, match="`covariates` names 'coffee'"):
        run(table(data, freezing=[0, 1]), tmp_path / "out", covariates=["coffee"])


@pytest.mark.parametrize(
    ("values", "score_as", "classes"),
    [([0, 1, 3], None, ("0", "1", "3")), ([0, 1, 3], "non_zero", ("zero", "non-zero")), ([9, 20, 41], None, ())],
)
def test_the_kind_of_outcome(tmp_path, values, score_as, classes):
    assert load(table(tmp_path / "t.csv", tremor=values), Plan(study="phone", score_as=score_as), 1).classes == classes


@pytest.mark.parametrize("classes", [0, 2, 3])
def test_every_model_learns_and_exports(classes):
    y = np.resize(np.arange(classes or 9), 90).astype(float)
    x = np.random.default_rng(0).normal(size=(90, 4)) + 4 * y[:, None]
    training = Training(x[:63].astype(np.float32), y[:63], classes, 0)
    about = {"name": "m", "features": tuple("abcd"), "classes": tuple("xyz"[:classes])}
    for name, learner in models.learners(5, 1, is_number=not classes).items():
        trained = training.fit(learner, learner.settings[0])
        assert np.corrcoef(trained.decide(trained.predict(x[63:])), y[63:])[0, 1] > 0.8, name
        threshold = 0.5 if classes == 2 else None
        export_trial_model(learner_graph(trained), trained.predict_chosen, x, about | {"threshold": threshold})


def test_our_own_models_match_their_oracles():
    random = np.random.default_rng(0)
    z, new, y = random.normal(size=(60, 3)), random.normal(size=(20, 3)), np.resize([0, 1], 60)
    weighted = KNeighborsClassifier(10, weights=lambda distance: 1 / (distance**2 + NEAREST)).fit(z, y)
    assert WeightedNeighbours(10).fit(z, y).predict_proba(new) == pytest.approx(weighted.predict_proba(new), abs=1e-6)
    logs = [multivariate_normal(z[y == k].mean(0), np.cov(z[y == k].T, ddof=0)).logpdf(new) for k in (0, 1)]
    assert Quadratic(0).fit(z, y).predict_proba(new) == pytest.approx(softmax(logs, axis=0).T)
    margin = SVC(kernel="poly", degree=3, gamma=1 / 3, coef0=1).fit(z, y).decision_function(new)
    assert Svm(degree=3).fit(z, y).predict_proba(new)[:, 1] == pytest.approx(1 / (1 + np.exp(-margin)))
