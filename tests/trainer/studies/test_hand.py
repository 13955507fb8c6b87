import json

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from edge.models.model import load_model
from protocols.errors import KinegateError
from trainer.cohorts import tapping
from trainer.cohorts.magnetometer import read_magnetometer
from trainer.studies import find_study
from trainer.studies.hand import models, questions
from trainer.studies.hand.comparisons import compare
from trainer.studies.hand.models import forest_settings
from trainer.studies.hand.recordings import load
from trainer.studies.hand.study import evaluate, run
from trainer.studies.plan import PAPER_FORESTS, Plan
from trainer.studies.recipe import Run

PLAN = Plan(study="hand")
HEADER = "time_s,acc_x_mps2,acc_y_mps2,acc_z_mps2,gyr_x_dps,gyr_y_dps,gyr_z_dps,mag_x_ut,mag_y_ut,mag_z_ut"
TIME_S = np.arange(600) / 100


def recording(test, score, random):
    """A higher score makes pronation smaller. At rest it shows in the magnetometer alone."""
    values = random.normal([0, 0, 9.81, 0, 0, 0, 20, 0, 40], [0.05] * 3 + [0.5] * 6, (len(TIME_S), 9))
    if test == "pronation":
        values[:, 5] += (400 - 100 * score) * random.uniform(0.9, 1.1) * np.sin(2 * np.pi * 2 * TIME_S)
    else:
        values[:, 8] += 3 * score * np.sin(2 * np.pi * 5 * TIME_S)
    return np.column_stack((TIME_S, values))


def cohort(folder, people, seed, tests=("pronation", "rest")):
    random, rows = np.random.default_rng(seed), []
    for test in tests:
        for side in ("L", "right"):
            for person, score in enumerate(random.permutation(np.resize([0, 1, 2, 0, 3], people))):
                file = f"{person}_{test}_{side}.csv"
                np.savetxt(folder / file, recording(test, score, random), "%.3f", ",", header=HEADER, comments="")
                rows.append((person, file, "hand", test, 1, side, score))
    table = pd.DataFrame(rows, columns=["person", "file", "placement", "test", "trial", "side", "score"])
    table.to_csv(folder / "cohort.csv", index=False)
    return folder / "cohort.csv"


@pytest.fixture(autouse=True)
def small_forests_and_one_cache(kinegate_home, scored, monkeypatch):
    monkeypatch.setenv("KINEGATE_HOME", str(scored.parent / "home"))
    monkeypatch.setattr(models, "FIRST", [models.FIRST[0] | {"n_estimators": 15}])


@pytest.fixture(scope="module")
def scored(tmp_path_factory):
    return cohort(tmp_path_factory.mktemp("scored"), 25, 0)


@pytest.fixture(scope="module")
def others(tmp_path_factory):
    return cohort(tmp_path_factory.mktemp("others"), 5, 1, ["pronation"])


def ran(data, out, **settings):
    run(data, out, PLAN.model_copy(update=settings), quick=True, jobs=1, cluster=None)
    return json.loads((out / "results.json").read_text()), load_model(str(out / "model"))


def test_each_severity_recipe_finds_a_planted_effect_and_not_a_null(scored, tmp_path):
    results, model = ran(scored, tmp_path, folds=2)
    for score_as, key, found, null in (
        ("non_zero", "auroc", 0.9, 0.7),
        ("classes", "auroc", 0.9, 0.7),
        ("number", "r2", 0.6, 0.2),
    ):
        planted, nothing = (results["items"][test][score_as]["rows"][0] for test in ("pronation", "rest"))
        assert planted["forest"][key] > found
        assert planted["sensors"] == "acc+gyr+mag"
        without_magnetometer = results["items"]["rest"][score_as]["rows"][-1]
        assert nothing["forest"][key] > found
        assert without_magnetometer["sensors"] == "acc+gyr"
        assert max(without_magnetometer[name][key] for name in ("forest", "svm")) < null
    assert results["task_recognition"]["rows"][0]["forest"]["balanced_accuracy"] > 0.95
    assert results["as_published"]["people"] == 25
    assert not any("mag_" in name for name in model.manifest.features)


@pytest.mark.parametrize(
    ("score_as", "key", "cases"), [("non_zero", "auroc", 10), ("classes", "auroc", 6), ("number", "r2", 6)]
)
def test_a_model_of_scores_holds_on_other_hands(scored, others, tmp_path, score_as, key, cases, monkeypatch):
    monkeypatch.setattr(questions, "TITLES", {score_as: questions.TITLES[score_as]})  # The others are tested above.
    _, model = ran(scored, tmp_path, where={"test": "pronation"}, score_as=score_as, folds=2)
    figures = find_study(model.manifest.task).evaluate(model, others, PLAN, jobs=1)
    assert (figures["cases"], figures["abstained"]) == (cases, 0)
    assert figures[key] > 0.6
    if score_as != "non_zero":
        pd.read_csv(others).assign(score=0).to_csv(others.with_name("well.csv"), index=False)
        with pytest.raises(KinegateError, match="no pronation with a score above zero"):
            evaluate(model, others.with_name("well.csv"), PLAN, jobs=1)


def test_only_combinations_with_the_telling_sensor_do_well(scored, tmp_path):
    plan = PLAN.model_copy(update={"folds": 2, "repeats": 1, "where": {"test": "rest"}})
    table = questions.item(load(scored, plan, 1).each, "rest", "non_zero")
    rows = compare(Run(tmp_path, plan), table, "Rest")["rows"]
    assert len({(row["features"], row["sensors"]) for row in rows}) == 14
    assert [row["forest"]["auroc"] > 0.85 for row in rows] == ["mag" in row["sensors"] for row in rows]


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("score", 7, "is 7; give 0, 1, 2, 3 or 4"),
        ("side", "both", "line 2: side is 'both'"),
        ("test", "tug", "tug is not measured at the hand"),
    ],
)
def test_a_wrong_cell_is_named(scored, column, value, message):
    table = pd.read_csv(scored)
    table.loc[0, column] = value
    table.to_csv(scored.with_name("wrong.csv"), index=False)
    with pytest.raises(KinegateError, match=message):
        load(scored.with_name("wrong.csv"), PLAN, 1)


def test_an_unscored_recording_does_not_borrow_its_persons_score(scored):
    table = pd.read_csv(scored).query("side == 'L'")
    table.assign(score=table.score.where(table.test == "rest")).to_csv(scored.with_name("some.csv"), index=False)
    assert set(load(scored.with_name("some.csv"), PLAN, 1).each.about["test"]) == {"rest"}


def test_a_slow_magnetometer_is_interpolated_but_not_across_a_gap(tmp_path):
    lines = [f"{5 + n / 100},0" + (f",{n},0,0" if n % 10 == 0 and n <= 300 else ",,,") for n in range(600)]
    (tmp_path / "a.csv").write_text("\n".join(["time_s,gyr_x_dps,mag_x_ut,mag_y_ut,mag_z_ut", *lines]))
    assert read_magnetometer(tmp_path / "a.csv", 1, 3)[:, 0] == pytest.approx(np.arange(100, 300))
    assert read_magnetometer(tmp_path / "a.csv", 1, 5) is None


def test_the_papers_whole_grid_can_be_had(monkeypatch):
    monkeypatch.undo()
    assert len({tuple(sorted(each.items())) for each in forest_settings(PAPER_FORESTS)}) == 29 * 4 * 3 * 3


def test_the_tapping_sets_trials_stay_with_their_person(tmp_path):
    random = np.random.default_rng(0)
    for group, size_rad_s in (("CTRL", 12), ("PD", 6), ("PSP", 2)):
        (tmp_path / "DATA" / group).mkdir(parents=True)
        for number in range(10):
            axes = np.outer([0.2, 1, 0], size_rad_s * np.sin(np.arange(1300) / 10)) + random.normal(0, 0.1, (3, 1300))
            fields = {"fs": 200, **{f"gyroIndex{name}": axis for name, axis in zip("XYZ", axes, strict=True)}}
            savemat(tmp_path / "DATA" / group / f"{group}A{number // 2}_{1 + number % 2}.mat", fields)
    (readings,) = tapping.read_recording(tmp_path / "DATA/PSP/PSPA4_2.mat")
    assert readings.values[:, 3:] == pytest.approx(np.degrees(axes.T))
    assert readings.time_s[200] == 1
    (tmp_path / "DATA/PD/PDA0_3.mat").write_text("cut short")

    results, model = ran(tmp_path, tmp_path / "out", folds=3)
    assert results["cohort"]["people_by_class"] == {"healthy": 5, "parkinsons": 5, "psp": 5}
    assert any("PDA0_3.mat cannot be read" in note for note in results["cohort"]["notes"])
    assert results["estimate"]["auroc"] > 0.95
    assert model.manifest.trials == {"tapping": 2}
    figures = find_study(model.manifest.task).evaluate(model, tmp_path, PLAN, jobs=1)
    assert (figures["people"], figures["balanced_accuracy"]) == (15, 1)
