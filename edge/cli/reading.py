"""The flags that say what a file leaves open. `analyze`, `replay` and `convert` share them."""

from typing import Annotated, Any

import typer

from firmware_bridge.files import ReadOptions
from firmware_bridge.files.units import ACC_UNITS, GYR_UNITS, TIME_UNITS
from protocols.errors import KinegateError

FILE_HELP = "An app's or a sensor's export (file, folder or zip), a table, or a Kinegate recording."


def _flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Where the file does not say")


def read_options(
    columns: Annotated[
        str | None, _flag("ROLES", "In order, time,acc_x,acc_y,acc_z,- or by name or number, time=T,gyr_x=5.")
    ] = None,
    acc_unit: Annotated[str | None, _flag("UNIT", f"Of acceleration: {', '.join(ACC_UNITS)}.")] = None,
    gyr_unit: Annotated[str | None, _flag("UNIT", f"Of rotation: {', '.join(GYR_UNITS)}.")] = None,
    time_unit: Annotated[str | None, _flag("UNIT", f"Of time: {', '.join(TIME_UNITS)}.")] = None,
    rate: Annotated[float | None, _flag("HZ", "Readings a second, for a file with no times.")] = None,
    sensor: Annotated[str | None, _flag("NAME", "Which to read, by name or number, of several.")] = None,
) -> ReadOptions:
    try:
        return ReadOptions(
            columns=columns, acc_unit=acc_unit, gyr_unit=gyr_unit, time_unit=time_unit, rate_hz=rate, sensor=sensor
        )
    except KinegateError as error:
        raise typer.BadParameter(str(error)) from None
