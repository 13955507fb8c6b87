import json
import signal
import subprocess
import sys
import sysconfig
from functools import partial
from pathlib import Path

import pytest

from benchmarks.accuracy.false_freezes import freezes
from benchmarks.accuracy.score import score
from benchmarks.cases import SETS
from benchmarks.recordings import readings
from edge.models.model import load_model
from trainer.cli import main

TRAIN = Path(sysconfig.get_path("scripts"), "kinegate-train")


@pytest.fixture
def train(monkeypatch, capsys):
    """Runs the command in this process, which has its libraries loaded already."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["kinegate-train", *map(str, arguments)])
        handler = signal.getsignal(signal.SIGTERM)
        with pytest.raises(SystemExit) as stop:
            main()
        signal.signal(signal.SIGTERM, handler)
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture(scope="module")
def out(public_set, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study") / "new"
    command = [TRAIN, "run", "freeze", public_set("tdcsfog"), "--out", folder, "--quick", "--jobs", "2"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("On ")
    assert "Folds" in done.stderr
    return folder


def test_a_study_beats_its_baselines_on_people_left_out(out):
    results = json.loads((out / "results.json").read_text())
    estimate, baselines = results["estimate"], results["baselines"]
    assert sum(fold["people"] for fold in estimate["folds"]) == estimate["people"]
    assert set(baselines) == {"majority", "age_and_sex", "freeze_index"}
    for figure in ("freeze_f1", "balanced_accuracy", "auroc"):
        assert estimate[figure] > max(baseline[figure] for baseline in baselines.values())
    for ours, index in zip(estimate["folds"], baselines["freeze_index"]["folds"], strict=True):
        assert ours["freeze_f1"] > index["freeze_f1"]
    assert estimate["freeze_f1"] >= 0.65
    assert estimate["freeze_f1_interval"][0] < estimate["freeze_f1"] < estimate["freeze_f1_interval"][1]


def test_the_report_opens_with_the_answer_and_needs_no_other_file(out):
    page = (out / "report.html").read_text()
    assert page.index("That is an F1 of") < page.index("<h2>")
    assert page.count("src=") == page.count('src="data:image/png') == 3
    assert "href=" not in page


def test_evaluate_gives_the_f1_that_the_public_scorer_gives_the_gateway(train, out, small_tdcsfog):
    figures = json.loads(train("evaluate", out / "model", small_tdcsfog, "--json")[1])
    model, cases = load_model(str(out / "model")), list(SETS["tdcsfog"](small_tdcsfog))
    events = [[event.model_dump() for event in freezes(readings(case), model)] for case in cases]
    assert figures["freeze_f1"] == pytest.approx(score(cases, events)["freeze_f1"], abs=0.0011)
    assert figures["freeze_f1"] > 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run frieze . --out out", "no study 'frieze'; choose from: freeze"),
        ("run freeze . --out out", "not a tdcsfog folder"),
        ("run freeze .", "--out"),
        ("run freeze . --out out --outcome age", "the freeze study takes no outcome"),
        ("run absent.toml . --out out", "cannot read absent.toml"),
        ("run diagnosis absent.csv --out out", "absent.csv"),
        ("run diagnosis absent.csv --out out --cluster nonsense://127.0.0.1", "no Dask scheduler answers"),
        ("run diagnosis absent.csv --out /dev/null/out", "/dev/null is not a folder"),
        ("evaluate absent .", "model 'absent'"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_nothing(train, arguments, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code, _, errors = train(*arguments.split())
    assert code in (1, 2)
    assert [cause in line for line in errors.splitlines()] == [True]
    assert not (tmp_path / "out").exists()


def test_without_the_extra_it_says_what_to_install():
    script = "import sys; sys.modules['skl2onnx'] = None; from trainer.cli import main; main()"
    command = [sys.executable, "-c", script, "run", "freeze", ".", "--out", "out"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert [".[train]" in line for line in done.stderr.splitlines()] == [True]


def test_ctrl_c_stops_cleanly_and_leaves_no_results(small_tdcsfog, tmp_path):
    arguments = [TRAIN, "run", "freeze", small_tdcsfog, "--out", tmp_path]
    heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # A background job inherits ignoring it.
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, preexec_fn=heed_ctrl_c) as process:
        next(line for line in process.stderr if line.startswith("Recordings"))
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
    assert not list(tmp_path.iterdir())


def test_a_cohorts_problems_get_a_line_each_in_the_files_order(train, tmp_path):
    rows = ["a,1.csv,lower_back,tug,1,PD", "a,2.csv,lower_back,tug,1,PD", "a,3.csv,lower_back,jump,1,DP"]
    rows = ["person,file,placement,test,trial,diagnosis", *rows, "b,4.csv,lower_back,tug,1,HC"]
    (tmp_path / "cohort.csv").write_text("\n".join(rows))
    code, _, errors = train("run", "diagnosis", tmp_path / "cohort.csv", "--out", tmp_path / "out")
    heading, classes, *lines = errors.splitlines()
    assert (code, heading.endswith("has 8 problems:"), "3 classes" in classes) == (1, True, True)
    assert [line.partition(":")[0] for line in lines] == [f"  line {number}" for number in (2, 3, 3, 4, 4, 4, 5)]
    assert "line 3: trial 1 of tug by 'a' is on line 2 too" in errors
    assert "line 4: diagnosis of 'a' is 'DP', but 'PD' on line 2" in errors
