import json

import numpy as np
import pandas as pd
import pytest

from edge.models.model import SHIPPED, load_model
from protocols.errors import KinegateError
from trainer.studies.diagnosis import feature_sets
from trainer.studies.diagnosis.study import evaluate, run
from trainer.studies.plan import Plan
from trainer.studies.recipe import words
from trainer.studies.recipe.columns import groupings, is_demographic

PEOPLE = 40
PLANTED = "tug.mean.turn.gyr_v.rms"
NAMES = [PLANTED, "tug.mean.turn.acc_ap+acc_v.cross_correlation", "tug.mean.whole.gyr_v.rms"]
NAMES += ["tug.mean.measures.duration_s", "tug.mean.measures.steps"]
MARKUP = "<b>$\\ill$</b>"
PLAN = Plan(study="diagnosis", outcome="dx", positive=MARKUP)


def cohort(seed):
    random, ill = np.random.default_rng(seed), np.arange(PEOPLE) % 2
    table = pd.DataFrame(random.normal(size=(PEOPLE, len(NAMES))), columns=NAMES)
    table[PLANTED] += 4 * ill
    return table.assign(
        person=["=1+1", *(f"p{number}" for number in range(1, PEOPLE))],
        dx=np.where(ill, MARKUP, "well"),
        age=60 + np.arange(PEOPLE) // 2,
        sex=np.arange(PEOPLE) // 2 % 2,
        stage=np.where(ill, 1 + np.arange(PEOPLE) // 20, np.nan),
    )


def evaluated(out, table, folder):
    table.to_csv(folder / "other.csv", index=False)
    return evaluate(load_model(str(out / "model")), folder / "other.csv", Plan(study="diagnosis"), jobs=1)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder, table = tmp_path_factory.mktemp("diagnosis"), cohort(0)
    pd.concat([table, table[-1:].assign(person="undiagnosed", dx="")]).to_csv(folder / "table.csv", index=False)
    small = {"name": "mine", "grid": 5, "folds": 2, "repeats": 1, "severity": "stage", "demographics": False}
    run(folder / "table.csv", folder, PLAN.model_copy(update=small), quick=False, jobs=1, cluster=None)
    return folder


@pytest.fixture(scope="module")
def results(out):
    return json.loads((out / "results.json").read_text())


def test_a_planted_feature_is_found_and_explained(results):
    assert results["estimate"]["people"] == PEOPLE
    assert results["clears_baselines"]
    assert set(results["baselines"]) == {"majority", "age_and_sex", "age"}
    assert next(iter(results["shap"])) == PLANTED
    assert next(iter(results["importance"]["channel"])) == "gyr_v"
    assert results["cohort"]["features"] == 2


def test_only_the_ablation_that_keeps_the_planted_feature_does_well(results):
    good = {name: figures["auroc"] > 0.85 for name, figures in results["ablations"].items()}
    assert good == {"unsegmented": False, "with_kinesiological_measures": True, "durations_alone": False}


def test_the_strata_and_the_sheet_add_up_to_the_confusion_matrix(out, results):
    confusion, levels = results["estimate"]["confusion"], results["strata"]["levels"]
    assert {level: each[MARKUP]["people"] for level, each in levels.items()} == {"1": 10, "2": 10, "not given": 0}
    assert sum(each[MARKUP]["right"] for each in levels.values()) == confusion["true_positives"]
    sheet = pd.read_csv(out / "predictions.csv")
    assert (sheet.truth == sheet.held_out_label).sum() == confusion["true_positives"] + confusion["true_negatives"]
    assert sheet.person[0] == "'=1+1"


def test_the_report_opens_with_the_answer_and_users_text_stays_text(out):
    page = (out / "report.html").read_text()
    assert page.index("better than the baselines do") < page.index("<h2>")
    assert page.count("src=") == page.count('src="data:image/png') == 7  # One test alone gets no bar.
    assert "undiagnosed" in page
    assert "<b>" not in page + (out / "model/card.md").read_text()


def test_evaluate_agrees_with_the_final_models_own_predictions(out, tmp_path):
    sheet = pd.read_csv(out / "predictions.csv")
    brier = ((sheet.final_probability - (sheet.truth == MARKUP)) ** 2).mean()
    assert evaluated(out, cohort(0), tmp_path)["brier"] == pytest.approx(brier, abs=6e-4)


def test_evaluate_counts_abstentions_and_leaves_out_a_third_class(out, tmp_path):
    table = cohort(1)
    table.loc[1:3, NAMES] = 1e6
    table.loc[4:5, "dx"] = "stroke"
    figures = evaluated(out, table, tmp_path)
    assert (figures["people"], figures["abstained"]) == (PEOPLE - 5, 3)
    assert "p4, p5" in figures["notes"][-1]
    assert figures["auroc"] > 0.9


def test_evaluate_gives_no_figure_when_nobody_is_scored(out, tmp_path):
    figures = evaluated(out, cohort(1).assign(**dict.fromkeys(NAMES, 1e6)), tmp_path)
    assert (figures["people"], figures["abstained"], figures["auroc"]) == (0, PEOPLE, None)


def test_an_unknown_severity_column_is_refused_before_any_work(out, tmp_path):
    plan = PLAN.model_copy(update={"severity": "nope"})
    with pytest.raises(KinegateError, match="no severity column 'nope'"):
        run(out / "table.csv", tmp_path / "out", plan, quick=True, jobs=1, cluster=None)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("low", "by_age", "clears"), [(0.7, 0.6, True), (0.7, 0.75, False), (0.45, 0.4, False)])
def test_the_answer_claims_only_what_the_intervals_show(results, low, by_age, clears):
    estimate = results["estimate"] | {f"{name}_interval": [low, 1] for name in words.chance(results)}
    changed = results | {"estimate": estimate, "baselines": {"age": dict.fromkeys(words.chance(results), by_age)}}
    assert words.clears_baselines(changed) == clears
    assert words.answer(changed).startswith("The model tells" if clears else "This study does not show")


def test_a_users_own_columns_have_no_ablations_and_are_their_own_groups():
    table = pd.DataFrame(np.eye(3), columns=["a", "b.c", "person.age"])
    assert feature_sets.ablations(table, demographics=True) == {}
    assert groupings(["a", "b.c"]) == {"feature": {"a": [0], "b.c": [1]}}


def test_each_test_is_tried_alone_with_the_demographics():
    tug, walk = "tug.1.turn.gyr_v.rms", "walk_u_turn.1.turn.gyr_v.rms"
    sets = feature_sets.ablations(pd.DataFrame(np.eye(3), columns=[tug, walk, "person.age"]), demographics=True)
    assert sets == {"tug_alone": [tug, "person.age"], "walk_u_turn_alone": [walk, "person.age"]}


def test_the_shipped_model_uses_movement_alone_and_carries_its_terms():
    assert not any(map(is_demographic, load_model("walk-pd").manifest.features))
    assert "CC BY 4.0" in " ".join((SHIPPED / "walk-pd/card.md").read_text().split())
