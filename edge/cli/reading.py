"""The flags that say what a file leaves open. `analyze`, `replay` and `convert` share them."""

from typing import Annotated, Any

import typer

from firmware_bridge.files import ReadOptions
from firmware_bridge.files.units import ACC_UNITS, GYR_UNITS, TIME_UNITS
from protocols.errors import KinegateError

FILE_HELP = "An app's or a sensor's export (file, folder or zip), a table, or a Kinegate recording."


def _flag(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, rich_help_panel="Where the file does not say")


Columns = Annotated[
    str | None,
    _flag("--columns", "ROLES", "In order, time,acc_x,acc_y,acc_z,- or by name or number, time=T,gyr_x=5."),
]
AccUnit = Annotated[str | None, _flag("--acc-unit", "UNIT", f"Of acceleration: {', '.join(ACC_UNITS)}.")]
GyrUnit = Annotated[str | None, _flag("--gyr-unit", "UNIT", f"Of rotation: {', '.join(GYR_UNITS)}.")]
TimeUnit = Annotated[str | None, _flag("--time-unit", "UNIT", f"Of time: {', '.join(TIME_UNITS)}.")]
Rate = Annotated[float | None, _flag("--rate", "HZ", "Readings a second, for a file with no times.")]
WhichSensor = Annotated[str | None, _flag("--sensor", "NAME", "Which to read, by name or number, of several.")]


def read_options(
    columns: str | None,
    acc_unit: str | None,
    gyr_unit: str | None,
    time_unit: str | None,
    rate_hz: float | None,
    sensor: str | None,
) -> ReadOptions:
    try:
        return ReadOptions(
            columns=columns, acc_unit=acc_unit, gyr_unit=gyr_unit, time_unit=time_unit, rate_hz=rate_hz, sensor=sensor
        )
    except KinegateError as error:
        raise typer.BadParameter(str(error)) from None
