"""The manual names what the code has, and its links lead somewhere."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path
from typing import get_args

import numpy as np
import pytest

import kinegate
from protocols.clinical import TESTS
from protocols.events import (
    Activity,
    Asymmetry,
    Comparison,
    HandTask,
    Influence,
    Phase,
    Problem,
    RestTremor,
    Score,
    Transition,
    Trial,
    Tug,
    Turn,
)
from protocols.events.activity import ActivityName
from protocols.events.base import BaseEvent

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "LICENSE-MODELS.md", *sorted(DOCS.rglob("*.md"))]
PACKAGES = ("benchmarks", "edge", "examples", "firmware_bridge", "kinegate", "protocols", "tests", "trainer")


def fields(*models):
    return {name for model in models for name in model.model_fields} - set(BaseEvent.model_fields)


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("reference/measures.md", fields(Turn, Transition, Tug, Phase) | set(get_args(Problem))),
        ("reference/measures.md", fields(Trial, Comparison)),
        ("reference/measures.md", fields(Activity) | set(get_args(ActivityName))),
        ("tests.md", set(TESTS)),
        ("reference/measures.md", fields(HandTask, RestTremor, Asymmetry)),
        ("reference/models.md", fields(Score, Influence)),
    ],
)
def test_the_manual_defines_every_name(page, names):
    text = (DOCS / page).read_text("utf-8")
    assert {name for name in names if f"`{name}`" not in text} == set()


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them of the headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_a_heading():
    broken, reached = [], set()
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
            target = (page.parent / path).resolve() if path else page
            reached.add(target)
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []
    assert {page.resolve() for page in PAGES[1:]} <= reached


def test_the_manual_and_the_code_name_only_each_others_real_files():
    manual = " ".join(map(prose, PAGES))
    code = " ".join(file.read_text("utf-8") for package in PACKAGES for file in (ROOT / package).rglob("*.py"))
    of_code = re.findall(rf"`((?:{'|'.join(PACKAGES)})/[\w/.-]*)`", manual)
    of_manual = re.findall(r"\bdocs/[\w/.-]+\.(?:md|json)", code)
    assert of_code
    assert of_manual
    assert [path for path in of_code + of_manual if not (ROOT / path).exists()] == []


def examples(page):
    """The command for each of a page's Python blocks, and for each of its lines that analyzes an example."""
    text = (ROOT / page).read_text("utf-8")
    scripts = re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    lines = re.findall(r"^kinegate analyze examples/.*", text, re.MULTILINE)
    return [[sys.executable, "-c", script] for script in scripts] + [["sh", "-c", line] for line in lines]


@pytest.mark.parametrize(("page", "count"), [("README.md", 2), ("docs/files.md", 3), ("docs/reference/python.md", 1)])
def test_the_examples_run_as_written(page, count, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    env = os.environ | {"PATH": os.pathsep.join((sysconfig.get_path("scripts"), os.environ["PATH"]))}
    assert len(examples(page)) >= count
    for command in examples(page):
        printed = subprocess.check_output(command, cwd=tmp_path, env=env, text=True)
        assert printed or ">" in command[-1], command


def test_the_example_is_the_simulators_tug_and_says_so(tmp_path):
    example, made = ROOT / "examples" / "tug.csv", tmp_path / "tug.csv"
    subprocess.run([sys.executable, ROOT / "examples" / "simulate_tug.py", made], check=True)
    rows, made_rows = (np.loadtxt(path, delimiter=",", skiprows=2) for path in (example, made))
    np.testing.assert_allclose(rows, made_rows, atol=0.011)  # Another processor may round the last digit otherwise.
    events = list(kinegate.analyze(example, "lower_back"))
    assert all(event.simulated for event in events)
    assert {"tug", "freeze"} <= {event.type for event in events}


def test_each_shipped_models_terms_are_in_the_metadata():
    expression = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["license"]
    rows = (ROOT / "LICENSE-MODELS.md").read_text("utf-8").splitlines()
    licences = {"MIT"}
    for card in ROOT.glob("edge/models/shipped/*/card.md"):
        named = re.findall(r"CC BY\S* 4\.0|BSD-3-Clause|\bMIT\b", " ".join(card.read_text("utf-8").split()))
        assert named, card
        for licence in named:
            assert any(f"`{card.parent.name}`" in row and licence in row for row in rows), card
            licences.add(licence.replace(" ", "-"))
    assert set(expression.split(" AND ")) == licences


def test_make_schema_writes_the_published_files(tmp_path):
    shutil.copy(ROOT / "Makefile", tmp_path)
    for folder in ("docs", ".venv"):
        (tmp_path / folder).mkdir()
    command = ["make", "schema", "--old-file=.venv/gateway.stamp", f"BIN={Path(sys.executable).parent}"]
    subprocess.run(command, cwd=tmp_path, check=True)
    written = {file.name: json.loads(file.read_text()) for file in (tmp_path / "docs").iterdir()}
    assert written == {file.name: json.loads(file.read_text()) for file in DOCS.glob("*.json")}
