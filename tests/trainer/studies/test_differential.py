import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from imblearn.over_sampling import SMOTE
from imblearn.pipeline import make_pipeline
from scipy.spatial.distance import pdist, squareform
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import f1_score, mutual_info_score

from edge.models.model import Model, load_model
from edge.models.prediction import predict
from edge.models.trial_features import differences
from protocols.errors import KinegateError
from trainer.cohorts.load import load_table, open_cohort
from trainer.cohorts.table import with_differences
from trainer.export import export_trial_model
from trainer.learn.balanced_subsets import BalancedSubsets
from trainer.learn.column_scores import equal_count_bins, mutual_information, split_f1
from trainer.learn.held_out import point_figures
from trainer.learn.nested import nested, train
from trainer.studies.differential import study
from trainer.studies.differential.alternatives import alternatives, clean_and_oversample
from trainer.studies.differential.proximity import classical_scaling
from trainer.studies.plan import Plan
from trainer.studies.recipe import Design, Learner, learner_graph


def planted(effect, people=60, columns=40, seed=0):
    y = np.arange(people) % 4 > 0
    x = np.random.default_rng(seed).normal(size=(people, columns))
    x[:, :8] += effect * y[:, None]
    return x, y.astype(int), np.arange(people)


def sheet(path, seed):
    """People differ widely, and the groups only in how their second TUG departs from their first."""
    change, y, people = planted(4, columns=8, seed=seed)
    first, walk = 30 * np.random.default_rng(seed + 9).normal(size=(2, *change.shape))
    parts = {"tug.1": first, "tug.2": first + change, "walk_u_turn.1": walk}
    table = pd.concat([pd.DataFrame(x).add_prefix(f"{name}.turn.acc_v.f") for name, x in parts.items()], axis=1)
    diagnosis = np.where(y, "PD", np.where(people % 8, "MSA", "PSP"))
    table.assign(person=people, diagnosis=diagnosis).to_csv(path, index=False)
    return path


def run(data, out, **plan):
    study.run(data, out, Plan(study="differential", **plan), quick=False, jobs=1, cluster=None)
    return json.loads((out / "results.json").read_text()), load_model(str(out / "model"))


def test_an_effect_in_the_difference_of_trials_is_found_and_holds_on_new_people(tmp_path, monkeypatch):
    monkeypatch.setattr(study, "alternatives", lambda *given: dict(list(alternatives(*given).items())[1:2]))
    results, model = run(sheet(tmp_path / "a.csv", 0), tmp_path, positive="PD", trees=20, repeats=1, folds=2)
    auroc = {name: each["auroc"] for name, each in results["ablations"].items()}
    assert min(results["estimate"]["auroc"], auroc["tug alone"], auroc["Difference of trials alone"]) > 0.95
    assert max(auroc["walk_u_turn alone"], auroc["First trial alone"]) < 0.7
    assert results["as_published"]["f1"] > 0.9 < results["alternatives"]["Mutual information"]["auroc"]
    assert results["importance"]["test"]["tug"] > 0.3 > results["importance"]["test"]["walk_u_turn"]
    assert {name: each["cases"] for name, each in results["other_diagnoses"].items()} == {"MSA": 7, "PSP": 8}
    assert study.evaluate(model, sheet(tmp_path / "b.csv", 1), Plan(study="diagnosis"), jobs=1)["auroc"] > 0.95


def test_selection_among_much_noise_finds_nothing():
    found = nested(*planted(0, 120, 2000), 2, Design({"subsets": Learner(BalancedSubsets(5))}, folds=3, repeats=2))
    assert point_figures(found.best)["auroc"] < 0.62


def test_each_forest_is_balanced_and_the_model_keeps_only_their_features():
    x, y, people = planted(3, columns=500)
    trained = train(x, y, people, 2, Design({"subsets": Learner(BalancedSubsets(5, random_state=0))}))
    assert len(trained.model.members_) == 5
    assert 30 < len(trained.columns) <= 150
    for columns, forest in trained.model.members_:
        assert set(trained.columns[columns][:8]) == set(range(8))
        assert (len(columns), forest.estimators_[0].tree_.weighted_n_node_samples[0]) == (30, 2 * 15)
    z = trained.scaling(x[:, trained.columns].astype(np.float32))
    near = trained.model.proximity(z, z)
    assert (near.diagonal() == 1).all()
    assert near[y[:, None] == y].mean() > 0.7 > 0.2 > near[y[:, None] != y].mean()


@pytest.mark.parametrize("name", alternatives(20, 0))
def test_each_alternative_finds_a_planted_effect(name):
    trained = train(*planted(4, columns=12), 2, Design({name: alternatives(20, 0)[name]}))
    x, y, _ = planted(4, columns=12, seed=1)
    assert np.mean(trained.decide(trained.predict(x)) == y) > 0.85


@pytest.mark.parametrize("rare", [2, 5, 15])
def test_sampling_evens_the_classes_however_few_the_rarer(rare):
    x, y = planted(0)[0], np.arange(60) >= rare
    z, sampled = clean_and_oversample(x, y.astype(int), 0)
    assert rare < sampled.sum() == (sampled == 0).sum() < y.sum()
    assert all((z == row).all(axis=1).any() for row in x[~y])


def test_a_pipeline_with_a_sampler_exports():
    x, y, people = planted(1)
    trained = train(x, y, people, 2, Design({"only": Learner(make_pipeline(SMOTE(), LogisticRegression()))}))
    onnx, about = learner_graph(trained), {"name": "m", "classes": ("a", "b"), "threshold": 0.5}
    manifest = export_trial_model(onnx, trained.predict_chosen, x, about | {"features": [f"f{i}" for i in range(40)]})
    assert Model(manifest, onnx).probabilities(x[0]) == pytest.approx(trained.predict(x)[0], abs=1e-5)


def test_column_scores_are_scikit_learns():
    x, y, _ = planted(1, 27, 10)
    x[:, 0], x[:, 1], x[:, 2] = x[:, 0].round(), 7, np.arange(27) > 2
    bins = equal_count_bins(x)
    assert bins[:, 5].tolist() == pd.qcut(x[:, 5], 3, labels=False).tolist()
    assert len(set(bins[:, 2])) == 2
    assert mutual_information(x, y == 1) == pytest.approx([mutual_info_score(y, each) for each in bins.T])
    splits = [[side for cut in np.unique(each)[:-1] for side in (each > cut, each <= cut)] for each in x.T[:4]]
    expected = [max((f1_score(y == 0, y_pred) for y_pred in each), default=0) for each in splits]
    assert split_f1(x[:, :4], y == 1) == pytest.approx(expected)


def test_scaling_recovers_points_of_a_plane():
    points = np.random.default_rng(0).uniform(0, 0.7, (12, 2))
    assert pdist(classical_scaling(1 - squareform(pdist(points)) ** 2)) == pytest.approx(pdist(points))


def test_a_difference_is_the_second_trial_less_the_first():
    row = {"tug.1.measures.a": 3, "tug.2.measures.a": 5, "tug.2.measures.b": 1, "mine.1.a": 1, "mine.2.a": 2}
    assert differences(row) == {"tug.difference.measures.a": 2}
    assert differences(row | {"tug.difference.measures.a": 9}) == {}


def test_demographics_alone_are_refused(tmp_path):
    (tmp_path / "a.csv").write_text(
        "person,diagnosis,age,f\n" + "".join(f"{i},{i % 2},{50 + i},1\n" for i in range(12))
    )
    with pytest.raises(KinegateError, match="no feature that varies"):
        run(tmp_path / "a.csv", tmp_path)


def test_the_gateway_scores_real_walks_as_the_trainer_does(public_set, tmp_path):
    cohort, _ = open_cohort(public_set("voisard"))
    rows = cohort.rows.dropna(subset="differential")
    assert set(rows["diagnosis"]) == {"parkinsons", "CIPN", "CVA", "RIL"}
    rows = rows[rows["person"].duplicated(keep=False)].sort_values(["person", "trial"]).groupby("person").head(2)
    rows = rows.groupby("differential").head(12)
    names = [f"{number}.csv" for number in range(len(rows))]
    for name, file in zip(names, rows["file"], strict=True):
        values = np.loadtxt(cohort.folder / file, skiprows=1) * [0.01, *[np.degrees(1)] * 3]
        np.savetxt(tmp_path / name, values, "%.4f", ",", header="time_s,gyr_x_dps,gyr_y_dps,gyr_z_dps", comments="")
    data = tmp_path / "cohort.csv"
    rows[["person", "placement", "test", "diagnosis"]].assign(file=names).to_csv(data, index=False)
    _, model = run(data, tmp_path, positive="parkinsons", trees=20, repeats=1, folds=2, ablations=False)
    assert any(".difference." in name for name in model.manifest.features)

    table = with_differences(load_table(data, None, jobs=1, positive="parkinsons"))
    expected = predict(model, table.features.iloc[0].to_dict()).probability
    command = [Path(sys.executable).with_name("kinegate"), "analyze", *names[:2], "--placement", "lower_back"]
    command += ["--test", "walk_u_turn", "--model", tmp_path / "model", "--json"]
    lines = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout.splitlines()
    scores = [event for event in map(json.loads, lines) if event["type"] == "score"]
    assert scores[-1]["probability"] == pytest.approx(expected, abs=1e-6)
