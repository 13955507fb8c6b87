"""Checks the config and its models. What is sound in a faulty config is still checked."""

import os
import shlex
import stat
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from edge.cli.doctor.finding import Finding, fault, ok, skipped, warning
from edge.config import Config
from edge.config.file import checked_config, read_toml
from edge.models.model import load_model
from protocols.errors import KinegateError
from protocols.samples import Placement

_EVERYWHERE: tuple[Placement, ...] = ("lower_back", "wrist")  # Between them, these have every default model.


def check_config(path: Path) -> tuple[list[Finding], Config, bool]:
    """Return the findings, the sound part of the config, and whether that is all of it."""
    if not os.path.lexists(path):
        return [fault("config", f"there is none at {path}", "run `kinegate init`")], Config(), False
    table = None
    try:
        config = checked_config(table := read_toml(path), path)
    except KinegateError as error:
        finding = fault("config", str(error), "correct the file in a text editor, or start afresh with `kinegate init`")
        return [finding], _sound_part(table or {}, path), False
    return list(_judge(config, path)), config, True


def check_models(config: Config) -> Iterator[Finding]:
    loaded = []
    for name in config.models_for([each.placement for each in config.worn] or _EVERYWHERE):
        try:
            load_model(name)
            loaded.append(name)
        except KinegateError as error:
            yield fault("models", str(error), "check `models` in the config; for a shipped model, reinstall Kinegate")
    yield ok("models", f"loaded: {', '.join(loaded)}") if loaded else skipped("models", "none is loaded")


def _judge(config: Config, path: Path) -> Iterator[Finding]:
    if config.worn:
        yield ok("config", f"{path} sets up {', '.join(each.name for each in config.worn)}")
    else:
        yield fault("config", f"{path} lists no sensors", "run `kinegate init`")
    others_may_read = os.name == "posix" and path.stat().st_mode & (stat.S_IRGRP | stat.S_IROTH)
    if others_may_read and (config.broker.password or config.page.password or config.phones):
        remedy = f"run `chmod 600 {shlex.quote(str(path))}`"
        yield warning("config", "other users can read the password or token in it", remedy)


def _sound_part(table: dict[str, Any], path: Path) -> Config:
    """Return a config of each setting, and each sensor, that is valid together with those before it."""
    sound: dict[str, Any] = {}
    config = Config()
    for key, value in table.items():
        is_list = key in ("sensors", "phones") and isinstance(value, list)
        for part in value if is_list else [value]:
            trial = sound | {key: [*sound.get(key, ()), part] if is_list else part}
            with suppress(KinegateError):
                config, sound = checked_config(trial, path), trial
    return config
