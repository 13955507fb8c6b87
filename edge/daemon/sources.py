"""Joins each configured sensor to its source: Bluetooth, or a phone's push."""

import asyncio
import logging
from collections.abc import AsyncIterator, Mapping
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager

from edge.config import Config
from edge.daemon.sensor import LiveSensor
from edge.daemon.systemd import is_supervised
from edge.tasks import background
from firmware_bridge import ble
from protocols.errors import KinegateError

BLUETOOTH_RETRY_S = 15.0

log = logging.getLogger(__name__)


async def listen(
    config: Config, sensors: Mapping[str, LiveSensor], when_ready: AbstractAsyncContextManager[None] | None = None
) -> None:
    """Give each sensor its readings until cancelled.

    `when_ready` is entered once phones can connect. It waits for no sensor, since one may stay away for days.
    """
    async with AsyncExitStack() as stack:
        if config.phones:
            await stack.enter_async_context(_listening_for_phones(config, sensors))
        if when_ready:
            await stack.enter_async_context(when_ready)
        if config.sensors:
            await _listen_over_bluetooth(config, sensors)
        await asyncio.Event().wait()


async def _listen_over_bluetooth(config: Config, sensors: Mapping[str, LiveSensor]) -> None:
    links = []
    for sensor in config.sensors:
        live = sensors[sensor.name]
        link = ble.Sensor(
            sensor.address, live.on_readings, live.on_problem, sensor.make, live.on_battery, on_signal=live.on_signal
        )
        links.append(link)
        log.info("%s: looking for %s", sensor.name, sensor.address)
    is_reported = False
    while True:
        try:
            await ble.run_link(links)
        except KinegateError as error:
            # Phones need no Bluetooth, and at boot it may come up after a service does.
            if not (config.phones or is_supervised()):
                raise
            for link in () if is_reported else links:
                link.on_problem("disconnected", f"Still trying, but {error}.")
            is_reported = True
            await asyncio.sleep(BLUETOOTH_RETRY_S)


@asynccontextmanager
async def _listening_for_phones(config: Config, sensors: Mapping[str, LiveSensor]) -> AsyncIterator[None]:
    from firmware_bridge.phone import Phone, serving  # aiohttp costs megabytes that other gateways never need.

    phones = [
        Phone(
            phone.token.get_secret_value(), phone.signs, sensors[phone.name].on_readings, sensors[phone.name].on_problem
        )
        for phone in config.phones
    ]
    async with serving(phones, config.push.host, config.push.port) as watch, background(watch()):
        log.info("listening for phones on %s port %d", config.push.host, config.push.port)
        yield
