"""What a study file can set. docs/reference/training.md describes each key."""

import tomllib
from difflib import get_close_matches
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from firmware_bridge.text import read_text
from protocols.errors import KinegateError
from trainer.learn.settings import PAPER_MODELS

VERSION = 1
MAX_CHARACTERS = 1_000_000  # Room for a filter that names thousands of people.
MAX_FAULTS_SHOWN = 3
PAPER_FORESTS = 1044  # The grid of the hand-task paper.

ScoreAs = Literal["non_zero", "classes", "number"]


class Plan(BaseModel):
    """A study's settings. None leaves the choice to the data or to the learner."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)

    version: Literal[1] = 1
    study: str
    name: str | None = Field(default=None, pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$")
    outcome: str | None = None
    positive: str | bool | int | float | None = None
    where: dict[str, object] = {}
    severity: str | None = None
    grid: int | None = Field(default=None, ge=5, le=PAPER_MODELS)
    forests: int | None = Field(default=None, ge=1, le=PAPER_FORESTS)
    trees: int | None = Field(default=None, ge=20, le=10_000)
    score_as: ScoreAs | None = None
    cut: float | None = Field(default=None, allow_inf_nan=False)
    covariates: list[str] = []
    folds: int | None = Field(default=None, ge=2, le=20)
    leave_one_out: bool | None = None
    repeats: int | None = Field(default=None, ge=1, le=100)
    seed: int | None = Field(default=None, ge=0, lt=2**31)
    ablations: bool = True
    demographics: bool = True

    def refuse_all_but(self, *keys: str, cluster: str | None = None) -> None:
        """Raises `KinegateError` if any setting but these was given, so that none is silently ignored."""
        given = sorted(self.model_fields_set - {"version", "study", *keys}) + ["cluster"] * (cluster is not None)
        if given:
            raise KinegateError(f"the {self.study} study takes no {' or '.join(given)}; leave that out")


def read_plan(path: Path) -> Plan:
    try:
        table = tomllib.loads(read_text(path, MAX_CHARACTERS))
    except (ValueError, RecursionError) as error:
        raise KinegateError(f'{path} is not TOML: {error}; a setting looks like study = "diagnosis"') from None
    version = table.get("version")
    if isinstance(version, int) and version > VERSION:
        raise KinegateError(f"{path} is study file version {version}, and this reads {VERSION}: upgrade Kinegate")
    try:
        return Plan.model_validate(table)
    except ValidationError as invalid:
        faults = sorted(invalid.errors(), key=lambda fault: fault["type"] == "missing")  # A misspelling explains those.
        described = list(dict.fromkeys(map(_describe, faults)))
        raise KinegateError(f"{path}: " + "; ".join(described[:MAX_FAULTS_SHOWN])) from None


def _describe(fault: ErrorDetails) -> str:
    key, keys = str(fault["loc"][0]), list(Plan.model_fields)
    match fault["type"]:
        case "extra_forbidden":
            close = get_close_matches(key.lower(), keys, n=1)
            hint = f"did you mean {close[0]!r}?" if close else f"the keys are {', '.join(keys)}"
            return f"unknown key {key!r}: {hint}"
        case "missing":
            return f"{key} is missing: add it"
        case "dict_type":
            return f'{key}: name the column too, as in {key} = {{ diagnosis = ["PD", "control"] }}'
        case _ if key == "positive":
            return 'positive: give one class, as in positive = "PD"'
        case "string_pattern_mismatch":
            return f"{key}: use up to 64 letters, digits, dots, hyphens and underscores"
    return f"{key}: {fault['msg'].replace('Input should', 'should', 1)}"
