"""The least that any gateway built on bleak does: it subscribes to the Movesenses given, and discards what comes."""

import asyncio
import sys

from bleak import BleakClient, BleakScanner

COMMANDS, DATA = (f"3480000{number}-7185-4d5d-b431-630e7050e8f0" for number in (1, 2))


async def listen(addresses):
    clients = [BleakClient(await BleakScanner.find_device_by_address(address)) for address in addresses]
    for client in clients:
        await client.connect()
        await client.start_notify(DATA, lambda _characteristic, _notification: None)
        await client.write_gatt_char(COMMANDS, b"\x01\x63/Meas/IMU6/104", response=True)
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(listen(sys.argv[1:]))
