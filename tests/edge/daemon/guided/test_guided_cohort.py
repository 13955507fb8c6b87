import csv
import json

import pytest

from edge.storage.trials import erase_trials, export_cohort, kept_trials
from protocols import KinegateError
from tests.rigs.guided import BACK, WRISTS, clinic
from tests.rigs.streams import only
from tests.rigs.wrists import wrist
from trainer.cohorts.load import load_table, open_cohort

AWKWARD = '=p2, "é"/../#'


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


async def test_guided_trials_become_a_cohort_with_the_measures_that_were_published(
    broker, kinegate_home, tmp_path, tugs
):
    async with clinic(broker, kinegate_home, BACK, WRISTS[0]) as lab:
        lab.start("p1", "tug", outcomes={"diagnosis": "PD", "hoehn_yahr": 2.0}, age=71.0, sex="female", height_m=1.62)
        await lab.play(back=tugs[0])
        lab.guide.retry()
        await lab.play(back=tugs[1])
        lab.start(AWKWARD, "tug", outcomes={"diagnosis": "healthy"})
        await lab.play(back=tugs[1])
        lab.start("p1", "rest")
        await lab.play(left=wrist(12, (0, 12, 5, 2)))
    kept = list((kinegate_home / "trials").rglob("*"))
    assert {path.stat().st_mode & 0o777 for path in kept} == {0o700, 0o600}
    assert all(path.stem.replace("-", "").isalnum() for path in kept)

    out, of_wrists = tmp_path / "out/cohort.csv", tmp_path / "out/cohort-wrist.csv"
    assert export_cohort(kinegate_home, out) == {out: 3, of_wrists: 1}
    assert [(row["person"], row["trial"]) for row in rows_of(out)] == [("p1", "1"), ("p1", "2"), (f"'{AWKWARD}", "1")]
    assert [(row["side"], row["diagnosis"]) for row in rows_of(of_wrists)] == [("left", "")]
    assert open_cohort(of_wrists)[1] == []
    with pytest.raises(KinegateError, match="exists"):
        export_cohort(kinegate_home, out)

    assert [erase_trials(kinegate_home, name) for name in ("p1", "p1", "..", AWKWARD)] == [3, 0, 0, 1]
    assert not list((kinegate_home / "trials").iterdir())

    table = load_table(out, None, jobs=1, for_training=False)
    first, second = only(lab.events, "trial")[:2]
    p1 = list(table.about["person"]).index("p1")
    assert (table.about.iloc[p1]["diagnosis"], table.features.iloc[p1]["person.age"]) == ("PD", 71)
    for number, trial in ((1, first), (2, second)):
        for name in ("duration_s", "steps", "speed_mps"):
            assert table.features.iloc[p1][f"tug.{number}.measures.{name}"] == trial.measures[name]


async def test_simulated_trials_never_reach_a_cohort(broker, kinegate_home, tmp_path, tugs):
    async with clinic(broker, kinegate_home, BACK, simulated=True) as lab:
        lab.start("p1", "tug")
        assert (await lab.play(back=tugs[0])).trials[0].simulated
    with pytest.raises(KinegateError, match="no guided trials of real people"):
        export_cohort(kinegate_home, tmp_path / "cohort.csv")


@pytest.mark.parametrize(("version", "reason"), [(2, "from a newer Kinegate: upgrade"), (1, "missing or damaged")])
def test_a_trial_whose_note_cannot_be_read_is_left_out_with_the_reason(tmp_path, caplog, version, reason):
    (folder := tmp_path / "trials/someone").mkdir(parents=True)
    (folder / "tug.kinegate").touch()
    (folder / "tug.json").write_text(json.dumps({"version": version}))
    assert kept_trials(tmp_path) == []
    assert reason in caplog.text
