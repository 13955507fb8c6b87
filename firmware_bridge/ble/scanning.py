"""Finds what is near, and says what to do when Bluetooth cannot be used."""

import asyncio
import logging
import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass

from bleak import BleakScanner
from bleak.backends.scanner import AdvertisementData
from bleak.exc import BleakBluetoothNotAvailableError, BleakDBusError
from bleak.exc import BleakBluetoothNotAvailableReason as Reason

from firmware_bridge.sensors import CODECS
from protocols.errors import KinegateError

log = logging.getLogger(__name__)

CALL_TIMEOUT_S = 10.0  # bleak puts no limit on its calls. BlueZ answers within a second or two, or never.

_NO_ADAPTER = "no Bluetooth LE adapter was found; plug one in, or try `kinegate demo`, which needs none"
_OFF = "Bluetooth is off; turn it on with `rfkill unblock bluetooth` and `bluetoothctl power on`"
_DENIED = "this user may not use Bluetooth; add the user to the `bluetooth` group, and log in again"
_NO_BLUEZ = "BlueZ is not running; install the package `bluez`, then run `sudo systemctl start bluetooth`"
_NO_DBUS = "the system's D-Bus cannot be reached; install and start `dbus` and `bluez`, or try `kinegate demo`"
_REMEDIES: dict[Reason | str, str] = {
    Reason.NO_BLUETOOTH: _NO_ADAPTER,
    Reason.NO_BLE_CENTRAL_ROLE: _NO_ADAPTER,
    Reason.POWERED_OFF: _OFF,
    Reason.DENIED_BY_SYSTEM: _DENIED,
    "org.bluez.Error.NotReady": _OFF,
    "org.freedesktop.DBus.Error.AccessDenied": _DENIED,
    "org.freedesktop.DBus.Error.ServiceUnknown": _NO_BLUEZ,
    "org.freedesktop.DBus.Error.NameHasNoOwner": _NO_BLUEZ,
    "org.freedesktop.systemd1.NoSuchUnit": _NO_BLUEZ,
}


@dataclass(frozen=True, slots=True)
class Nearby:
    """A device heard advertising."""

    address: str
    name: str | None
    """As the device gives it, so not to be trusted in markup. Control characters are replaced."""
    rssi_dbm: int
    make: str | None
    """The codec that its advertisement suggests; None for anything but a known sensor."""


async def scan(timeout_s: float) -> list[Nearby]:
    """Listen for this long, connecting to nothing. Known sensors come first, then the strongest signals."""
    async with scanning() as scanner:
        await asyncio.sleep(timeout_s)
        heard = list(scanner.discovered_devices_and_advertisement_data.values())
    nearby = []
    for device, advertisement in heard:
        name = "".join(letter if letter.isprintable() else "?" for letter in advertisement.local_name or "")
        nearby.append(Nearby(device.address, name or None, advertisement.rssi, _make(name, advertisement)))
    return sorted(nearby, key=lambda device: (device.make is None, -device.rssi_dbm))


def _make(name: str, advertisement: AdvertisementData) -> str | None:
    for make, codec in CODECS.items():
        if re.search(codec.name_pattern, name):
            return make
    for make, codec in CODECS.items():  # Some can be renamed.
        if codec.service_uuid in advertisement.service_uuids or codec.company_id in advertisement.manufacturer_data:
            return make
    return None


@asynccontextmanager
async def scanning() -> AsyncIterator[BleakScanner]:
    """Run a scanner for the length of the block. Raises `KinegateError` if none can be started."""
    try:
        async with asyncio.timeout(CALL_TIMEOUT_S):
            scanner = BleakScanner()
            await scanner.start()
    except Exception as error:  # bleak lets through whatever D-Bus and its socket raise.
        raise KinegateError(_remedy(error)) from error
    try:
        yield scanner
    finally:
        try:
            async with asyncio.timeout(CALL_TIMEOUT_S):
                await scanner.stop()
        except Exception as error:
            log.debug("could not stop scanning: %s", describe(error))


def describe(error: Exception) -> str:
    """Describe an error in one line, even if it has no text."""
    return "no answer in time" if isinstance(error, TimeoutError) else " ".join(str(error).split()) or repr(error)


def _remedy(error: Exception) -> str:
    if isinstance(error, BleakBluetoothNotAvailableError) and error.reason in _REMEDIES:
        return _REMEDIES[error.reason]
    if isinstance(error, BleakDBusError) and error.dbus_error in _REMEDIES:
        return _REMEDIES[error.dbus_error]
    if isinstance(error, OSError) and not isinstance(error, TimeoutError):
        return _NO_DBUS
    return f"Bluetooth cannot scan ({describe(error)}); run `sudo systemctl restart bluetooth`"
