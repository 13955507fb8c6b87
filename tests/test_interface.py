"""What users' programs, scripts and files rely on. interface.txt may gain lines, and must never lose or change one.

To add what is new: python -m tests.test_interface > tests/interface.txt
"""

import ast
import inspect
import re
import subprocess
import sys
from dataclasses import is_dataclass
from pathlib import Path
from typing import get_args

import typer
from pydantic import BaseModel

import edge
import firmware_bridge
import kinegate
import protocols
import trainer
from edge.cli.commands import app as gateway_app
from edge.config import Config
from trainer.cli import app as trainer_app
from trainer.studies import STUDIES
from trainer.studies.plan import Plan

LAYERS = (edge, firmware_bridge, protocols, trainer)
PACKAGES = (*LAYERS, kinegate)
PINNED = Path(__file__).with_name("interface.txt")


def python_lines():
    for package in PACKAGES:
        for name in package.__all__:
            path, value = f"{package.__name__}.{name}", getattr(package, name)
            yield path
            if inspect.isfunction(value) or is_dataclass(value) or value is edge.Analyzer:
                yield from call_lines(path, value)
    for method in (edge.Analyzer.push, edge.Analyzer.close):
        yield from call_lines(f"edge.{method.__qualname__}", method)


def call_lines(path, function):
    """A line for all that a call must give or may give by place, and one for each keyword, so that more can come."""
    parameters = [each.replace(annotation=each.empty) for each in inspect.signature(function).parameters.values()]
    keywords = [each for each in parameters if each.kind is each.KEYWORD_ONLY and each.default is not each.empty]
    yield f"{path}({', '.join(str(each).partition('=')[0] for each in parameters if each not in keywords)})"
    yield from (f"{path}(..., {each})" for each in keywords)


def command_lines(program, app):
    for name, command in typer.main.get_command(app).commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        options = [each for each in command.params if each not in arguments]
        needed = [each.opts[0] for each in options if each.required]
        yield " ".join([program, name, *(each.metavar or each.name.upper() for each in arguments), *needed])
        yield from (f"{program} {name} {flag}" for each in options for flag in (*each.opts, *each.secondary_opts))


def key_lines(path, model):
    for name, field in model.model_fields.items():
        yield f"{path}{field.alias or name}"
        for inner in (field.annotation, *get_args(field.annotation)):
            if inspect.isclass(inner) and issubclass(inner, BaseModel):
                yield from key_lines(f"{path}{name}.", inner)


def interface():
    """Events' fields are pinned by docs/event.schema.json."""
    return [
        *python_lines(),
        *command_lines("kinegate", gateway_app),
        *command_lines("kinegate-train", trainer_app),
        *key_lines("config.toml ", Config),
        *key_lines("study.toml ", Plan),
        *(f"study {name}" for name in STUDIES),
    ]


def test_nothing_public_is_gone_or_changed():
    assert sorted(set(PINNED.read_text().splitlines()) - set(interface())) == []


def test_no_name_becomes_public_unawares():
    assert sorted(set(python_lines()) - set(PINNED.read_text().splitlines())) == []
    folders = [Path(package.__file__).parent for package in PACKAGES]
    files = [path for folder in folders for path in folder.rglob("*.py")]
    listing = {path for path in files if re.search("^__all__", path.read_text(encoding="utf-8"), re.MULTILINE)}
    assert listing == {folder / "__init__.py" for folder in folders}


def test_kinegate_gives_every_public_name_and_no_other():
    public = {name: getattr(package, name) for package in LAYERS for name in package.__all__}
    assert {name: getattr(kinegate, name) for name in dir(kinegate)} == public
    assert len(public) == sum(len(package.__all__) for package in LAYERS)
    assert not hasattr(kinegate, "edge")


def test_type_checkers_are_shown_the_same_names():
    tree = ast.parse(Path(kinegate.__file__).read_text("utf-8"))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    shown = {(node.module, alias.name) for node in imports for alias in node.names}
    assert shown == {(package.__name__, name) for package in LAYERS for name in package.__all__}


WITHOUT_THE_TRAIN_EXTRA = """
import sys

sys.modules.update(dict.fromkeys(["joblib", "matplotlib", "pandas", "scipy", "sklearn"]))
import kinegate

assert not {"numba", "numpy", "onnxruntime"} & set(sys.modules)
for call in (
    lambda: kinegate.run_study("freeze", "data", "out"),
    lambda: kinegate.evaluate_model(kinegate.load_model("freeze"), "data"),
):
    try:
        call()
    except kinegate.KinegateError as error:
        print(error)
"""


def test_importing_kinegate_loads_nothing_heavy_and_the_trainer_names_its_extra(tmp_path):
    errors = subprocess.check_output([sys.executable, "-c", WITHOUT_THE_TRAIN_EXTRA], cwd=tmp_path, text=True)
    assert ["[train]" in line for line in errors.splitlines()] == [True, True]


if __name__ == "__main__":
    print("\n".join(interface()))
