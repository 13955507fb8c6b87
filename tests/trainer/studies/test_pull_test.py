"""Planted effects in made-up people: this says nothing of accuracy."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import balanced_accuracy_score
from sklearn.neighbors import KNeighborsClassifier

from edge.models.model import load_model
from protocols.errors import KinegateError
from tests.rigs.command import kinegate
from tests.rigs.streams import add_steps, at_rest
from trainer.cohorts.table import Table
from trainer.export import export_trial_model
from trainer.learn.held_out import HeldOut
from trainer.learn.importance import shap_values
from trainer.learn.neighbours import Neighbours
from trainer.learn.nested import train
from trainer.studies.plan import Plan
from trainer.studies.pull_test import grades, models, study
from trainer.studies.pull_test.comparison import compare, person_scores, published_scores
from trainer.studies.pull_test.features import feature_sets
from trainer.studies.recipe import Run, learner_graph

PLAN = Plan(study="pull-test")
COLUMNS = "time_s,acc_x_mps2,acc_y_mps2,acc_z_mps2,gyr_x_dps,gyr_y_dps,gyr_z_dps"


def cohort(scores, effect=0.0, seed=0):
    scores = np.asarray(scores, float)
    x = np.random.default_rng(seed).normal(size=(len(scores), 8))
    x[:, 1] += effect * scores
    features = pd.DataFrame(x, columns=[f"{task}_{number}" for task in ("walk", "sway") for number in range(4)])
    about = pd.DataFrame({"person": [f"p{number}" for number in range(len(scores))], "pull_test": scores})
    return Table(features, about, scores, (), "pull_test")


def saved(table, path):
    table.about.join(table.features).to_csv(path, index=False)
    return path


def results_of(data, out, **settings):
    answer = study.run(data, out, PLAN.model_copy(update=settings), quick=True, jobs=1, cluster=None)
    return answer, json.loads((out / "results.json").read_text())


def test_an_effect_planted_in_walking_is_found_there_and_not_in_standing(tmp_path):
    data = saved(cohort(np.arange(48) % 4, effect=6), tmp_path / "a.csv")
    answer, results = results_of(data, tmp_path, folds=3)
    assert results["clears_baselines"]
    assert "stands in" not in answer
    assert list(results["questions"]) == ["two", "classes", "number"]
    for question in results["questions"].values():
        walking, standing = question["walking"], question["standing"]
        assert walking["models"][walking["best"]]["paired_t"]["holm_p"] < 0.01
        null = standing["models"][standing["best"]]["paired_t"]
        assert null["difference"] < 0 or null["holm_p"] > 0.05
    assert next(iter(results["shap"]["combined"]["features"])) == "walk_1"
    few = saved(cohort([0, 1, 4], effect=6, seed=1), tmp_path / "b.csv")
    again = study.evaluate(load_model(str(tmp_path / "model")), few, PLAN, jobs=1)
    assert (again["people"], again["balanced_accuracy"]) == (3, 1)


def test_leaving_one_out_finds_nothing_in_noise_and_its_baseline_is_chance(tmp_path):
    table = grades.questions(cohort([0, 3] * 7), PLAN)["two"]
    run = Run(tmp_path, PLAN, quick=True)
    design = replace(models.design(run, table), inner_folds=0, resamples=100)
    validation = run.validate(table, design)
    found = compare(validation.each, design)
    assert len(validation.folds) == 14
    assert found["models"]["majority"]["balanced_accuracy"] == 0.5  # Each training fold's majority would score 0.
    assert all(each["paired_t"]["holm_p"] > 0.05 for name, each in found["models"].items() if name != "majority")


@pytest.mark.parametrize("question", ["two", "classes", "number"])
def test_whichever_model_wins_exports_with_parity(tmp_path, question):
    table = grades.questions(cohort(np.arange(40) % 4, effect=1), PLAN)[question]
    x, design = table.features.round().to_numpy(), models.design(Run(tmp_path, PLAN, quick=True), table)  # With ties.
    for name, learner in design.learners.items():
        alone = replace(design, learners={name: learner}, inner_folds=0)
        trained = train(x, table.labels, np.arange(40), len(table.classes), alone)
        about = {"name": "m", "features": tuple(table.features.columns[trained.columns]), "classes": table.classes}
        about["threshold"] = 0.5 if question == "two" else None
        assert export_trial_model(learner_graph(trained), trained.predict_chosen, x[:, trained.columns], about)


def test_the_neighbours_are_scikit_learns():
    z, y = np.random.default_rng(0).normal(size=(60, 3)), np.arange(40) % 3
    expected = KNeighborsClassifier().fit(z[:40], y).predict_proba(z[40:])
    assert Neighbours().fit(z[:40], y).predict_proba(z[40:]) == pytest.approx(expected)


def test_a_lines_shap_values_are_its_slopes_times_the_distance_from_the_mean(tmp_path):
    table = cohort(np.arange(12), effect=1)
    x, design = table.features.to_numpy()[:, :3], models.design(Run(tmp_path, PLAN), table)
    trained = train(x, table.labels, np.arange(12), 0, replace(design, inner_folds=0))
    slopes = np.linalg.lstsq(x - x.mean(axis=0), table.labels)[0]
    assert shap_values(trained, x).values == pytest.approx(slopes * (x - x.mean(axis=0)), abs=1e-4)


def test_the_papers_score_flatters_the_majority_and_ours_does_not():
    y, people = np.array([0, 0, 0, 0, 0, 1, 1]), np.array([0, 0, 1, 2, 3, 3, 4])
    majority = HeldOut.of(np.tile([1.0, 0.0], (7, 1)), 0.5, y, people)
    assert published_scores(majority).tolist() == [1, 1, 1, 0.5, 0]
    assert person_scores(majority).mean() == pytest.approx(0.5)
    y_pred = np.array([0, 1, 0, 0, 1, 1, 0])
    other = HeldOut.of(np.eye(2)[y_pred], 0.5, y, people)
    assert person_scores(other).mean() == pytest.approx(balanced_accuracy_score(y, y_pred))


@pytest.mark.parametrize(
    ("scores", "settings", "edges"),
    [
        ([0, 1, 2, 3, 4] * 5, {}, {"two": [3], "classes": [1, 2, 3], "number": []}),
        ([0, 1, 3] * 5, {"score_as": "classes"}, {"classes": [1, 3], "two": [3], "number": []}),
        ([0, 1, 3] * 5, {"score_as": "non_zero"}, {"two": [1], "classes": [1, 3], "number": []}),
        ([0, 1] * 5, {}, {"two": [1], "number": []}),
        ([0, 1] * 5 + [3], {}, {"number": [], "classes": [1, 3]}),
        (range(20, 40), {}, {"two": [30], "classes": [25, 30, 35], "number": []}),
        (range(-9, 11), {"cut": -2.5, "score_as": "number"}, {"number": [], "two": [-2.5], "classes": [-4, 1, 6]}),
    ],
)
def test_a_score_is_cut_where_its_classes_names_say(scores, settings, edges):
    found = grades.questions(cohort(scores), PLAN.model_copy(update=settings))
    assert [(name, grades.edges_of(table.classes)) for name, table in found.items()] == list(edges.items())


def test_what_cannot_be_studied_is_refused():
    with pytest.raises(KinegateError, match="another `cut`"):
        grades.questions(cohort(range(20)), Plan(study="pull-test", cut=18))
    hand = replace(cohort([0]), features=pd.DataFrame({"rest.mean.measures.tremor_hz": [5]}), placement="wrist")
    with pytest.raises(KinegateError, match="walking or standing"):
        feature_sets(hand)


def record(folder, person, score):
    walk, stand = at_rest(34, seed=person), at_rest(24, seed=person)
    add_steps(walk, 2, 30, cadence_spm=120 - 8 * score + person)
    stand.values[:, 0] += (0.03 + 0.02 * score) * np.sin(3 * stand.time_s)
    for test, readings in (("walk_30s", walk), ("stand_eyes_open", stand)):
        rows = np.column_stack([readings.time_s, readings.values])
        np.savetxt(folder / f"{person}{test}.csv", rows, "%.4f", ",", header=COLUMNS, comments="")
        yield f"p{person},{person}{test}.csv,lower_back,{test},{score}"


def test_a_model_of_walking_and_standing_scores_on_the_gateway(tmp_path, kinegate_home):
    rows = [row for person in range(10) for row in record(tmp_path, person, 3 * (person % 2))]
    (tmp_path / "cohort.csv").write_text("\n".join(["person,file,placement,test,balance", *rows]))
    answer, _ = results_of(tmp_path / "cohort.csv", tmp_path, outcome="balance", folds=2, ablations=False)
    assert "stands in" in answer
    assert "stands in" in (tmp_path / "report.html").read_text()
    tests = load_model(str(tmp_path / "model")).manifest.trials
    assert set(tests) == {"walk_30s", "stand_eyes_open"}
    list(record(tmp_path, 11, 3))
    given = [each for test in tests for each in (tmp_path / f"11{test}.csv", f"--test={test}")]
    done = kinegate("analyze", *given, "--placement=lower_back", "--json", "--model", tmp_path / "model")
    (score,) = (event for event in map(json.loads, done.stdout.splitlines()) if event["type"] == "score")
    assert (score["abstained"], score["label"]) == (None, "3 or more")
