"""The options of `scan`, `init` and `doctor`. Each imports its work when called."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Annotated, get_args

import typer

from edge.cli.flags import ConfigFile
from edge.config.broker import host_and_port
from edge.config.sensors import checked_address
from firmware_bridge.sensors import CODECS
from protocols.samples import Placement, Side, checked_height

MAX_LISTEN_S = 600.0  # What is heard is kept in memory.

app = typer.Typer()


def _seconds(seconds: float) -> float:
    if not 1 <= seconds <= MAX_LISTEN_S:
        raise typer.BadParameter(f"give 1 to {MAX_LISTEN_S:g} seconds, not {seconds:g}")
    return seconds


def _among(known: Collection[str], values: Sequence[str] | None, option: str) -> list[str]:
    for value in values or ():
        if value.lower() not in known:
            raise typer.BadParameter(f"{value!r} is not one of {', '.join(known)}", param_hint=f"'--{option}'")
    return [value.lower() for value in values or ()]


Seconds = Annotated[float, typer.Option(metavar="S", callback=_seconds, help="How long to listen.")]
Many = list[str] | None


@app.command()
def scan(
    seconds: Seconds = 5.0,
    everything: Annotated[bool, typer.Option("--all", help="Also list devices that are no known sensor.")] = False,
    toml: Annotated[bool, typer.Option("--toml", help="Print config sections, as it does into a file.")] = False,
) -> None:
    """Show the sensors nearby, with their make and signal."""
    from edge.cli.scan import scan

    scan(seconds, everything=everything, as_toml=toml)


@app.command()
def init(
    placement: Annotated[
        Many, typer.Option(metavar="P", help=f"{', '.join(get_args(Placement))}. With it, nothing is asked.")
    ] = None,
    address: Annotated[Many, typer.Option(metavar="A", help="A sensor's. By default, the only one nearby.")] = None,
    make: Annotated[Many, typer.Option(metavar="M", help=f"{', '.join(CODECS)}. By default, a scan tells.")] = None,
    phone: Annotated[Many, typer.Option(metavar="android|ios", help="Add a phone that runs Sensor Logger.")] = None,
    side: Annotated[Many, typer.Option(metavar="left|right", help="For each sensor on a wrist or hand.")] = None,
    name: Annotated[Many, typer.Option(metavar="TEXT", help="Each sensor's name in topics and events.")] = None,
    person: Annotated[str | None, typer.Option(metavar="CODE", help="The wearer. It is published.")] = None,
    height: Annotated[float | None, typer.Option(metavar="METRES", help="The wearer's, for walking speed.")] = None,
    gateway: Annotated[str | None, typer.Option(metavar="TEXT", help="By default, this computer's name.")] = None,
    broker: Annotated[str | None, typer.Option(metavar="URL", help="mqtt://HOST:PORT. By default, embedded.")] = None,
    username: Annotated[
        str | None, typer.Option(metavar="TEXT", help="For the broker. Put the password in KINEGATE_BROKER_PASSWORD.")
    ] = None,
    config: ConfigFile = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing config, keeping a copy.")] = False,
    unit: Annotated[bool, typer.Option("--unit", help="Write only the systemd unit, for an existing config.")] = False,
) -> None:
    """Write a config and a systemd unit, by questions or by flags.

    For several sensors, repeat the flags: addresses count first, then phones.
    """
    from edge.cli.init import init, init_unit
    from edge.cli.init.flags import Flags

    if unit:
        init_unit(config)
        return
    try:
        if broker is not None:
            host_and_port(broker)
        flags = Flags(
            addresses=list(map(checked_address, address or ())),
            makes=_among(CODECS, make, "make"),
            phones=_among(("android", "ios"), phone, "phone"),
            placements=_among(get_args(Placement), placement, "placement"),
            sides=_among(get_args(Side), side, "side"),
            names=name or (),
            person=person,
            height_m=None if height is None else checked_height(height),
            gateway=gateway,
            broker=broker,
            username=username,
        )
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None
    init(flags, config, force=force)


@app.command()
def doctor(
    config: ConfigFile = None,
    seconds: Seconds = 10.0,
    capture: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save what the sensors send, for a bug report or `replay`.")
    ] = None,
) -> None:
    """Check the whole set-up, listen to each sensor, and say how to mend each fault."""
    from edge.cli.doctor.command import doctor

    doctor(config, seconds, capture)
