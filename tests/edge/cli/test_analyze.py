"""`kinegate analyze`, in this process for speed. tests/end_to_end runs it as a process of its own."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from edge.cli import progress, workers
from edge.cli.commands import app
from edge.cli.pictures import headlines
from firmware_bridge import simulator
from protocols import parse_event
from protocols.clinical import TUG_PHASES
from tests.rigs.command import kinegate
from tests.rigs.streams import at_rest, only

HEADER = "time_s,acc_x_mps2,acc_y_mps2,acc_z_mps2,gyr_x_dps,gyr_y_dps,gyr_z_dps"
WORN = "--placement=lower_back"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, time_s, values):
    np.savetxt(name, np.column_stack((time_s, values)), "%.4f", ",", header=HEADER, comments="")
    return name


def tug(name="tug.csv", slowness=1.0):
    parts = list(simulator.readings(0.0))
    values = np.vstack([part.values for part in parts]) / np.repeat([1, slowness], 3)
    return write(name, np.concatenate([part.time_s for part in parts]) * slowness, values)


def stand(name, duration_s, sway_mps2):
    still = at_rest(duration_s)
    still.values[:, :2] += sway_mps2 * np.column_stack((np.cos(np.pi * still.time_s), np.sin(np.pi * still.time_s)))
    return write(name, still.time_s, still.values)


def analyze(*arguments):
    return CliRunner().invoke(app, ["analyze", WORN, *arguments])


def events(*arguments):
    done = analyze("--json", *arguments)
    assert done.exit_code == 0, done.stderr
    return [parse_event(line) for line in done.stdout.splitlines()]


def refusal(*arguments):
    with pytest.raises(typer.BadParameter) as refused:
        app(["analyze", WORN, *arguments], standalone_mode=False)
    return refused.value.format_message()


def test_a_trial_comes_last_and_has_features_only_if_asked():
    plain, full = (events(tug(), "--test=tug", *more)[-1] for more in ([], ["--features"]))
    assert tuple(segment.name for segment in plain.segments) == TUG_PHASES
    assert {segment.features for segment in plain.segments} == {None}
    assert min(len(segment.features) for segment in full.segments) > 500


def test_a_trial_that_does_not_fit_says_why_in_the_table_and_the_title():
    file = stand("stand.csv", 20, 0.1)
    assert "does not fit tug: no rise from a seat" in analyze(file, "--test=tug").stdout
    assert headlines(events(file, "--test=tug")) == ["does not fit tug: no rise from a seat"]


def test_each_file_can_have_its_own_test():
    found = events(tug(), tug("slow.csv", 1.1), "--test=tug", "--test=cognitive_tug")
    (cost,) = only(found, "comparison")
    assert (cost.kind, cost.measures["duration_s"]) == ("dual_task_cost_pct", pytest.approx(10, abs=1.5))


def test_the_romberg_ratio_holds_for_trials_of_unequal_length():
    files = stand("open.csv", 20, 0.1), stand("closed.csv", 40, 0.15)
    ratio = events(*files, "--test=stand_eyes_open", "--test=stand_eyes_closed")[-1].measures
    names = "sway_rms_mps2", "sway_path_rate_mps3", "sway_jerk_rate_m2ps6", "ellipse_area_m2ps4"
    assert [ratio[name] for name in names] == pytest.approx([1.5, 1.5, 2.25, 2.25], rel=0.05)


def test_two_trials_are_compared_and_three_say_why_not():
    file = stand("stand.csv", 20, 0.1)
    two, three = (analyze(*[file] * count, "--test=stand_eyes_open") for count in (2, 3))
    assert [line.split()[5] for line in two.stdout.splitlines()[-2:]] == ["mean", "difference"]
    assert "not compared" not in two.stderr
    assert (three.exit_code, "comparison" in three.stdout) == (0, False)
    assert "stand_eyes_open: 3 trials are not compared" in three.stderr


@pytest.fixture
def forks(monkeypatch):
    """How many workers each command started, on a computer that seems to have three cores."""
    counts, in_workers = [], workers.in_workers
    monkeypatch.setattr("edge.cli.analyze.usable_cores", lambda: 3)
    monkeypatch.setattr("edge.cli.analyze.in_workers", lambda *given: counts.append(given[-1]) or in_workers(*given))
    return counts


@pytest.mark.parametrize("form", [[], ["--json"]])
def test_files_side_by_side_give_what_they_give_one_by_one(form, forks, caplog):
    Path("bad.csv").write_text(Path(tug()).read_text() + "x,0,0,0,0,0,0\n99,0,0,0,0,0,0\n")
    files = "tug.csv", "absent.csv", stand("stand.csv", 12, 0.1), "bad.csv", tug("slow.csv", 1.1)

    def output(*flags):
        caplog.clear()
        done = analyze(*files, "--test=tug", "--acc-unit=g", *form, *flags)
        return done.exit_code, re.sub("[0-9a-f]{32}", "", done.output), caplog.messages

    code, printed, warnings = output()
    assert (code, printed, warnings) == output("--jobs=1")
    assert (forks, code, printed.count("error: "), len(warnings)) == ([3], 1, 2, 4)


def test_two_small_files_start_workers_only_if_asked(forks):
    file = stand("stand.csv", 12, 0.1)
    assert len(only(events(file, file), "stance")) == len(only(events(file, file, "--jobs=8"), "stance")) == 2
    assert forks == [2]


def test_a_persons_hands_are_still_paired(forks):
    file = stand("hand.csv", 12, 0.1)
    found = events(file, file, "--placement=wrist", "--test=rest", "--side=left", "--side=right", "--jobs=2")
    assert (len(only(found, "asymmetry")), forks) == (1, [])


def test_progress_shows_through_a_file_with_no_movement(monkeypatch):
    monkeypatch.setattr(progress, "LINE_EVERY_S", 0)
    done = analyze(stand("table.csv", 330, 0.0))
    minutes = [int(line.split()[-1]) for line in done.stderr.splitlines() if "at minute" in line]
    assert (minutes[-1], len(set(minutes)) > 1) == (5, True)
    assert "table.csv: no events but activity" in done.stderr


@pytest.mark.parametrize("rest", ["", "0.01,,,,,,\n0.02,,,,,,\n"])
def test_a_single_reading_is_an_error(rest):
    Path("one.csv").write_text(f"{HEADER}\n0,0,0,9.8,0,0,0\n{rest}")
    done = analyze("one.csv")
    assert (done.exit_code, "no events" in done.stderr) == (1, False)
    assert "record for longer" in done.stderr


@pytest.mark.parametrize(("name", "magic"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")])
def test_the_suffix_picks_the_format_and_the_table_is_unchanged(name, magic):
    file = stand("stand.csv", 12, 0.1)
    Path(name).write_text("an earlier picture")
    assert analyze(file, "--plot", name).stdout == analyze(file).stdout
    assert Path(name).read_bytes().startswith(magic)


def test_several_files_give_a_picture_each_even_under_one_name():
    Path("b").mkdir()
    done = analyze(stand("x.csv", 3, 0.1), "absent.csv", stand("b/x.csv", 3, 0.1), "--plot=day.svg")
    assert done.exit_code == 1
    assert sorted(map(str, Path().glob("*.svg"))) == ["day-1-x.svg", "day-3-x.svg"]


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ("--features", "add --json"),
        ("--test=tog", "give one of tug"),
        ("--test=tug --test=tug", "one for each"),
        ("--plot=out.jpg", ".png or .svg or .pdf"),
        ("--plot=absent/out.png", "a folder that you can write to"),
        (f"--plot={'long' * 80}.png", "name too long"),
        ("--plot=folder.png", "is not a file"),
        ("--plot=in.png", "one of the recordings"),
        ("--plot=link.png", "one of the recordings"),
    ],
)
def test_a_mistake_is_refused_before_any_work(options, remedy, capsys):
    recording = Path(stand("in.png", 12, 0.1)).read_bytes()
    Path("folder.png").mkdir()
    Path("link.png").hardlink_to("in.png")
    assert remedy in refusal("in.png", *options.split())
    assert (capsys.readouterr().out, Path("in.png").read_bytes(), len(list(Path().iterdir()))) == ("", recording, 3)


def test_without_matplotlib_only_a_plot_fails_and_gives_the_remedy():
    program = "import sys; sys.modules['matplotlib'] = None; from edge.cli import main; main()"
    command = [sys.executable, "-c", program, "analyze", WORN, stand("stand.csv", 12, 0.1)]
    table, plot = (subprocess.run(command + more, capture_output=True, text=True) for more in ([], ["--plot=a.png"]))
    assert (table.returncode, "sway RMS" in table.stdout) == (0, True)
    assert (plot.returncode, plot.stdout) == (1, "")
    (line,) = plot.stderr.splitlines()
    assert line.endswith("-m pip install matplotlib")


def test_the_real_command_draws_a_tug():
    assert kinegate("analyze", tug(), WORN, "--plot=tug.svg").returncode == 0
    assert "Timed Up and Go: " in Path("tug.svg").read_text("utf-8")
