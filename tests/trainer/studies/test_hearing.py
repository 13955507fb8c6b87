import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import linregress
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline

from edge.models.model import load_model
from edge.pipeline.pipeline import Pipeline
from protocols.errors import KinegateError
from protocols.samples import Stream
from trainer.cohorts.question import Question
from trainer.learn import regression_stack
from trainer.learn.nested import Design, nested, train
from trainer.learn.permutation import permutation_losses
from trainer.learn.regression_stack import ForestAic, stack_weights
from trainer.studies.hearing import study
from trainer.studies.hearing.features import audiogram_features, filled
from trainer.studies.hearing.table import read_audiograms
from trainer.studies.hearing.thresholds import ear_and_frequency, read_frequency
from trainer.studies.plan import Plan
from trainer.studies.recipe import Learner

HZ = (250, 500, 1000, 2000, 3000, 4000, 6000, 8000)
SRT = Question("srt_db", kind="number")


def clinic(seed=0, effect=0.15, people=60):
    """Speech follows the better ear. Another test of speech says nearly the same as the outcome."""
    random = np.random.default_rng(seed)
    left, right = 5 * np.round((random.uniform(0, 70, (2, people, 1)) + random.normal(10, 5, (2, people, 8))) / 5)
    srt = effect * np.minimum(left, right)[:, 1:6].mean(axis=1) + random.normal(0, 0.4, people)
    ears = {f"{name}_{hz}": ear[:, i] for name, ear in (("left", left), ("right", right)) for i, hz in enumerate(HZ)}
    about = {"person": range(people), "srt_db": srt, "test_b": srt + 0.01, "left_quicksin": 2 * srt}
    return pd.DataFrame(about | ears | {"flanker": random.normal(size=people)})


def saved(frame, folder):
    frame.to_csv(folder / "clinic.csv", index=False)
    return folder / "clinic.csv"


def run(frame, folder, **settings):
    forest = regression_stack.forest
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(regression_stack, "forest", lambda _, seed: forest(10, seed))
        patch.setattr(study, "QUICK_INNER_FOLDS", 2)
        plan = Plan(study="hearing", folds=2, **settings)
        study.run(saved(frame, folder), folder, plan, quick=True, jobs=1, cluster=None)
    return json.loads((folder / "results.json").read_text())


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hearing")
    return run(clinic(), folder, covariates=["Flanker"]), load_model(str(folder / "model"))


def test_a_planted_effect_is_found_in_the_better_ear(planted):
    results, _ = planted
    lead = results["estimate"]["r2"] - results["baselines"]["plain_forest"]["r2"]
    assert results["estimate"]["r2"] > 0.85
    assert results["lead_over_plain_forest"]["r2"] == pytest.approx(lead, abs=2e-3)
    assert next(iter(results["importance"]["features"])).startswith("audiogram.better.")
    assert results["importance"]["groups"]["covariates"]["lost"] < 0.02


def test_a_null_stays_null_beside_other_tests_of_speech(tmp_path):
    results = run(clinic(effect=0), tmp_path)
    assert results["estimate"]["r2"] < 0.1
    assert not results["clears_baselines"]


def test_the_model_scores_a_clinic_with_other_frequencies(planted, tmp_path):
    others = clinic(seed=1, people=20).drop(columns=["left_3000", "right_3000"]).assign(left_750=40, right_750=40)
    others.loc[0, others.columns.str.contains(r"_\d")] = np.nan
    found = study.evaluate(planted[1], saved(others, tmp_path), Plan(study="hearing"), jobs=1)
    assert (found["people"], found["abstained"]) == (19, 1)
    assert found["r2"] > 0.8
    short = others.loc[:, ~others.columns.str.contains("[468]000")]
    with pytest.raises(KinegateError, match="250 to 2000 Hz, and the model from 250 to 8000"):
        study.evaluate(planted[1], saved(short, tmp_path), Plan(study="hearing"), jobs=1)


def test_a_gateway_refuses_the_model_by_name(planted):
    with pytest.raises(KinegateError, match=r"model 'hearing'.*audiogram"):
        Pipeline(Stream(sensor="one", placement="lower_back"), models=[planted[1]])


def test_features_match_their_definitions():
    left, right = np.array([[10.0, 10, 10, 15, 20, 50, 30, 20]]), np.full((1, 8), 20.0)
    found = audiogram_features(left, right, HZ).iloc[0].rename(lambda name: name.removeprefix("audiogram."))
    line = linregress(np.log2(np.array(HZ) / 1000), left[0])
    expected = {
        **{"left.all_slope": line.slope, "left.all_intercept": line.intercept, "left.all_r2": line.rvalue**2},
        **{"mean.4000_hz": 35, "difference.4000_hz": 30, "better.4000_hz": 20, "worse.250_hz": 20, "left.mid_max": 20},
        **{"right.length": 100, "left.average": 21.25, "left.inflection_hz": 3000, "left.notch_index": 85 / 3 - 15},
        **{f"{ear}.notch{kind}": ear == "left" for ear in ("left", "right") for kind in ("", "_coles", "_wilson")},
    }
    assert found[list(expected)].tolist() == pytest.approx(list(map(float, expected.values())))


def test_extended_frequencies_have_a_line_of_their_own():
    ear = np.array([[10.0, 10, 10, 20, 50]])
    found = audiogram_features(ear, ear, (1000, 4000, 8000, 10_000, 20_000)).iloc[0]
    assert found[["audiogram.mean.standard_slope", "audiogram.mean.extended_slope"]].tolist() == pytest.approx([0, 30])


def test_a_gap_is_bridged_in_octaves_and_an_untested_ear_is_not():
    ears = filled(np.array([[10, np.nan, 30, 50], [10, np.nan, np.nan, 50]]), HZ[:4], HZ[:5])
    assert ears[0].tolist() == [10, 20, 30, 50, 50]
    assert np.isnan(ears[1]).all()


@pytest.mark.parametrize(
    ("cell", "level_db"),
    [
        *[
            ("NR", 105),
            ("no response", 105),
            ("n/r", 105),
            (">90", 95),
            ("90 NR", 95),
            ("NR (110 dB)", 115),
            ("95+", 100),
        ],
        *[("−5", -5), ("12,5", 12.5), ("40 dB HL", 40), ("DNT", np.nan), ("", np.nan)],
    ],
)
def test_cells_as_clinics_write_them(cell, level_db):
    assert read_frequency(8000, {"left": [cell]}, [2], [])[0].item() == pytest.approx(level_db, nan_ok=True)


def test_no_response_is_above_the_loudest_tone_that_anyone_heard():
    assert read_frequency(125, {"left": ["NR"], "right": ["100"]}, [2], [])[0].tolist() == [[105], [100]]


def test_headings():
    assert {ear_and_frequency(name) for name in ("r500", "right_ear_0.5khz", "500_hz_re_db_hl")} == {("right", 500)}
    assert {ear_and_frequency(name) for name in ("left_bc_500", "left_wrs_65", "left_65", "srt_left_500")} == {None}


@pytest.mark.parametrize(
    ("change", "covariates", "message"),
    [
        ({"left_500": 999}, [], "line 2: '999' in column left_500 is not from"),
        ({"left_500": "good"}, [], "line 2: 'good' in column left_500 is not a threshold"),
        ({"srt_db": "poor"}, [], "line 2: 'poor' in column srt_db is not a number"),
        ({"srt_db": "inf"}, [], "line 2: 'inf' in column srt_db is not a number"),
        ({"L 500 Hz": 5}, [], "same ear and frequency"),
        ({}, ["left_quicksin"], "would leak"),
        ({}, ["moca"], "no column 'moca'"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, change, covariates, message):
    with pytest.raises(KinegateError, match=message):
        read_audiograms(saved(clinic().assign(**change), tmp_path), SRT, covariates)


def test_weights_are_never_negative_and_sum_to_one():
    votes = np.random.default_rng(0).normal(size=(2000, 3))
    assert stack_weights(votes, votes @ [1.5, 0.5, -0.2]) == pytest.approx([0.75, 0.25, 0], abs=0.01)


class Witness(RegressorMixin, BaseEstimator):
    def fit(self, z, y, people):
        self.people_ = people
        return self


def test_selection_keeps_what_matters_and_what_it_is_told_to():
    x, people = np.random.default_rng(0).normal(size=(100, 15)), np.arange(100) // 2
    x[:, 0], y = 1, x[:, 3] + x[:, 7]  # A constant column is dropped first, which must not shift the others.
    trained = train(x, y, people, 0, Design({"one": Learner(make_pipeline(ForestAic([12]), Witness()))}))
    assert {3, 7, 12} <= set(trained.columns)
    assert len(trained.columns) < 8
    assert trained.model.people_.tolist() == people.tolist()


@pytest.mark.parametrize(("classes", "lost"), [(0, 2), (2, 1 / 2), (3, 2 / 3)])
def test_shuffling_the_one_cause_loses_what_theory_says(classes, lost):
    random = np.random.default_rng(0)
    y = np.arange(300) % classes if classes else random.normal(size=300)
    x, model = np.column_stack((y, random.normal(size=300))), LogisticRegression() if classes else LinearRegression()
    validation = nested(x, y, np.arange(300), classes, Design({"one": Learner(model)}, repeats=2))
    losses = permutation_losses(validation, x, {"cause": [0], "noise": [1]})
    assert [each.mean() for each in losses.values()] == pytest.approx([lost, 0], abs=0.05)
