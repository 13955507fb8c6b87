"""`kinegate init` with no questions."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import typer

from edge.cli import scan
from edge.cli.output import print_message
from edge.config.sensors import new_token
from protocols.errors import KinegateError
from protocols.samples import ON_ARM

PASSWORD_VARIABLE = "KINEGATE_BROKER_PASSWORD"  # A flag would show it to every user, and stay in the shell's history.

Settings = dict[str, Any]
"""A config or one of its sections, not yet checked."""


@dataclass(frozen=True)
class Flags:
    addresses: Sequence[str] = ()
    makes: Sequence[str] = ()
    phones: Sequence[str] = ()
    """Each phone's system, "android" or "ios", which decides the signs of its axes."""
    placements: Sequence[str] = ()
    sides: Sequence[str] = ()
    names: Sequence[str] = ()
    person: str | None = None
    height_m: float | None = None
    gateway: str | None = None
    broker: str | None = None
    username: str | None = None


def settings_from_flags(flags: Flags) -> Settings:
    devices = given_devices(flags) or [_the_only_sensor(flags.makes)]
    for device, placement in zip(devices, one_each(flags.placements, devices, "placement"), strict=True):
        device.update(placement=placement, person=flags.person, height_m=flags.height_m)
    apply_names_and_sides(flags, devices)
    return assemble(flags, devices, given_broker(flags))


def given_devices(flags: Flags) -> list[Settings]:
    """Return the settings of each sensor and then each phone in the flags. A scan finds any make not given."""
    addresses = flags.addresses
    makes = one_each(flags.makes, addresses, "make") if flags.makes and addresses else _scanned_makes(addresses)
    return [*map(sensor_at, addresses, makes), *map(new_phone, flags.phones, range(1, len(flags.phones) + 1))]


def given_broker(flags: Flags) -> Settings:
    password = os.environ.get(PASSWORD_VARIABLE) if flags.username else None
    return {"url": flags.broker, "username": flags.username, "password": password or None}


def apply_names_and_sides(flags: Flags, devices: list[Settings]) -> None:
    if flags.names:
        for device, name in zip(devices, one_each(flags.names, devices, "name"), strict=True):
            device["name"] = name
    if flags.sides:
        on_arms = [device for device in devices if device["placement"] in ON_ARM]
        if not on_arms:
            raise typer.BadParameter("only a wrist or hand has a side", param_hint="'--side'")
        for device, side in zip(on_arms, one_each(flags.sides, on_arms, "side"), strict=True):
            device["side"] = side


def sensor_at(address: str, make: str) -> Settings:
    return {"name": scan.default_name(make, address), "address": address, "make": make}


def new_phone(signs: str, number: int) -> Settings:
    return {"name": "phone" if number == 1 else f"phone-{number}", "token": new_token(), "signs": signs}


def assemble(flags: Flags, devices: list[Settings], broker: Settings) -> Settings:
    return {
        **({} if flags.gateway is None else {"gateway": flags.gateway}),
        "broker": broker,
        "sensors": [device for device in devices if "address" in device],
        "phones": [device for device in devices if "token" in device],
    }


def one_each(values: Sequence[str], devices: Sequence[object], option: str) -> list[str]:
    if len(values) not in (1, len(devices)):
        message = f"it is given {len(values)} times, and applies to {len(devices)}: give one for all, or one for each"
        raise typer.BadParameter(message, param_hint=f"'--{option}'")
    return list(values) * (len(devices) // len(values))


def _scanned_makes(addresses: Sequence[str]) -> list[str]:
    try:
        heard = {each.address.upper(): each.make for each in scan.listen() if each.make} if addresses else {}
    except KinegateError as error:
        raise KinegateError(f"with no --make, a scan must find it, but {error}") from None
    for address in addresses:
        if address not in heard:
            raise KinegateError(f"heard no known sensor at {address}: give --make, or {scan.WAKE_IT}")
    return [heard[address] for address in addresses]


def _the_only_sensor(makes: Sequence[str]) -> Settings:
    """Scan, and return the one sensor heard. Several are an error, since the strongest may be a neighbour's."""
    nearby = scan.listen()
    sensors = [each for each in nearby if each.make and (each.make in makes or not makes)]
    if not sensors:
        raise KinegateError(scan.no_sensor_message(nearby, makes))
    for line in scan.table(sensors):
        print_message(line)
    if len(sensors) > 1:
        raise KinegateError(f"heard {len(sensors)} sensors: say which is yours with --address")
    return sensor_at(sensors[0].address, str(sensors[0].make))
