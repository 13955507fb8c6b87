import numpy as np
import pytest
from distributed import LocalCluster

from protocols.errors import KinegateError
from trainer.learn.importance import group_importance
from trainer.learn.settings import Settings
from trainer.learn.summary import summarise
from trainer.learn.validation import Predictions, age_and_sex_baseline, cross_validate, majority_baseline
from trainer.learn.workers import workers

SMALL = Settings(models=3, repeats=1, trees=8, ranking_trees=100)


def test_on_pure_noise_the_estimate_stays_at_chance_and_the_published_way_does_not():
    random = np.random.default_rng(0)
    x = np.repeat(random.normal(size=(80, 1500)), 2, axis=0) + random.normal(0, 0.01, (160, 1500))
    y, people = np.repeat(np.arange(80) % 2, 2), np.repeat(np.arange(80), 2)
    estimate, published = (
        summarise(cross_validate(x, y, people, SMALL, select_first=first)) for first in (False, True)
    )
    for figure in ("auroc", "balanced_accuracy"):
        assert estimate[f"{figure}_interval"][0] < 0.5 < estimate[f"{figure}_interval"][1]
        assert published[f"{figure}_interval"][0] > 0.6


@pytest.fixture(scope="module")
def medication():
    """Everybody is measured twice in each condition, which shows in the first feature alone."""
    y, people = np.tile([0, 0, 1, 1], 30), np.repeat([f"p{n}" for n in range(30)], 4)
    x = np.random.default_rng(0).normal(size=(120, 12))
    x[:, 0] += 3 * y
    x[:, 11] = 1
    return x, y, people, cross_validate(x, y, people, Settings(1, repeats=3, ranking_trees=10), select_first=False)


def test_an_outcome_that_varies_within_people_is_still_split_by_person(medication):
    _, _, people, predictions = medication
    held_out = np.array([fold.held_out for fold in predictions.folds])
    assert (held_out.reshape(3, 5, -1).sum(axis=1) == 1).all()
    assert len(np.unique(held_out, axis=0)) == 15
    assert not any(set(people[rows]) & set(people[~rows]) for rows in held_out)
    figures = summarise(predictions)
    assert (figures["people"], figures["cases"]) == (30, 60)
    assert figures["auroc"] > 0.95
    assert summarise(predictions[people < "p2"])["people"] == 12


def test_shuffling_the_telling_group_costs_all_that_was_gained(medication):
    x, *_, predictions = medication
    lost = group_importance(predictions, x, {"noise": range(1, 11), "constant": [11], "telling": [0]})
    assert next(iter(lost)) == "telling"
    assert lost["telling"] == pytest.approx(
        0.43, abs=0.06
    )  # Classes 3 deviations apart are told right 93% of the time.
    assert abs(lost["noise"]) < 0.05
    assert lost["constant"] == 0


def test_baselines(medication):
    x, *_, predictions = medication
    assert summarise(majority_baseline(predictions))["balanced_accuracy"] == 0.5
    assert summarise(majority_baseline(predictions[np.arange(120) % 8 > 1]))["accuracy"] == 0.667
    assert summarise(age_and_sex_baseline(predictions, x[:, :2]))["auroc"] > 0.95
    assert summarise(age_and_sex_baseline(predictions, np.full((120, 2), np.nan)))["auroc"] == 0.5


def test_the_majority_wins_even_against_the_mean():
    probabilities = np.array([[0.51, 0.1], [0.51, 0.1], [0.0, 1.0]])
    predictions = Predictions(np.array([True, False]), np.arange(2), probabilities, probabilities > 0.5)
    assert predictions.y_pred.tolist() == [True, False]


def test_processes_and_a_cluster_give_identical_results(medication):
    x, y, people, _ = medication
    settings = Settings(models=5, folds=2, repeats=1, trees=4, ranking_trees=10)

    def study(*where):
        with workers(*where):
            return cross_validate(x, y, people, settings, select_first=False).probabilities

    alone = study(1)
    np.testing.assert_array_equal(study(2), alone)
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "processes": False}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}  # Its health pages, too, stay on loopback.
    with LocalCluster(n_workers=2, threads_per_worker=1, scheduler_kwargs=scheduler, **options) as cluster:
        np.testing.assert_array_equal(study(1, cluster.scheduler_address), alone)
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) > 0
        cluster.scale(0)
        cluster.sync(cluster._correct_state)
        with pytest.raises(KinegateError, match="has no workers"):
            study(1, cluster.scheduler_address)


def test_a_malformed_cluster_address_is_named():
    with pytest.raises(KinegateError, match="correct the address"), workers(1, "nonsense://127.0.0.1"):
        pass


@pytest.mark.parametrize(
    ("y", "words"),
    [(np.arange(20) < 4, "needs 5 people, and one has 4"), (np.arange(20), "a 0 or 1"), ([0, 1], "match")],
)
def test_unusable_labels_are_refused(y, words):
    with pytest.raises(KinegateError, match=words):
        cross_validate(np.eye(20), y, np.arange(20), SMALL, select_first=False)
