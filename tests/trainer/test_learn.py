import numpy as np
import pytest
from sklearn import metrics
from sklearn.linear_model import LogisticRegression

from protocols import KinegateError
from trainer.cohorts.tdcsfog import read_tdcsfog
from trainer.export import export
from trainer.learn.folds import folds_by_person
from trainer.report import page
from trainer.studies.freeze.figures import WindowPredictions, sample_figures
from trainer.studies.freeze.fit import DOMAIN, FEATURES
from trainer.studies.freeze.study import predict_fold
from trainer.studies.freeze.table import Table, window_table

RANDOM = np.random.default_rng(0)
PERSON = RANDOM.choice(list("abcdefghijkl"), 300)
TRUTH = RANDOM.random(300) < 0.3
SCORE = TRUTH + RANDOM.normal(size=300)


def test_every_person_is_left_out_whole_and_once():
    folds = list(folds_by_person(PERSON, TRUTH * 1.0, 5))
    assert (np.sum(folds, axis=0) == 1).all()
    assert sum(len(set(PERSON[fold])) for fold in folds) == 12


def test_too_few_people_with_the_outcome_are_refused():
    with pytest.raises(KinegateError, match="need 5 people with the outcome, not 1"):
        folds_by_person(PERSON, (PERSON == "a") * 1.0, 5)


def test_the_figures_equal_scikit_learns():
    figures = sample_figures(WindowPredictions(PERSON, TRUTH * 3.0, ~TRUTH * 3.0, SCORE, SCORE > 0.5))
    assert figures["auroc"] == round(metrics.roc_auc_score(TRUTH, SCORE), 3)
    assert figures["f1"] == round(metrics.f1_score(TRUTH, SCORE > 0.5), 3)
    assert figures["balanced_accuracy"] == round(metrics.balanced_accuracy_score(TRUTH, SCORE > 0.5), 3)


def test_what_one_class_cannot_show_is_none():
    figures = sample_figures(WindowPredictions(PERSON, np.zeros(300), np.ones(300), SCORE, np.zeros(300, bool)))
    assert [figures[name] for name in ("auroc", "f1", "f1_interval", "specificity")] == [None, None, None, 1]


def test_the_labels_of_people_left_out_cannot_reach_their_predictions(small_tdcsfog):
    table = window_table(read_tdcsfog(small_tdcsfog)[0], FEATURES, DOMAIN)
    left_out = next(folds_by_person(table.person, table.frozen, 5))
    flipped = [
        cut._replace(frozen=cut.samples - cut.frozen) if cut.recording.person in table.person[left_out] else cut
        for cut in table.recordings
    ]
    np.testing.assert_equal(*(predict_fold(left_out, each, quick=True) for each in (table, Table(flipped))))


def test_an_export_that_disagrees_with_its_classifier_fails(monkeypatch):
    about = {"name": "x", "task": "freeze", "window_s": 4, "features": FEATURES[:1], "domain": DOMAIN, "threshold": 0.5}
    rows = SCORE[:, np.newaxis]
    classifier = LogisticRegression().fit(rows, TRUTH)
    assert export(classifier, rows, about)[0].features == FEATURES[:1]
    predict_proba = classifier.predict_proba
    monkeypatch.setattr(classifier, "predict_proba", lambda rows: predict_proba(rows) + 1e-4)
    with pytest.raises(KinegateError, match="off by up to"):
        export(classifier, rows, about)


def test_names_stay_text_in_a_report():
    name = "<script>"
    assert name not in page.page(name, name, {name: [page.table([[name]]), page.bullets([name]), page.paragraph(name)]})
