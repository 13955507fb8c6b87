"""The commands and their options. Each imports its work when called, so that `--help` loads no numba."""

import math
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

from edge.cli import history_commands, setup_commands
from edge.cli.convert import convert
from edge.cli.flags import ConfigFile, sharing
from edge.cli.pictures import picture_paths
from edge.cli.process import building_for_good
from edge.cli.recordings import Recording, given_recordings
from edge.config.broker import host_and_port

MIN_SPEED = 0.01  # Slower than this is a slip of the hand.

app = typer.Typer(
    add_completion=False, pretty_exceptions_enable=False, context_settings={"help_option_names": ["-h", "--help"]}
)


def _speed(speed: float) -> float:
    if speed != 0 and not MIN_SPEED <= speed < math.inf:
        raise typer.BadParameter(f"{speed:g} is not a speed: give 1 for real time, or 0 for as fast as possible")
    return speed


def _url(url: str | None) -> str | None:
    try:
        if url is not None:
            host_and_port(url)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None
    return url


def _version(asked: bool) -> None:
    if asked:
        print(f"kinegate {version('kinegate')}")
        raise typer.Exit


Speed = Annotated[float, typer.Option(metavar="X", callback=_speed, help="Times real time; 0 is as fast as possible.")]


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
def run(config: ConfigFile = None) -> None:
    """Listen to the configured sensors and publish their events, until stopped."""
    with building_for_good():
        from edge.cli.run import run

    run(config)


@app.command()
@sharing(recordings=given_recordings)
def replay(
    recordings: list[Recording],
    speed: Speed = 1.0,
    broker: Annotated[
        str | None,
        typer.Option(metavar="mqtt://HOST:PORT", callback=_url, help="By default the config's, or the embedded one."),
    ] = None,
) -> None:
    """Send recordings through the daemon, and exit once their events are published."""
    from edge.cli.replay import replay

    replay(recordings, speed, broker)


@app.command()
@sharing(recordings=given_recordings)
def analyze(
    recordings: list[Recording],
    model: Annotated[
        list[str] | None,
        typer.Option(metavar="M", help="A model's name or folder, to score the files as one person's trials."),
    ] = None,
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
    jobs: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Files to work on at once.", show_default="every core"),
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take the detectors' thresholds from this config's parameters.")
    ] = None,
) -> None:
    """Print the events in recordings. Needs no broker."""
    if features and not as_json:
        raise typer.BadParameter("a table has no room for the features: add --json", param_hint="'--features'")
    pictures = [] if plot is None else picture_paths(plot, [each.file for each in recordings])
    from edge.cli.analyze import analyze
    from edge.config.file import read_config

    analyze(
        recordings,
        model or [],
        as_json=as_json,
        with_features=features,
        pictures=pictures,
        changes_file=detectable_change,
        jobs=jobs,
        parameters=read_config(config).parameters if config else None,
    )


app.command()(convert)
app.add_typer(setup_commands.app)
app.add_typer(history_commands.app)
