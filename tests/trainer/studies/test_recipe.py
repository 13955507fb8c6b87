import json

import numpy as np
import pandas as pd
import pytest
from sklearn import ensemble, metrics
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC, SVR
from xgboost import XGBClassifier, XGBRegressor

from edge.models.model import Model, load_model
from edge.models.prediction import influences, predict
from protocols.errors import KinegateError
from trainer.export import export_trial_model
from trainer.learn.held_out import HeldOut, figures
from trainer.learn.nested import nested, train
from trainer.studies.plan import Plan
from trainer.studies.recipe import Design, Learner, Run, Svm, evaluate, learner_graph

LOGISTIC = Learner(make_pipeline(SelectKBest(k=3), LogisticRegression()), {"logisticregression__C": [1, 0.1]})
RIDGE = Learner(make_pipeline(SelectKBest(f_regression, k=3), Ridge()))


def planted(classes, people=60, effect=3.0, seed=0):
    random = np.random.default_rng(seed)
    y = np.arange(people) % classes if classes else random.normal(size=people)
    x = random.normal(size=(people, 20))
    x[:, 4] += effect * y
    x[::7, 2:4] = np.nan
    return x, y, np.arange(people)


def sheet(path, classes, seed):
    x, y, people = planted(classes, seed=seed)
    about = {"person": people, "outcome": np.array(list("abc"))[y] if classes else y, "sex": people // 6 % 2}
    pd.DataFrame(x).add_prefix("f").assign(**about).to_csv(path, index=False)
    return path


@pytest.mark.parametrize(("classes", "kind"), [(2, "two"), (3, "classes"), (0, "number")])
def test_a_study_writes_a_model_that_holds_on_new_people(tmp_path, classes, kind):
    study = Run(tmp_path / "out", Plan(study="mine"), quick=True)
    table = study.load(sheet(tmp_path / "a.csv", classes, 0), kind=kind)
    learners = {"logistic": LOGISTIC, "svm": Learner(Svm())} if classes else {"ridge": RIDGE}
    columns = [f"f{number}" for number in range(20)]
    design = study.design(learners, tune_threshold=True, resamples=200)
    findings = study.examine(table, design, columns, {"noise": columns[5:]})
    assert "better than the baselines do" in study.write(findings, title="Mine")

    results, key = json.loads((tmp_path / "out/results.json").read_text()), "auroc" if classes else "r2"
    assert results["estimate"][key] > 0.8 > 0.7 > results["ablations"]["noise"][key]
    assert results["by_sex"]["male"]["people"] == 30
    assert len(results["baselines"]) == 2
    assert study.holdout_figures(table, design, columns, np.arange(60) >= 42)[key] > 0.8
    model = load_model(str(tmp_path / "out/model"))
    assert len(model.manifest.features) == 3
    again = evaluate(model, sheet(tmp_path / "b.csv", classes, 1), Plan(study="diagnosis"), jobs=1)
    assert again["people"] == 60
    assert again[key] > 0.8
    row = dict.fromkeys(columns, 0.0) | {"f4": 3.0 * max(1, classes - 1)}
    prediction = predict(model, row)
    assert prediction.label == "abc"[classes - 1] if classes else prediction.value == pytest.approx(1, abs=0.3)
    assert influences(model, row)[0].feature == "f4"


def test_a_persons_own_rows_never_help_to_predict_them():
    x, y, people = (np.repeat(each, 4, axis=0) for each in planted(2, effect=0))
    design = Design({"nearest": Learner(KNeighborsClassifier(1))}, repeats=1)
    assert figures(nested(x, y, people, 2, design).best)["balanced_accuracy"] < 0.65
    assert figures(nested(x, y, np.arange(len(y)), 2, design).best)["balanced_accuracy"] > 0.95


def test_selection_among_much_noise_finds_nothing():
    x = np.random.default_rng(0).normal(size=(60, 2000))
    found = nested(x, np.arange(60) % 2, np.arange(60), 2, Design({"logistic": LOGISTIC}, repeats=2))
    assert figures(found.best)["auroc"] < 0.65


def test_leaving_one_person_out_survives_a_class_of_one():
    x, y, people = planted(2, people=12)
    y[0] = 2
    found = nested(x, y, people, 3, Design({"logistic": Learner(LogisticRegression())}, folds=None))
    assert [rows.sum() for rows, _ in found.folds] == [1] * 12
    assert found.best.outputs[0, 0, 2] == 0


def test_pooled_rows_count_once():
    x, y, _ = planted(2)
    design = Design({"logistic": LOGISTIC}, repeats=1, pool=True)
    assert figures(nested(x, y, np.arange(60) % 20, 2, design).best)["cases"] == 20


def test_figures_are_scikit_learns_means_over_the_repeats():
    random = np.random.default_rng(0)
    y, people = random.integers(3, size=90).astype(float), np.arange(90) // 4
    outputs = (random.multinomial(6, [1 / 3] * 3, size=(2, 90)) + np.eye(3)[y.astype(int)]) / 7  # With ties.
    found = figures(HeldOut(y, people, outputs, outputs.argmax(axis=2).astype(float)))
    assert found["auroc"] == round(np.mean([metrics.roc_auc_score(y, p, multi_class="ovr") for p in outputs]), 3)
    balanced = np.mean([metrics.balanced_accuracy_score(y, p.argmax(axis=1)) for p in outputs])
    assert found["balanced_accuracy"] == round(balanced, 3)
    assert found["auroc_interval"][0] < found["auroc"] < found["auroc_interval"][1]
    y_pred = y + random.normal(size=90)
    found = figures(HeldOut.of(y_pred[:, None], None, y, people))
    assert found["r2"] == round(metrics.r2_score(y, y_pred), 3)
    assert found["mae"] == round(metrics.mean_absolute_error(y, y_pred), 3)


def test_the_svms_margin_is_scikit_learns():
    x, y, _ = planted(2)
    x = np.nan_to_num(x)
    probability = Svm(C=3).fit(x, y).predict_proba(x)
    margin = SVC(C=3, gamma="auto", class_weight="balanced").fit(x, y).decision_function(x)
    assert np.log(probability[:, 1] / probability[:, 0]) == pytest.approx(margin)


CLASSIFIERS = [
    Svm(),
    LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.3),
    XGBClassifier(n_estimators=5, n_jobs=1),
    ensemble.GradientBoostingClassifier(n_estimators=5),
    ensemble.VotingClassifier(
        [("a", ensemble.ExtraTreesClassifier(5)), ("b", LOGISTIC.model)], voting="soft", weights=[1, 2]
    ),
    make_pipeline(SelectKBest(k=8), PCA(3), LogisticRegression()),
]
REGRESSORS = [ensemble.RandomForestRegressor(5), XGBRegressor(n_estimators=5, n_jobs=1), SVR()]


@pytest.mark.parametrize(
    ("model", "classes"), [(each, k) for each in CLASSIFIERS for k in (2, 3)] + [(each, 0) for each in REGRESSORS]
)
def test_the_graph_agrees_on_rows_that_it_never_saw(model, classes):
    trained = train(*planted(classes, people=61, effect=1), classes, Design({"only": Learner(model)}))
    rows, onnx = planted(classes, seed=1)[0][:, trained.columns], learner_graph(trained)
    about = {"name": "m", "features": [f"f{i}" for i in trained.columns], "classes": list("abc"[:classes])}
    about["threshold"] = 0.5 if classes == 2 else None
    gateway = Model(export_trial_model(onnx, trained.predict_chosen, rows, about), onnx)
    given = [gateway.probabilities(row) if classes else [gateway.value(row)] for row in rows]
    assert np.array(given) == pytest.approx(trained.predict_chosen(rows), abs=1e-4)
    with pytest.raises(KinegateError, match="off by"):
        export_trial_model(onnx, lambda rows: trained.predict_chosen(rows) + 0.01, rows, about)
