"""`report`, `export` and `erase`, on a state folder with two people."""

import csv
import io
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from typer.testing import CliRunner

from edge.cli.commands import app
from edge.state import claim
from edge.storage.days_db import DAYS_FILE, open_days
from edge.storage.events_db import EVENTS_FILE, EventsDatabase
from edge.storage.trials import keep_trial, kept_people
from firmware_bridge.recorder import Recorder
from protocols import KinegateError, Readings
from protocols.commands import Start
from protocols.events import Trial
from protocols.recording import RecordingHeader
from protocols.samples import Stream
from tests.rigs.days import changes_in, declining, header, tug

ODD = "=1+1;@<i>Zoë</i> " + "W" * 47
APRIL_S = 1_744_000_000


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("filled")
    with closing(EventsDatabase(folder / EVENTS_FILE)) as database, open_days(folder / DAYS_FILE, create=True) as store:
        for number, person in enumerate((ODD, "P02")):
            days = declining(person)
            store.add_summaries([*days, *changes_in(days)])
            with database.sql:
                for event in (*(tug("belt", APRIL_S + 999 * each) for each in range(4)), days[-1]):
                    database.insert("topic", event.model_dump_json(), person)
            Recorder(folder / f"recordings/{number}.kinegate", RecordingHeader("belt", "pocket", person=person)).close()
            trial = Trial(**header("belt", APRIL_S), test="tug", missing=[], segments=[], measures={})
            start = Start.model_construct(person=person, outcomes={})
            keep_trial(folder, start, Stream("belt", "pocket"), trial, Readings(np.arange(9.0), np.ones((9, 6))))
    return folder


@pytest.fixture
def home(filled, kinegate_home):
    return shutil.copytree(filled, kinegate_home)


def kinegate(*arguments, typed=None):
    return CliRunner().invoke(app, list(map(str, arguments)), input=typed, catch_exceptions=False)


def exported(*arguments):
    return list(csv.DictReader(io.StringIO(kinegate("export", *arguments).stdout)))


def test_the_fullest_report_prints_on_one_a4_page(home, tmp_path):
    page, pdf = tmp_path / "report.html", tmp_path / "report.pdf"
    kinegate("report", ODD, "--out", page)
    html = page.read_text(encoding="utf-8")
    assert (html.count("<svg"), html.count("<li>"), html.count("<tr>")) == (7, 6, 4)
    assert "Gait speed went down" in html
    assert "A dot is a day" in html
    assert not re.search("<i>|<script|src=|href=|url\\(", html)
    assert page.stat().st_mode & 0o077 == 0
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium")
    flags = [
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--disable-background-networking",
        "--disable-component-update",
    ]
    command = [chromium, *flags, f"--user-data-dir={tmp_path / 'profile'}", f"--print-to-pdf={pdf}", page.as_uri()]
    subprocess.run(command, check=True, capture_output=True, timeout=90)
    (size_pt,) = re.findall(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)\]", pdf.read_bytes())
    assert list(map(float, size_pt)) == pytest.approx([595, 842], abs=1)


def test_export_has_a_row_per_value_or_per_event(home):
    values = [(row["type"], row["variable"], row["value"]) for row in exported("P02")]
    assert values.count(("tug", "phases.turn.duration_s", "2.0")) == 4
    assert values.count(("day", "steps", "")) == 110
    days = exported("P02", "--type", "day")
    assert [(row["date"], float(row["speed_mps"])) for row in days] == [
        (str(day.date), day.speed_mps) for day in declining("P02")
    ]
    assert [row["duration_s"] for row in exported("--type", "tug")] == ["12.0"] * 8


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_exported_cell_is_a_formula(home, tmp_path, delimiter):
    kinegate("export", ODD, "--type", "change", "--out", tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        cells = [cell for row in csv.reader(file, delimiter=delimiter) for cell in row]
    assert any("Zoë" in cell for cell in cells)
    assert not [cell for cell in cells if cell.startswith(("=", "@"))]


def test_export_writes_the_guided_trials_as_a_cohort(home, tmp_path):
    kinegate("export", "--cohort", tmp_path / "cohort.csv")
    with (tmp_path / "cohort.csv").open(encoding="utf-8-sig") as file:
        assert [(tmp_path / row["file"]).is_file() for row in csv.DictReader(file)] == [True, True]


def test_erase_leaves_no_trace_and_spares_the_others(home):
    others = exported("P02")
    (home / "recordings/cut.kinegate").write_bytes(b"")
    told = kinegate("erase", ODD, typed=f"{ODD}\n").stderr
    assert "Events: 5; days: 110; raw recordings: 1; guided trials: 1" in told
    assert "cut.kinegate, which is damaged" in told
    assert not [path for path in home.rglob("*") if path.is_file() and b"W" * 20 in path.read_bytes()]
    assert exported() == others
    assert (kept_people(home), (home / "recordings/1.kinegate").exists()) == ({"P02"}, True)


@pytest.fixture
def copies(home):
    (home / "damaged-1").mkdir()
    shutil.copy(home / EVENTS_FILE, home / "damaged-1")
    shutil.copy(home / DAYS_FILE, home / f"{DAYS_FILE}.damaged1")
    (home / "damaged-notes.txt").write_text("the user's own")
    return {path: path.read_bytes() for path in (home / "damaged-1" / EVENTS_FILE, home / f"{DAYS_FILE}.damaged1")}


@pytest.mark.parametrize(("flags", "typed"), [(["--yes", "--delete-damaged"], None), ([], f"{ODD}\ndelete\n")])
def test_one_erase_takes_the_damaged_copies_too_when_told_to(home, copies, flags, typed):
    others = exported("P02")
    assert "deleted whole" in kinegate("erase", ODD, *flags, typed=typed).stderr
    assert not [
        path for path in home.rglob("*") if path in copies or (path.is_file() and b"W" * 20 in path.read_bytes())
    ]
    assert (exported(), (home / "damaged-notes.txt").exists()) == (others, True)


def test_damaged_copies_never_go_unasked_and_the_command_that_is_given_finishes_the_job(home, copies):
    assert "damaged-1" in kinegate("erase", "P02", "--yes", "--keep-damaged").stderr
    with pytest.raises(KinegateError, match="may still be in damaged-1") as refusal:
        kinegate("erase", ODD, "--yes")
    assert {path: path.read_bytes() for path in copies} == copies
    words = shlex.split(str(refusal.value).split("`")[1])
    kinegate(*words[words.index("erase") :], typed=f"{ODD}\n")
    assert not [path for path in home.rglob("*") if path.is_file() and b"W" * 20 in path.read_bytes()]


def test_refusals_say_why_and_change_nothing(home):
    before = exported("--type", "tug")
    for arguments, typed, words in (
        (["erase", "P02"], "y\n", "nothing was erased"),
        (["erase", "P02"], "", "nothing was erased"),
        (["erase", "p02", "--yes"], None, "nobody here is called 'p02'"),
        (["report"], None, "several people"),
        (["export", "--out", home / EVENTS_FILE], None, "gateway's own files"),
        (["export", "--out", home / "absent/out.csv"], None, "cannot write"),
    ):
        with pytest.raises(KinegateError, match=words):
            kinegate(*arguments, typed=typed)
    with (
        claim(home),
        pytest.raises(KinegateError, match=r"stop it.*systemctl stop kinegate.*kinegate erase P02.*systemctl start"),
    ):
        kinegate("erase", "P02", "--yes")
    assert exported("--type", "tug") == before


def test_report_export_and_erase_load_no_numba():
    code = "import sys, edge.cli.commands, edge.cli.report, edge.cli.export, edge.cli.erase; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "edge.report.report" in loaded
    assert not {"numba", "matplotlib"} & set(loaded)
