"""Lets commands share a group of flags, which typer alone would have each of them declare."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

ConfigFile = Annotated[Path | None, typer.Option(metavar="FILE", help="By default, config.toml in the state folder.")]
Result = TypeVar("Result")


def sharing(**groups: Callable[..., object]) -> Callable[[Callable[..., Result]], Callable[..., Result]]:
    """Replace each named parameter of a command by that function's flags, and pass the command its result."""
    flags_of = {name: signature(group).parameters for name, group in groups.items()}

    def decorate(command: Callable[..., Result]) -> Callable[..., Result]:
        @wraps(command)
        def with_flags(**given: Any) -> Result:
            made = {name: groups[name](**{flag: given.pop(flag) for flag in flags_of[name]}) for name in groups}
            return command(**given, **made)

        flags = [
            flag.replace(kind=Parameter.KEYWORD_ONLY)
            for name, own in signature(command).parameters.items()
            for flag in flags_of.get(name, {name: own}).values()
        ]
        with_flags.__signature__ = Signature(flags)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {flag.name: flag.annotation for flag in flags}
        return with_flags

    return decorate
