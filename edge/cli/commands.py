"""The commands and their options. Each imports its work when called, so that `--help` loads no numba."""

import math
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, TypeVar, get_args

import typer

from edge.cli import history_commands, reading, setup_commands
from edge.cli.convert import convert
from edge.cli.pictures import picture_paths
from edge.cli.process import building_for_good
from edge.config.broker import host_and_port
from edge.config.sensors import checked_age, checked_height
from protocols.clinical import TESTS, clinical_test
from protocols.errors import KinegateError
from protocols.samples import ON_ARM, Placement, Sex, Side

MIN_SPEED = 0.01  # Slower than this is a slip of the hand.

Value = TypeVar("Value")

app = typer.Typer(
    add_completion=False, pretty_exceptions_enable=False, context_settings={"help_option_names": ["-h", "--help"]}
)


def _speed(speed: float) -> float:
    if speed != 0 and not MIN_SPEED <= speed < math.inf:
        raise typer.BadParameter(f"{speed:g} is not a speed: give 1 for real time, or 0 for as fast as possible")
    return speed


def _checking(checked: Callable[[float], float]) -> Callable[[float | None], float | None]:
    def callback(value: float | None) -> float | None:
        try:
            return None if value is None else checked(value)
        except ValueError as error:
            raise typer.BadParameter(str(error)) from None

    return callback


def _url(url: str | None) -> str | None:
    try:
        if url is not None:
            host_and_port(url)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None
    return url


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


def _version(asked: bool) -> None:
    if asked:
        print(f"kinegate {version('kinegate')}")
        raise typer.Exit


Speed = Annotated[float, typer.Option(metavar="X", callback=_speed, help="Times real time; 0 is as fast as possible.")]
Worn = Annotated[Placement, typer.Option("--placement", help="Where the sensor was worn.")]
Height = Annotated[
    float | None,
    typer.Option(metavar="METRES", callback=_checking(checked_height), help="The wearer's height, which scales speed."),
]
Age = Annotated[
    float | None, typer.Option(metavar="YEARS", callback=_checking(checked_age), help="For a model that asks for it.")
]
WearerSex = Annotated[Sex | None, typer.Option(case_sensitive=False, help="For a model that asks for it.")]
Files = Annotated[list[str], typer.Argument(metavar="FILE", help=reading.FILE_HELP)]
_PER_FILE = "Give it once, or once per file in their order."
Tests = Annotated[
    list[str] | None, typer.Option(metavar="T", help=f"The test in each file: {', '.join(TESTS)}. {_PER_FILE}")
]
Sides = Annotated[list[str] | None, typer.Option(metavar="left|right", help=f"Which hand wore the sensor. {_PER_FILE}")]


@app.callback()
def kinegate(
    _: Annotated[bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")] = False,
) -> None:
    """A live mobility lab from one body-worn motion sensor. Start with: kinegate demo"""


@app.command()
def demo(
    speed: Speed = 1.0,
    once: Annotated[bool, typer.Option("--once", help="Play one pass and exit.")] = False,
) -> None:
    """Watch a simulated wearer's events arrive over MQTT. Needs no sensor."""
    from edge.cli.demo import demo

    demo(speed, once=once)


@app.command()
def run(
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="By default, config.toml in the state folder.")
    ] = None,
) -> None:
    """Listen to the configured sensors and publish their events, until stopped."""
    with building_for_good():
        from edge.cli.run import run

    run(config)


@app.command()
def replay(
    files: Files,
    placement: Worn,
    speed: Speed = 1.0,
    broker: Annotated[
        str | None,
        typer.Option(metavar="mqtt://HOST:PORT", callback=_url, help="By default the config's, or the embedded one."),
    ] = None,
    test: Tests = None,
    side: Sides = None,
    height: Height = None,
    age: Age = None,
    sex: WearerSex = None,
    columns: reading.Columns = None,
    acc_unit: reading.AccUnit = None,
    gyr_unit: reading.GyrUnit = None,
    time_unit: reading.TimeUnit = None,
    rate: reading.Rate = None,
    sensor: reading.WhichSensor = None,
) -> None:
    """Send recordings through the daemon, and exit once their events are published."""
    options = reading.read_options(columns, acc_unit, gyr_unit, time_unit, rate, sensor)
    tests, sides = _test_of_each(files, test), _side_of_each(files, side, placement)
    from edge.cli.analyze import Job
    from edge.cli.replay import replay
    from edge.pipeline.files import Wearer

    jobs = [Job(file, test, None, side, options) for file, test, side in zip(files, tests, sides, strict=True)]
    replay(jobs, Wearer(placement, height, age, sex), speed, broker)


@app.command()
def analyze(
    files: Files,
    placement: Worn,
    test: Tests = None,
    side: Sides = None,
    model: Annotated[
        list[str] | None,
        typer.Option(metavar="M", help="A model's name or folder, to score the files as one person's trials."),
    ] = None,
    height: Height = None,
    age: Age = None,
    sex: WearerSex = None,
    as_json: Annotated[bool, typer.Option("--json", help="JSON Lines instead of a table.")] = False,
    features: Annotated[
        bool,
        typer.Option("--features", help="With --json, give a test and each of its phases the whole feature catalogue."),
    ] = False,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="OUT.png",
            help="Draw the signal with its phases and steps, as .png, .svg or .pdf. Of several: OUT-1-NAME.png.",
        ),
    ] = None,
    detectable_change: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Judge two trials' difference by your own reliability study's file."),
    ] = None,
    columns: reading.Columns = None,
    acc_unit: reading.AccUnit = None,
    gyr_unit: reading.GyrUnit = None,
    time_unit: reading.TimeUnit = None,
    rate: reading.Rate = None,
    sensor: reading.WhichSensor = None,
) -> None:
    """Print the events in recordings. Needs no broker."""
    options = reading.read_options(columns, acc_unit, gyr_unit, time_unit, rate, sensor)
    if features and not as_json:
        raise typer.BadParameter("a table has no room for the features: add --json", param_hint="'--features'")
    tests, sides = _test_of_each(files, test), _side_of_each(files, side, placement)
    pictures = [None] * len(files) if plot is None else picture_paths(plot, files)
    from edge.cli.analyze import Job, analyze
    from edge.pipeline.files import Wearer

    jobs = [Job(*each, options) for each in zip(files, tests, pictures, sides, strict=True)]
    analyze(
        jobs,
        Wearer(placement, height, age, sex),
        model or [],
        as_json=as_json,
        with_features=features,
        changes_file=detectable_change,
    )


app.command()(convert)


app.add_typer(setup_commands.app)
app.add_typer(history_commands.app)
