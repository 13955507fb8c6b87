"""Keeps every configured sensor connected.

BlueZ fails scans and connections that overlap. So one loop scans, stops, and connects to what it heard, one sensor at
a time. The streams then run side by side.
"""

import asyncio
import logging
import time
from collections.abc import Sequence

from bleak import BleakAdapter
from bleak.backends.device import BLEDevice

from firmware_bridge.ble.connection import Connection
from firmware_bridge.ble.scanning import CALL_TIMEOUT_S, describe, scanning
from firmware_bridge.ble.sensor import Sensor
from protocols.errors import KinegateError

log = logging.getLogger(__name__)

POLL_INTERVAL_S = 1.0  # Also the shortest scan: a rapid start and stop can leave BlueZ unable to scan.
SCAN_S = 15.0  # A scan dies unnoticed with BlueZ, so each is started afresh after this long.


async def run_link(sensors: Sequence[Sensor]) -> None:
    """Listen to these sensors, and no others, until cancelled.

    Raises `KinegateError` if Bluetooth cannot be used at the start. Later faults are reported, and waited out.
    """
    connections = [Connection(sensor) for sensor in sensors]
    try:
        async with asyncio.TaskGroup() as streams:
            heard = await _search(connections)
            while True:
                for connection, device in heard:
                    connection.wanted = False
                    connected = asyncio.Event()
                    streams.create_task(connection.run(device, connected))
                    await connected.wait()
                await asyncio.sleep(POLL_INTERVAL_S)
                heard = await _search_again(connections)
    except ExceptionGroup as errors:
        raise errors.exceptions[0] from None


async def _search_again(connections: list[Connection]) -> list[tuple[Connection, BLEDevice]]:
    wanted = [connection for connection in connections if connection.wanted]
    try:
        return await _search(connections) if wanted else []
    except KinegateError as error:
        for connection in wanted:
            connection.report.outage(f"Still trying, but {error}.")
        return []


async def _search(connections: list[Connection]) -> list[tuple[Connection, BLEDevice]]:
    """Scan until a wanted sensor is heard. Connecting to an absent one can stall a Raspberry Pi's Wi-Fi."""
    missing = [connection for connection in connections if connection.wanted]
    async with scanning() as scanner:
        deadline_s = time.monotonic() + SCAN_S
        while time.monotonic() < deadline_s:
            await asyncio.sleep(POLL_INTERVAL_S)
            devices = [*scanner.discovered_devices, *await _still_connected(connections)]
            heard = [
                (connection, device)
                for connection in connections
                if connection.wanted and (device := next(filter(connection.matches, devices), None))
            ]
            for device, advertisement in scanner.discovered_devices_and_advertisement_data.values():
                for connection, its_device in heard:
                    if its_device is device:
                        connection.report.signal(advertisement.rssi)
            if heard:
                return heard
    for connection in missing:
        connection.report.outage("The sensor was not found. Still looking; wake it, and check its address and battery.")
    return []


async def _still_connected(connections: list[Connection]) -> list[BLEDevice]:
    """List the devices whose links BlueZ kept after a gateway was killed. They do not advertise."""
    try:
        async with asyncio.timeout(CALL_TIMEOUT_S):
            adapter = await BleakAdapter.get()
            return await adapter.get_connected_devices([connection.codec.service_uuid for connection in connections])
    except Exception as error:
        log.debug("could not list connected devices: %s", describe(error))
        return []
