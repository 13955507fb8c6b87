"""`kinegate scan`"""

import asyncio
import re
import sys
from collections.abc import Sequence

from edge.cli.output import print_data, print_message
from edge.cli.progress import progress
from edge.config.file import default_config_path
from edge.config.sensors import Sensor
from edge.config.text import comment, entry_lines
from firmware_bridge import ble
from firmware_bridge.sensors import CODECS
from protocols.errors import KinegateError

SCAN_S = 5.0  # Sensors advertise about once a second.
STRONG_DBM = -70
WEAK_DBM = -85  # Radios stop hearing at about -95 dBm, and a body in the way costs 10 dB or more.
WAKE_IT = "wake the sensor, bring it near, and disconnect it from any phone or running gateway"


def scan(seconds: float, *, everything: bool, as_toml: bool) -> None:
    nearby = listen(seconds)
    sensors = [device for device in nearby if device.make]
    shown = nearby if everything else sensors
    if not shown:
        raise KinegateError(no_sensor_message(nearby))
    if sys.stdout.isatty() and not as_toml:
        for line in table(shown):
            print_data(line)
    else:
        _show_as_toml(shown)
    if len(nearby) > len(shown):
        print_message(f"Other Bluetooth devices: {len(nearby) - len(shown)}. --all lists them.")
    if default_config_path().exists():
        print_message(
            f"To add a sensor, put its section from `kinegate scan --toml` at the end of {default_config_path()}."
        )
    else:
        print_message("To set a sensor up, run `kinegate init`.")


def listen(seconds: float = SCAN_S) -> list[ble.Nearby]:
    with progress(f"listening for {seconds:g} s"):
        return asyncio.run(ble.scan(seconds))


def no_sensor_message(nearby: Sequence[ble.Nearby], makes: Sequence[str] = ()) -> str:
    known = ", ".join(makes or CODECS)
    return f"heard no sensor of a known make ({known}), and other devices: {len(nearby)}; {WAKE_IT}"


def table(devices: Sequence[ble.Nearby]) -> list[str]:
    """Return a heading and a line for each device. The name comes last, since it can be of any width."""
    rows = [("Make", "Address", "Signal", "Name")]
    rows += [(each.make or "unknown", each.address, _signal(each.rssi_dbm), each.name or "") for each in devices]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def default_name(make: str, address: str) -> str:
    return f"{make}-{re.sub('[:-]', '', address)[-6:].lower()}"


def _signal(rssi_dbm: int) -> str:
    return f"{'strong' if rssi_dbm >= STRONG_DBM else 'fair' if rssi_dbm >= WEAK_DBM else 'weak'} ({rssi_dbm} dBm)"


def _show_as_toml(devices: Sequence[ble.Nearby]) -> None:
    lines = list(map(comment, table(devices)))
    for device in devices:
        if device.make:
            name = default_name(device.make, device.address)
            sensor = Sensor(name=name, address=device.address, make=device.make, placement="lower_back")
            lines += ["", *entry_lines("sensors", sensor)]
    for line in lines:
        print_data(line)
