"""One sensor's connections: setting each up, watching it, and waiting before the next."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable
from functools import partial
from math import remainder

from bleak import BleakClient
from bleak.backends.device import BLEDevice

from firmware_bridge.ble.scanning import CALL_TIMEOUT_S, describe
from firmware_bridge.ble.sensor import Reporter, Sensor
from firmware_bridge.sensors import CODECS
from firmware_bridge.sensors.codec import Command, Decoder

log = logging.getLogger(__name__)

CONNECT_TIMEOUT_S = 15.0  # The sensor has just been heard, and others may be waiting their turn.
STOP_TIMEOUT_S = 2.0  # Stopping only spares its battery, so it must not hold up the gateway's exit.
WATCH_INTERVAL_S = 1.0
MAX_SILENT_INTERVALS = 5  # Counted, not timed, so that a host that stalls does not blame the sensor.
FIRST_BACKOFF_S = 1.0
MAX_BACKOFF_S = 30.0
STEADY_S = 30.0  # A connection that lasts this long has worked, and resets the back-off.

REPLY_POLL_S = 0.01  # About one connection interval.
BATTERY_REPLY_S = 2.0
BATTERY_INTERVAL_S = 60.0


class Connection:
    """Connects to one sensor each time it is found, and streams from it until the link fails."""

    def __init__(self, sensor: Sensor) -> None:
        self.sensor = sensor
        self.codec = CODECS[sensor.make]
        self.wanted = True
        """Whether it is waiting to be found."""
        self.report = Reporter(sensor)
        self._receiver = self.report.receiver
        self._backoff_s = FIRST_BACKOFF_S
        self._subscribed = False

    def matches(self, device: BLEDevice) -> bool:
        return self.sensor.address.lower() in (device.address.lower(), (device.name or "").lower())

    async def run(self, device: BLEDevice, connected: asyncio.Event) -> None:
        """Stream until the link fails, then back off. `connected` is set once the attempt to connect is over."""
        began_s = time.monotonic()
        dropped = asyncio.Event()
        client = BleakClient(device, lambda _: dropped.set(), timeout=CONNECT_TIMEOUT_S)
        try:
            failure = await self._start(client, connected)
            self.report.outage(failure or await self._stream(client, dropped))
        finally:
            await self._stop(client)
            try:  # Even after a drop: only this closes the client's D-Bus socket.
                async with asyncio.timeout(CALL_TIMEOUT_S):
                    await client.disconnect()
            except Exception as error:
                log.debug("%s: could not disconnect: %s", self.sensor.address, describe(error))
        if time.monotonic() - began_s > STEADY_S + CONNECT_TIMEOUT_S:
            self._backoff_s = FIRST_BACKOFF_S
        await asyncio.sleep(self._backoff_s)
        self._backoff_s = min(2 * self._backoff_s, MAX_BACKOFF_S)
        self.wanted = True

    async def _start(self, client: BleakClient, connected: asyncio.Event) -> str | None:
        """Connect, subscribe and run the handshake. Returns a message if that failed, or else None."""
        self._receiver.reconnect()
        self._subscribed = False
        try:
            try:  # bleak cleans up after its own timeout, and that has no limit.
                async with asyncio.timeout(CONNECT_TIMEOUT_S + CALL_TIMEOUT_S):
                    await client.connect()
            finally:
                connected.set()
            if not client.services.get_service(self.codec.service_uuid):
                return f"It lacks the {self.sensor.make} data service. Check its address, and update its firmware."
            self.report.connected()
            async with asyncio.timeout(CALL_TIMEOUT_S):
                for uuid in self.codec.notify_uuids:
                    await client.start_notify(uuid, partial(self.report.notification, uuid))
            self._subscribed = True
            await _send(client, self._receiver.decoder.start(), CALL_TIMEOUT_S)
        except Exception as error:  # bleak lets through whatever D-Bus and its socket raise.
            return f"Could not connect ({describe(error)}). Still trying; bring the sensor nearer."
        log.info("%s: connected", self.sensor.address)
        return None

    async def _stop(self, client: BleakClient) -> None:
        try:
            if self._subscribed and client.is_connected:
                async with asyncio.timeout(STOP_TIMEOUT_S):
                    await _send(client, self._receiver.decoder.stop(), STOP_TIMEOUT_S)
        except Exception as error:
            log.debug("%s: could not stop its stream: %s", self.sensor.address, describe(error))

    async def _stream(self, client: BleakClient, dropped: asyncio.Event) -> str:
        if not self.sensor.on_battery:
            return await self._watch(dropped)
        decoder, report = self._receiver.decoder, self.report.battery
        battery = asyncio.create_task(_watch_battery(client, self.codec.battery, decoder, report, CALL_TIMEOUT_S))
        try:
            return await self._watch(dropped)
        finally:
            battery.cancel()

    async def _watch(self, dropped: asyncio.Event) -> str:
        """Wait for the stream to end, and return why. bleak notices neither a silent sensor nor BlueZ dying."""
        silent_intervals = 0
        while silent_intervals < MAX_SILENT_INTERVALS * self.codec.silence_factor:
            deliveries = self.report.deliveries
            # On a whole interval, so that the process wakes once for all its sensors.
            await asyncio.sleep(WATCH_INTERVAL_S - remainder(time.monotonic(), WATCH_INTERVAL_S))
            silent_intervals = silent_intervals + 1 if self.report.deliveries == deliveries else 0
            self.report.review()
            if dropped.is_set():
                return "The link dropped. Reconnecting; check that the sensor is in range and charged."
        if self._receiver.refusal:
            return f"The sensor refused to stream ({self._receiver.refusal}). Restart it, and update its firmware."
        return "The sensor sends no readings. Reconnecting; if this goes on, check its battery and firmware."


async def _send(client: BleakClient, commands: Iterable[Command], timeout_s: float) -> None:
    """Write the commands one at a time, and wait after each as it asks. The codec handles a missing reply."""
    for command in commands:
        # Some firmware offers only one kind of write.
        characteristic = client.services.get_characteristic(command.uuid)
        offered = characteristic.properties if characteristic else []
        response = "write" in offered and (command.with_response or "write-without-response" not in offered)
        async with asyncio.timeout(timeout_s):
            await client.write_gatt_char(command.uuid, command.payload, response=response)
        deadline_s = time.monotonic() + command.wait_s
        while time.monotonic() < deadline_s and not (command.until and command.until()):  # noqa: ASYNC110
            await asyncio.sleep(REPLY_POLL_S)


async def _watch_battery(
    client: BleakClient, source: str | Command, decoder: Decoder, report: Callable[[int], None], timeout_s: float
) -> None:
    """Report the battery level once a minute until cancelled. A failure to read it does not stop the stream."""
    while True:
        decoder.battery_percent = None
        try:
            if isinstance(source, Command):
                ask = source._replace(wait_s=BATTERY_REPLY_S, until=lambda: decoder.battery_percent is not None)
                await _send(client, [ask], timeout_s)
            else:
                async with asyncio.timeout(timeout_s):
                    decoder.battery_percent = (await client.read_gatt_char(source))[0]
        except Exception as error:  # bleak lets through whatever D-Bus and its socket raise.
            log.debug("could not read the battery: %s", describe(error))
        if decoder.battery_percent is not None and decoder.battery_percent <= 100:
            report(decoder.battery_percent)
        await asyncio.sleep(BATTERY_INTERVAL_S)
