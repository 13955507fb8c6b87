import json
from math import inf, isnan, nan

import pytest

from edge.models.model import load_model
from edge.models.needs import is_computable
from edge.models.prediction import influences, predict
from edge.models.trial_features import describe, trial_features
from protocols import KinegateError
from tests.rigs.streams import events_of, only, recording
from tests.rigs.trial_models import write_trial_model

RANGES = dict.fromkeys("abcd", (0, 10)) | {"person.age": (50, 80)}
USUAL = dict.fromkeys("abcd", 5) | {"person.age": 65}


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("tug.1.turn.acc_ap+acc_v.coherence", ("tug", "1", "turn", "acc_ap+acc_v", "coherence")),
        ("walk_30s.mean.whole.acc_v.rms", ("walk_30s", "mean", "whole", "acc_v", "rms")),
        ("tug.2.measures.duration_s", ("tug", "2", "measures", None, "duration_s")),
        ("person.age", (None, None, None, None, "person.age")),
        ("tug.3.turn.acc_v.rms", (None, None, None, None, "tug.3.turn.acc_v.rms")),
    ],
)
def test_a_name_is_taken_apart(name, parts):
    assert describe(name) == parts


def test_a_row_holds_each_trial_and_their_mean():
    one, two = (
        only(events_of(recording("gwalk", name), test="tug", with_features=True), "trial")[0]
        for name in ("tug1", "tug2")
    )
    row = trial_features({"tug": [one, two]})
    assert row["tug.2.turn.acc_v.rms"] == two.segments[2].features["acc_v.rms"]
    assert row["tug.mean.whole.acc_v.rms"] == (one.features["acc_v.rms"] + two.features["acc_v.rms"]) / 2
    assert row["tug.1.whole.acc_v.rms"] != row["tug.1.turn.acc_v.rms"]
    assert all(map(is_computable, row))

    unfit = one.model_copy(update={"missing": ["no turn"], "segments": [], "measures": {}, "features": None})
    row = trial_features({"tug": [unfit, two]})
    assert isnan(row["tug.1.measures.duration_s"])
    assert row["tug.mean.measures.duration_s"] == row["tug.2.measures.duration_s"] == two.measures["duration_s"]


@pytest.mark.parametrize(
    ("changes", "label"),
    [({"a": 9}, "pd"), ({"a": 1}, "control"), ({}, "pd"), ({"a": nan, "b": 1}, "control"), ({"a": 30}, "pd")],
)
def test_a_verdict_is_the_closed_form(tmp_path, changes, label):
    expected = write_trial_model(tmp_path, RANGES)(USUAL | changes)
    prediction = predict(load_model(str(tmp_path)), USUAL | changes)
    assert (prediction.probability, prediction.label, prediction.abstained) == (
        pytest.approx(expected, abs=1e-6),
        label,
        None,
    )
    assert prediction.probabilities == pytest.approx({"control": 1 - expected, "pd": expected}, abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"person.age": nan}, "the wearer's age"),
        ({"person.age": 12}, "person.age is 12, far outside the 50 to 80"),
        ({"a": nan, "b": inf, "c": 1e300}, "3 of its 5 features could not be measured"),
        ({"b": 21, "c": -11}, "b is 21, far outside the 0 to 10"),
    ],
)
def test_it_abstains_on_features_unlike_its_own(tmp_path, changes, reason):
    write_trial_model(tmp_path, RANGES)
    prediction = predict(load_model(str(tmp_path)), USUAL | changes)
    assert (prediction.probability, prediction.label) == (None, None)
    assert reason in prediction.abstained


def test_the_least_typical_feature_weighs_most(tmp_path):
    closed_form, person = write_trial_model(tmp_path, RANGES), USUAL | {"b": 6, "c": 1}
    first, second = influences(load_model(str(tmp_path)), person)
    assert (first.feature, first.value, first.typical, second.feature) == ("c", 1, 5, "b")
    assert first.effect == pytest.approx(closed_form(person) - closed_form(person | {"c": 5}), abs=1e-4)


def test_a_graph_that_disagrees_is_not_exported(tmp_path):
    with pytest.raises(KinegateError, match="off by up to 2e-05"):
        write_trial_model(tmp_path / "model", RANGES, error=2e-5)
    assert not (tmp_path / "model").exists()


@pytest.mark.parametrize(
    ("trial", "done", "needed"), [("1", {}, 1), ("2", {}, 2), ("mean", {}, 2), ("mean", {"tug": 1}, 1)]
)
def test_a_manifest_asks_for_the_trials_that_its_features_use(tmp_path, trial, done, needed):
    write_trial_model(tmp_path, {f"tug.{trial}.measures.steps": (5, 20)}, trials=done)
    assert load_model(str(tmp_path)).manifest.trials == {"tug": needed}


def test_a_manifest_with_too_few_typical_values_is_refused(tmp_path):
    write_trial_model(tmp_path, RANGES)
    path = tmp_path / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"typical": [1]}))
    with pytest.raises(KinegateError, match="one typical value"):
        load_model(str(tmp_path))
