"""The files that `analyze` and `replay` are given, and the flags that say what is in them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, TypeVar, get_args

import typer

from edge.cli.flags import sharing
from edge.cli.reading import FILE_HELP, read_options
from edge.pipeline.files import Wearer
from firmware_bridge.files import ReadOptions, read_file
from firmware_bridge.files.options import NO_OPTIONS
from protocols.clinical import TESTS, clinical_test
from protocols.errors import KinegateError
from protocols.samples import ON_ARM, Placement, Readings, Sex, Side, Stream, checked_age, checked_height

Value = TypeVar("Value")

_PER_FILE = "Give it once, or once per file in their order."
_FOR_A_MODEL = "For a model that asks for it."


@dataclass(frozen=True)
class Recording:
    file: str
    """The path as the user typed it."""
    wearer: Wearer
    test: str | None = None
    side: Side | None = None
    options: ReadOptions = NO_OPTIONS

    def stream(self, *, with_features: bool) -> Stream:
        return self.wearer.stream(self.file, self.test, self.side, with_features=with_features)

    def read(self) -> Iterator[Readings]:
        return read_file(Path(self.file), self.options)


def _checking(checked: Callable[[float], float]) -> Callable[[float | None], float | None]:
    def callback(value: float | None) -> float | None:
        try:
            return None if value is None else checked(value)
        except ValueError as error:
            raise typer.BadParameter(str(error)) from None

    return callback


@sharing(options=read_options)
def given_recordings(
    files: Annotated[list[str], typer.Argument(metavar="FILE", help=FILE_HELP)],
    placement: Annotated[Placement, typer.Option(help="Where the sensor was worn.")],
    test: Annotated[
        list[str] | None, typer.Option(metavar="T", help=f"The test in each file: {', '.join(TESTS)}. {_PER_FILE}")
    ] = None,
    side: Annotated[
        list[str] | None, typer.Option(metavar="left|right", help=f"Which hand wore the sensor. {_PER_FILE}")
    ] = None,
    height: Annotated[
        float | None,
        typer.Option(
            metavar="METRES", callback=_checking(checked_height), help="The wearer's height, which scales speed."
        ),
    ] = None,
    age: Annotated[
        float | None, typer.Option(metavar="YEARS", callback=_checking(checked_age), help=_FOR_A_MODEL)
    ] = None,
    sex: Annotated[Sex | None, typer.Option(case_sensitive=False, help=_FOR_A_MODEL)] = None,
    options: ReadOptions = NO_OPTIONS,
) -> list[Recording]:
    wearer = Wearer(placement, height, age, sex)
    each = zip(files, _test_of_each(files, test), _side_of_each(files, side, placement), strict=True)
    return [Recording(file, wearer, its_test, its_side, options) for file, its_test, its_side in each]


def _test_of_each(files: list[str], tests: list[str] | None) -> list[str | None]:
    try:
        names: list[str | None] = [clinical_test(name).name for name in tests] if tests else [None]
    except KinegateError as error:
        raise typer.BadParameter(str(error), param_hint="'--test'") from None
    return _one_each(files, names, "test")


def _side_of_each(files: list[str], sides: list[str] | None, placement: Placement) -> list[Side | None]:
    known: dict[str, Side | None] = {side: side for side in get_args(Side)}
    if unknown := [side for side in sides or () if side.lower() not in known]:
        raise typer.BadParameter(f"{unknown[0]!r} is not a side: give left or right", param_hint="'--side'")
    if sides and placement not in ON_ARM:
        raise typer.BadParameter(f"only a wrist or hand has a side, not {placement}", param_hint="'--side'")
    return _one_each(files, [known[side.lower()] for side in sides] if sides else [None], "side")


def _one_each(files: list[str], values: list[Value], option: str) -> list[Value]:
    if len(values) not in (1, len(files)):
        message = f"{len(values)} {option}s for {len(files)} files: give one for all, or one for each"
        raise typer.BadParameter(message, param_hint=f"'--{option}'")
    return values * (len(files) // len(values))
