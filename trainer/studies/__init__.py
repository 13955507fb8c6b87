"""The built-in studies. Each is a module with `run` and `evaluate`."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, cast

from protocols.errors import KinegateError
from trainer.studies.plan import Plan, read_plan

if TYPE_CHECKING:
    from edge.models.model import Model

# A model's `task` is the name of the study that evaluates it.
STUDIES = {
    "freeze": "trainer.studies.freeze.study",
    "activity": "trainer.studies.activity.study",
    "diagnosis": "trainer.studies.diagnosis.study",
    "differential": "trainer.studies.differential.study",
    "reliability": "trainer.studies.reliability.study",
    "hearing": "trainer.studies.hearing.study",
    "phone": "trainer.studies.phone.study",
    "pull-test": "trainer.studies.pull_test.study",
    "hand-task": "trainer.studies.hand_task.study",
    "hand": "trainer.studies.hand.study",
    "hand-pd": "trainer.studies.hand_diagnosis.study",
    "hand-differential": "trainer.studies.hand_diagnosis.study",
}


class Study(Protocol):
    def run(self, data: Path, out: Path, plan: Plan, *, quick: bool, jobs: int, cluster: str | None) -> str:
        """Writes report.html, results.json and model/, and returns the answer in plain words."""

    def evaluate(self, model: "Model", data: Path, plan: Plan, *, jobs: int) -> dict[str, Any]:
        """Returns the model's figures on other people."""


def find_plan(name_or_file: str) -> Plan:
    if name_or_file in STUDIES:
        return Plan(study=name_or_file)
    path = Path(name_or_file)
    if path.suffix.lower() == ".toml" or path.is_file():
        return read_plan(path)
    raise KinegateError(f"there is no study {name_or_file!r}; choose from: {', '.join(STUDIES)}, or give a TOML file")


def find_study(name: str) -> Study:
    if name not in STUDIES:
        raise KinegateError(f"there is no study {name!r}; choose from: {', '.join(STUDIES)}")
    try:
        return cast(Study, import_module(STUDIES[name]))
    except ModuleNotFoundError as error:
        raise KinegateError(
            f"the trainer needs {error.name}; in Kinegate's folder, run: pip install '.[train]'"
        ) from error
