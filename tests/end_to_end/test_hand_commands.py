"""Two wrists through the commands."""

import shutil

import pytest

from edge.models.model import Model, load_model
from protocols import parse_event
from tests.rigs.command import kinegate, running, write_config
from tests.rigs.mosquitto import Mosquitto, subscribe
from tests.rigs.wrists import save, wrist
from trainer.cohorts.pads import SIDES, TRIALS, Part
from trainer.studies import find_plan, find_study

PEOPLE = ("003", "005")  # Healthy, and with Parkinson's.


@pytest.fixture
def pads(public_set, tmp_path):
    whole, few = public_set("pads") / "preprocessed", tmp_path / "pads/preprocessed"
    (few / "movement").mkdir(parents=True)
    shutil.copy(whole / "file_list.csv", few)
    for person in PEOPLE:
        shutil.copy(whole / f"movement/{person}_ml.bin", few / "movement")
    return few.parent


async def test_a_subscriber_hears_the_score_that_evaluate_gives(pads, tmp_path, kinegate_home, monkeypatch):
    name = "hand-pd"
    model, evaluated, probabilities = load_model(name), [], Model.probabilities
    monkeypatch.setattr(Model, "probabilities", lambda *row: evaluated.append(probabilities(*row)) or evaluated[-1])
    study = model.manifest.task
    assert find_study(study).evaluate(model, pads, find_plan(study), jobs=1)["people"] == len(evaluated) == 2

    arguments = []
    for side in SIDES:
        for test, trial in TRIALS:
            (readings,) = Part(test, trial, side)(pads / f"preprocessed/movement/{PEOPLE[1]}_ml.bin")
            arguments += [save(tmp_path / f"{side}-{test}-{trial}.csv", readings), f"--test={test}", f"--side={side}"]
    with Mosquitto(tmp_path) as broker:
        write_config(kinegate_home, {"url": broker.url})
        async with (
            subscribe(broker.url) as heard,
            running("replay", *arguments, "--placement=wrist", "--speed=0") as replay,
        ):
            await heard.until_status("offline")
            assert await replay.wait() == 0
    (score,) = [event for event in heard.events if event.get("model") == name]
    assert score["probability"] == pytest.approx(evaluated[1][1], abs=1e-6)
    assert score["probability"] != pytest.approx(evaluated[0][1], abs=1e-3)
    assert sum(event["type"] == "asymmetry" for event in heard.events) == len(TRIALS)


def test_analyze_pairs_a_left_file_with_a_right_one(tmp_path):
    files = [save(tmp_path / f"{size}.csv", wrist(10, (0, 10, 2, size))) for size in (90, 30)]
    done = kinegate("analyze", *files, "--placement=hand", "--test=pronation", "--side=left", "--side=Right", "--json")
    events = [parse_event(line) for line in done.stdout.splitlines()]
    assert (done.returncode, done.stderr) == (0, "")
    assert [event.type for event in events] == ["hand_task", "trial", "hand_task", "asymmetry", "trial"]
    assert events[3].asymmetry_pct["amplitude_deg"] == pytest.approx(-50, abs=1)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--placement=wrist", "--side=up"], "not a side"),
        (["--placement=wrist", "--side=left", "--side=right"], "2 sides for 1 files"),
        (["--placement=pocket", "--side=left"], "only a wrist or hand has a side"),
    ],
)
def test_a_wrong_side_is_refused(options, said):
    done = kinegate("analyze", "any.csv", *options)
    assert done.returncode == 2
    assert said in " ".join(done.stderr.replace("│", "").split())
