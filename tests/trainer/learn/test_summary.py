import json

import numpy as np
import pytest
from scipy import stats
from sklearn import metrics

from trainer.learn.summary import summarise
from trainer.learn.validation import Predictions

RANDOM = np.random.default_rng(0)
Y = np.arange(70) % 3 == 0
P = (1 / (1 + np.exp(1.5 - 3 * Y - 1.3 * RANDOM.normal(size=70)))).round(2)


def test_figures_equal_scikit_learn():
    figures, y_pred = summarise(Predictions.of(P, 0.4, Y, np.arange(70))), P >= 0.4
    expected = {
        "accuracy": metrics.accuracy_score(Y, y_pred),
        "balanced_accuracy": metrics.balanced_accuracy_score(Y, y_pred),
        "auroc": metrics.roc_auc_score(Y, P),
        "sensitivity": metrics.recall_score(Y, y_pred),
        "specificity": metrics.recall_score(~Y, ~y_pred),
        "f1": metrics.f1_score(Y, y_pred),
        "brier": metrics.brier_score_loss(Y, P),
    }
    assert {name: figures[name] for name in expected} == pytest.approx(expected, abs=5e-4)
    assert list(figures["confusion"].values()) == metrics.confusion_matrix(Y, y_pred).ravel()[::-1].tolist()
    curve = figures["calibration"]
    assert sum(band["cases"] * band["observed"] for band in curve) == pytest.approx(Y.sum(), abs=0.05)
    assert curve[0]["predicted"] == pytest.approx(P[P < 0.2].mean(), abs=5e-4)


def brier(y, p, axis):
    return np.mean((p - y) ** 2, axis)


def auroc(y, p, axis):
    positives, negatives = y.sum(axis), (1 - y).sum(axis)
    return ((stats.rankdata(p, axis=axis) * y).sum(axis) - positives * (positives + 1) / 2) / (positives * negatives)


@pytest.mark.parametrize("figure", [brier, auroc])
def test_intervals_equal_scipys_bca_and_not_its_percentiles(figure):
    ours = summarise(Predictions.of(P, 0.4, Y, np.arange(70)), resamples=40_000)[f"{figure.__name__}_interval"]
    bca, percentile = (
        tuple(
            stats.bootstrap((Y * 1.0, P), figure, paired=True, method=m, n_resamples=40_000, rng=1).confidence_interval
        )
        for m in ("BCa", "percentile")
    )
    assert ours == pytest.approx(bca, abs=0.003)
    assert ours != pytest.approx(percentile, abs=0.003)


def test_more_rows_of_the_same_people_narrow_no_interval():
    once = Predictions.of(P, 0.4, Y, np.arange(70))
    assert summarise(once[np.repeat(np.arange(70), 2)]) == summarise(once)


def test_what_cannot_be_known_is_none():
    one_class = summarise(Predictions.of(P[Y], 0.4, Y[Y], np.arange(Y.sum())))
    assert one_class["auroc"] is one_class["specificity"] is one_class["auroc_interval"] is None
    assert one_class["sensitivity_interval"][0] < one_class["sensitivity"]
    one_person = summarise(Predictions.of([0.1, 0.9], 0.5, [0, 1], ["a", "a"]))
    assert (one_person["accuracy"], one_person["accuracy_interval"]) == (1, None)
    json.dumps([one_class, one_person], allow_nan=False)
