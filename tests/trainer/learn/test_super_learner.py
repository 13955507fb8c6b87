from collections import Counter
from dataclasses import replace

import numpy as np
import onnx
import onnxruntime
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import f1_score

from protocols.errors import KinegateError
from trainer.learn.grid import Candidate, grid
from trainer.learn.importance import shap_values
from trainer.learn.onnx_graph import to_graph
from trainer.learn.scaling import single
from trainer.learn.settings import PAPER_MODELS, Settings
from trainer.learn.super_learner import STACK_RIDGE, best_f1_threshold, fit_model, repeatable, stack

SMALL = Settings(models=5, trees=8, ranking_trees=20)


@pytest.fixture(scope="module")
def cohort():
    """Features of very different sizes, one of them whole numbers, with gaps. Only the first two tell anything."""
    random = np.random.default_rng(0)
    y = np.arange(90) % 3 == 0
    x = random.normal(size=(90, 4)) + np.outer(y, [2.5, 1, 0, 0])
    x = x * [1e-9, 1, 1e12, 2] + [0, 1e4, 0, 0]
    x[:, 3] = x[:, 3].round()
    x[random.random(x.shape) < 0.05] = np.nan
    return x, y, fit_model(x, y, np.arange(90), SMALL, columns=range(4))


def run(graph, rows):
    return onnxruntime.InferenceSession(graph).run(None, {"features": single(rows)})[-1]


def test_the_grid_reaches_the_papers_327_models():
    models = grid(PAPER_MODELS)
    counts = {"glm": 11, "random_forest": 100, "gradient_boosting": 100, "xgboost": 16, "neural_network": 100}
    assert Counter(model.family for model in models) == counts
    assert len({model.name for model in models}) == 327
    assert {model.family for model in grid(Settings.quick().models)} == set(counts)


@pytest.mark.parametrize(("setting", "words"), [({"models": 328}, "has 327 models"), ({"folds": 1}, "2 or more")])
def test_impossible_settings_are_refused(setting, words):
    with pytest.raises(KinegateError, match=words):
        Settings(**setting)


def test_the_stack_is_a_logistic_regression_with_no_negative_weight():
    random = np.random.default_rng(0)
    p = random.random((500, 3))
    y = p @ [3, 2, -3] + random.logistic(size=500) > 1
    intercept, weights = stack(p, y, np.ones(500))
    oracle = LogisticRegression(C=1 / STACK_RIDGE, tol=1e-8).fit(p[:, :2], y)
    np.testing.assert_allclose([intercept, *weights], [*oracle.intercept_, *oracle.coef_[0], 0], atol=2e-3)


@pytest.mark.parametrize("seed", range(3))
def test_no_threshold_has_a_better_f1(seed):
    random = np.random.default_rng(seed)
    p = random.random(60).round(1)
    y = random.random(60) < p
    best = max(f1_score(y, p >= level) for level in np.unique(p))
    assert f1_score(y, p >= best_f1_threshold(p, y, np.ones(60))) == pytest.approx(best)


def test_copies_and_a_persons_rows_never_straddle_the_stacks_folds():
    """If they did, the trees would recognise them, and the stack would trust the trees about pure noise."""
    random = np.random.default_rng(0)
    x, y = np.repeat(random.normal(size=(80, 6)), 4, axis=0), np.repeat(np.arange(80) % 4 == 0, 4)
    by_person = fit_model(x, y, np.repeat(np.arange(80), 4), SMALL, columns=range(6))
    by_row = fit_model(x, y, np.arange(320), SMALL, columns=range(6))
    assert sum(by_person.weights.values()) < 3 < 8 < sum(by_row.weights.values())


def test_the_graph_matches_python_on_gaps_and_wild_values(cohort):
    x, _, fitted = cohort
    rows = np.vstack([x, x * 1e20, -x, *(np.full((1, 4), value) for value in (np.nan, np.inf, -np.inf, 0, 3e38))])
    graph = to_graph(fitted)
    onnx.checker.check_model(graph, full_check=True)
    np.testing.assert_allclose(run(graph, rows), fitted.predict_proba(rows), atol=1e-5, rtol=0)
    assert len(graph) < 30_000


@pytest.mark.parametrize("candidate", [*grid(10), *grid(327)[-3:]], ids=lambda candidate: candidate.name)
def test_each_family_matches_python_on_either_side_of_every_threshold(cohort, candidate: Candidate):
    x, y, fitted = cohort
    z = fitted.scaling(single(x))
    with repeatable():
        model = candidate.make(8, 0).fit(z.astype(float), y.astype(int))
    unit = replace(fitted.scaling, mean=np.zeros(4, np.float32), deviation=np.ones(4, np.float32))
    alone = replace(fitted, scaling=unit, models={"it": model}, weights={"it": 8.0}, intercept=-4.0)
    graph = to_graph(alone)
    attributes = [attribute for node in onnx.load_from_string(graph).graph.node for attribute in node.attribute]
    cuts = single([value for each in attributes if each.name == "nodes_values" for value in each.floats])
    cuts = np.concatenate([cuts, np.nextafter(cuts, np.float32(9)), np.nextafter(cuts, np.float32(-9))])
    rows = np.vstack([z, *(np.where(np.arange(4) == i, cuts[:, None], np.resize(z, (len(cuts), 4))) for i in range(4))])
    np.testing.assert_allclose(run(graph, rows), alone.predict_proba(rows), atol=1e-5, rtol=0)


def test_shap_values_add_up_and_find_the_feature_that_matters(cohort):
    x, _, fitted = cohort
    shap = shap_values(fitted, x[:25])
    np.testing.assert_allclose(shap.base + shap.values.sum(axis=1), fitted.predict_proba(x[shap.rows])[:, 1], atol=1e-6)
    assert np.abs(shap.values).mean(axis=0).argmax() == 0
