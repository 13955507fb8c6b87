import json
import shutil

import numpy as np
import pandas as pd
import pytest

from edge.clinical.change import load_changes
from edge.models.model import load_model
from protocols.errors import KinegateError
from tests.rigs.command import kinegate
from tests.rigs.recordings import cases
from trainer.cohorts.load import open_cohort
from trainer.studies.plan import Plan
from trainer.studies.reliability.agreement import agreement, icc
from trainer.studies.reliability.changes import joined
from trainer.studies.reliability.study import evaluate, run

PLAN = Plan(study="reliability", folds=2)


def studied(data, out, **settings):
    if isinstance(data, pd.DataFrame):
        data.to_csv(out / "clinic.csv", index=False)
        data = out / "clinic.csv"
    answer = run(data, out, PLAN.model_copy(update=settings), quick=True, jobs=1, cluster=None)
    return answer, json.loads((out / "results.json").read_text())


def trials(people=40, seed=0):
    """Only the first trial shows who is ill. `steady` has an ICC of 0.9, and `noise` none."""
    random, person = np.random.default_rng(seed), np.repeat(np.arange(people), 2)
    trial, ill = np.tile([1, 2], people), person % 2
    steady, shows, noise = random.normal(size=(3, 2 * people))
    steady += 20 + 3 * random.normal(size=people)[person]
    about = {"person": person, "trial": trial, "diagnosis": np.where(ill, "PD", "healthy")}
    return pd.DataFrame(about | {"steady": steady, "shows": shows + 6 * ill * (trial == 1), "noise": noise})


def test_the_icc_is_that_of_shrout_and_fleiss():
    ratings = np.array([[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]], float)
    assert round(icc(ratings)[0], 2) == 0.29
    assert icc(ratings) == pytest.approx((0.289764, 0.018787, 0.761084), abs=1e-6)  # From pingouin 0.7.
    assert icc(1e6 + ratings / 1e3) == pytest.approx(icc(ratings), abs=1e-6)


def test_the_interval_holds_the_true_icc_19_times_in_20():
    random = np.random.default_rng(0)
    found = [icc(random.normal(size=(25, 1)) + random.normal(size=(25, 2))) for _ in range(500)]
    assert np.mean([low < 0.5 < high for _, low, high in found]) == pytest.approx(0.95, abs=0.025)


def test_a_known_error_is_recovered():
    random = np.random.default_rng(1)
    pairs = random.normal(50, 3, (20_000, 1)) + random.normal(size=(20_000, 2))
    found = agreement(pairs)
    wanted = {"icc": 0.9, "sem": 1, "mdc": 2.772, "mdc_pct": 5.544, "lower_limit": -2.772, "upper_limit": 2.772}
    assert {name: found[name] for name in wanted} == pytest.approx(wanted, rel=0.02)
    slower = agreement(pairs[:, :1] * [1, 1.1])
    assert (slower["relative_change_pct"], slower["bias"]) == pytest.approx((10, 5), rel=0.01)
    assert slower["icc"] < 0.5  # Though the correlation is 1.


def test_odd_pairs_give_no_nan():
    assert agreement(np.ones((9, 2))) is agreement(np.array([[1, 2]] * 4 + [[1, np.nan]])) is None
    for pairs in ([[0, 1]] * 6, [[0, 1], [1, 0]] * 3, [[value, value] for value in range(-3, 3)]):
        json.dumps(agreement(np.array(pairs, float)), allow_nan=False)


def test_an_effect_in_the_first_trial_alone_is_told_from_the_null_in_the_second(tmp_path):
    _, results = studied(trials().sample(frac=1, random_state=0), tmp_path)
    found = results["reliability"]["trials"]
    assert found["measures"]["steady"]["everyone"]["icc"] > 0.8
    low, high = found["measures"]["noise"]["class PD"]["icc_interval"]
    assert low < 0 < high
    models = found["models"]["everyone"]
    assert min(models["first"]["auroc"], models["both"]["auroc"], results["estimate"]["auroc"]) > 0.95
    assert models["second"]["auroc"] < 0.72
    trials(4, seed=1).to_csv(tmp_path / "others.csv", index=False)
    assert evaluate(load_model(str(tmp_path / "model")), tmp_path / "others.csv", PLAN, jobs=1)["auroc"] == 1


def test_with_no_outcome_no_model_is_fitted_and_visits_are_not_mixed(tmp_path):
    repeated = trials().drop(columns="diagnosis").assign(visit=2)
    earlier = repeated[repeated["trial"] == 1].assign(visit=1, steady=99.0)
    answer, results = studied(pd.concat([earlier, repeated]), tmp_path)
    assert "No model was fitted, since the data has no outcome" in answer
    assert "estimate" not in results
    assert not (tmp_path / "model").exists()
    changes = load_changes(tmp_path)
    assert changes.find("steady").absolute == pytest.approx(2.77, rel=0.25)
    assert changes.find("noise").relative_pct is None
    other = changes.model_copy(update={"sources": {"other": ""}})
    assert joined([changes, other]).changes == changes.changes


def test_a_32_foot_walk_is_two_halves_without_its_middle_turn(tmp_path):
    pace = np.arange(1.0, 7)
    times = {"walk_1": 2, "turn_1": 1, "walk_2": 2, "turn_2": 50, "walk_3": 2, "turn_3": 2, "walk_4": 2}
    columns = {f"walk_32ft.1.measures.{name}_duration_s": pace * time for name, time in times.items()}
    _, results = studied(pd.DataFrame({"person": list("abcdef")} | columns), tmp_path)
    measures = results["reliability"]["walk_32ft halves"]["measures"]
    changes = {name: each["everyone"]["relative_change_pct"] for name, each in measures.items()}
    assert changes == {"duration_s": 20, "walk_out_duration_s": 0, "turn_duration_s": 100, "walk_back_duration_s": 0}


def test_single_trials_are_refused(tmp_path):
    with pytest.raises(KinegateError, match="5 people have twice"):
        studied(trials().query("trial == 1"), tmp_path)


@pytest.mark.parametrize(("name", "recordings", "people"), [("ipol", 80, 14), ("pocket-tug", 167, 17)])
def test_the_sets_with_no_outcome_are_read_in_the_right_units(public_set, name, recordings, people):
    cohort, problems = open_cohort(public_set(name))
    assert (len(cohort.rows), cohort.rows["person"].nunique(), problems) == (recordings, people, [])
    assert cohort.rows["height_m"].dropna().between(1.4, 2.1).all()
    (readings,) = cohort.read(cohort.folder / cohort.rows["file"][0])
    assert (len(readings.time_s) / np.ptp(readings.time_s)) == pytest.approx(100, rel=0.15)
    assert 100 < np.abs(readings.values[:, 3:]).max() < 700


def test_recordings_give_a_model_and_changes_that_the_gateway_uses(public_set, tmp_path, monkeypatch):
    monkeypatch.setenv("KINEGATE_HOME", str(tmp_path))
    cohort, _ = open_cohort(public_set("voisard"))
    rows = cohort.rows[
        cohort.rows["person"].isin(
            cohort.rows.dropna(subset="parkinsons").groupby("parkinsons")["person"].unique().str[:5].explode()
        )
    ]
    for file in rows.groupby("person").head(2)["file"]:
        shutil.copytree((cohort.folder / file).parent, (tmp_path / "set" / file).parent)
    _, results = studied(tmp_path / "set", tmp_path, ablations=False)
    assert set(results["reliability"]) == {"walk_u_turn", "walk_u_turn halves"}
    files = [case.write(tmp_path) for case in cases("ipol")[:2]]
    own = "--model", tmp_path / "model", "--detectable-change", tmp_path
    done = kinegate("analyze", *files, "--placement", "lower_back", "--test", "walk_u_turn", "--json", *own)
    events = [json.loads(line) for line in done.stdout.splitlines()]
    assert any(event["type"] == "score" and event["probability"] is not None for event in events)
    (judged,) = (event["beyond_noise"] for event in events if event.get("kind") == "difference")
    assert "turn_mean_rate_dps" in judged
    assert "speed_mps" not in judged  # The shipped file has it, and a gyroscope's cannot.
