"""Reads the TOML config, and words its faults for the person who wrote it."""

import codecs
import os
import tomllib
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from edge.config import VERSION, Config
from edge.pipeline.parameters import Parameters
from edge.state import state_folder
from protocols.errors import KinegateError

MAX_BYTES = 1_000_000  # Room for thousands of sensors.
MAX_FAULTS_SHOWN = 3


def default_config_path() -> Path:
    return state_folder() / "config.toml"


def read_config(path: Path) -> Config:
    return checked_config(read_toml(path), path)


def checked_config(table: dict[str, Any], path: Path) -> Config:
    version = table.get("version")
    if isinstance(version, int) and version > VERSION:
        raise KinegateError(f"{path} is config version {version}, and this reads {VERSION}: upgrade Kinegate")
    try:
        config = Config.model_validate(table)
    except ValidationError as invalid:
        faults = sorted(invalid.errors(), key=lambda fault: fault["type"] == "missing")  # A misspelling explains those.
        raise KinegateError(f"{path}: " + "; ".join(map(_describe, faults[:MAX_FAULTS_SHOWN]))) from None
    if config.detectable_change:
        file = path.absolute().parent / Path(config.detectable_change).expanduser()
        config = config.model_copy(update={"detectable_change": str(file)})
    files = {key: getattr(config.broker, key) for key in ("password_file", "ca_file", "cert_file", "key_file")}
    if found := {key: str(path.absolute().parent / os.path.expanduser(file)) for key, file in files.items() if file}:  # noqa: PTH111 (Path's raises)
        config = config.model_copy(update={"broker": config.broker.model_copy(update=found)})
    if "models" not in config.model_fields_set:  # Left unset, so that they follow the placements.
        return config
    return config.model_copy(update={"models": [_beside(path, model) for model in config.models]})


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise KinegateError(
            f"there is no config at {path}: run `kinegate init`, or save what `kinegate scan` prints there"
        ) from None
    except OSError as error:
        raise KinegateError(f"cannot read {path} ({error.strerror}): give a TOML file that you may read") from None
    if len(raw) > MAX_BYTES:
        raise KinegateError(f"{path} is over {MAX_BYTES:,} bytes, too large for a config: check the path")
    try:
        text = raw.decode("utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise KinegateError(f"{path} line {line} is not UTF-8: save the file as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise KinegateError(f'{path} is not TOML: {error}; a setting looks like name = "text"') from None


def _beside(config_path: Path, model: str) -> str:
    """A model's folder is counted from the config, since a daemon's working folder is anywhere."""
    if Path(model).name == model:  # With no slash, it is a shipped model's name.
        return model
    return str(config_path.absolute().parent / Path(model).expanduser())


def _describe(fault: ErrorDetails) -> str:
    location = fault["loc"]
    where = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).removeprefix(".")
    match fault["type"]:
        case "extra_forbidden":
            return f"unknown key {where!r}: {_hint(location)}"
        case "missing":
            return f"{where} is missing: add it"
        case "list_type" if where in ("sensors", "phones"):
            return f"start each {where[:-1]} with [[{where}]], in double brackets"
        case "model_type":
            heading = f"[[{location[0]}]]" if isinstance(location[-1], int) else f"[{where}]"
            return f"{where} must be a section: write {heading} on a line, with its keys below"
    message = fault["msg"].removeprefix("Value error, ").replace("Input should", "should", 1)
    return f"{where}: {message}" if where else message


def _hint(location: tuple[int | str, ...]) -> str:
    """Say what to write in place of the unknown key at this location."""
    *headings, key = (part for part in location if isinstance(part, str))
    section: type[BaseModel] = Config
    for heading in headings:
        section = _sections_in(section)[heading]
    keys = list(section.model_fields)
    if headings and key in Config.model_fields:
        return "move it above the first [section]"
    if headings[:1] == ["parameters"]:
        tasks = _sections_in(Parameters)
        if homes := [f"'parameters.{task}.{key}'" for task, kind in tasks.items() if key in kind.model_fields]:
            return f"did you mean {' or '.join(homes)}?"
    if close := get_close_matches(key.lower(), keys, n=1):
        return f"did you mean {close[0]!r}?"
    return f"the keys here are {', '.join(keys)}"


def _sections_in(section: type[BaseModel]) -> dict[str, type[BaseModel]]:
    """Return the class of each key that holds a section, or a list of sections."""
    return {
        key: kind
        for key, field in section.model_fields.items()
        for kind in get_args(field.annotation) or [field.annotation]
        if isinstance(kind, type) and issubclass(kind, BaseModel)
    }
