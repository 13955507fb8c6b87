"""Checks BlueZ, the right to use it, and the adapter. Each needs the one before."""

import asyncio
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress

from bleak import BleakAdapter
from bleak.exc import BleakBluetoothNotAvailableError, BleakBluetoothNotAvailableReason, BleakDBusError

from edge.cli.doctor.finding import Finding, fault, ok, skipped
from firmware_bridge import ble
from firmware_bridge.ble.link import POLL_INTERVAL_S
from firmware_bridge.ble.scanning import CALL_TIMEOUT_S
from firmware_bridge.sensors import CODECS
from protocols.errors import KinegateError

MIN_BLUEZ = (5, 55)  # What bleak needs.

_STEPS = {"BlueZ": "it is running", "permissions": "this user may use Bluetooth", "adapter": "it is present and on"}


async def held_addresses() -> set[str] | None:
    """Return the sensors that some program here is connected to, or None if BlueZ cannot say. It does not scan."""
    with suppress(Exception):  # bleak lets through whatever D-Bus and its socket raise.
        async with asyncio.timeout(CALL_TIMEOUT_S):
            adapter = await BleakAdapter.get()
            devices = await adapter.get_connected_devices([codec.service_uuid for codec in CODECS.values()])
            return {device.address.upper() for device in devices}
    return None


async def check_bluetooth(*, may_scan: bool) -> list[Finding]:
    """Return a finding for each step. It scans only if `may_scan`, since a scan can spoil a gateway's connection."""
    failure = None
    if may_scan:
        try:
            await ble.scan(POLL_INTERVAL_S)
        except KinegateError as error:
            failure = error
    return [finding for finding in _steps(failure) if sys.platform == "linux" or finding.subject != "BlueZ"]


def _steps(failure: KinegateError | None) -> Iterator[Finding]:
    failed_step = failure and _step_of(failure.__cause__)
    steps = iter(_STEPS.items())
    for step, well in steps:
        if step == failed_step:
            text, _, remedy = str(failure).rpartition("; ")
            yield fault(step, text, remedy)
            yield from (skipped(later, f"mend {step} first") for later, _ in steps)
        elif step == "BlueZ" and (version := _bluez_version()):
            text = "version {}.{} is running".format(*version)
            remedy = "upgrade the package `bluez` to {}.{} or later".format(*MIN_BLUEZ)
            yield ok(step, text) if version >= MIN_BLUEZ else fault(step, f"{text}, which is too old", remedy)
        else:
            yield ok(step, well)


def _step_of(cause: BaseException | None) -> str:
    if isinstance(cause, BleakBluetoothNotAvailableError):
        return "permissions" if cause.reason == BleakBluetoothNotAvailableReason.DENIED_BY_SYSTEM else "adapter"
    if isinstance(cause, BleakDBusError) and cause.dbus_error.endswith(".AccessDenied"):
        return "permissions"
    if isinstance(cause, BleakDBusError) and cause.dbus_error.startswith("org.bluez."):
        return "adapter"
    return "BlueZ" if sys.platform == "linux" else "adapter"


def _bluez_version() -> tuple[int, int] | None:
    try:
        result = subprocess.run(["bluetoothctl", "--version"], capture_output=True, timeout=CALL_TIMEOUT_S, check=False)
    except (OSError, subprocess.TimeoutExpired):
        return None
    found = re.search(rb"(\d+)\.(\d+)", result.stdout)
    return (int(found[1]), int(found[2])) if found else None
