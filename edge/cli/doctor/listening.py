"""Listens to the sensors and phones for a while, through the daemon's own links."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass, field

from edge.config.sensors import Phone, Push, Sensor
from edge.tasks import background
from firmware_bridge import ble, phone
from firmware_bridge.files.capture import Notification
from protocols.events import Problem
from protocols.samples import Readings

FIND_S = 20.0  # For each sensor, since they connect in turn: a scan, a connection and its start commands.
POLL_INTERVAL_S = 0.1


@dataclass
class Heard:
    """What one sensor sent, up to `seconds` after its first readings."""

    sensor: Sensor | Phone
    seconds: float
    parts: list[Readings] = field(default_factory=list)
    notifications: list[Notification] = field(default_factory=list)
    problems: list[tuple[Problem, str]] = field(default_factory=list)
    battery_percent: float | None = None
    first_s: float | None = None
    last_s: float = 0.0
    """When the first and the last readings came, by the host's monotonic clock."""

    @property
    def is_over(self) -> bool:
        return self.first_s is not None and time.monotonic() > self.first_s + self.seconds

    @property
    def has_failed(self) -> bool:
        return not self.parts and any(problem == "disconnected" for problem, _ in self.problems)

    def on_readings(self, readings: Readings) -> None:
        if not self.is_over:
            self.parts.append(readings)
            self.last_s = time.monotonic()
            self.first_s = self.first_s or self.last_s

    def on_problem(self, problem: Problem, message: str) -> None:
        if not self.is_over:
            self.problems.append((problem, message))

    def on_battery(self, percent: float) -> None:
        self.battery_percent = percent

    def on_notification(self, characteristic_uuid: str, payload: bytes, monotonic_s: float) -> None:
        if not self.is_over:
            self.notifications.append(Notification(characteristic_uuid, bytes(payload), monotonic_s))


async def listen(everyone: Sequence[Heard], push: Push) -> None:
    """Fills them in, and returns once each is over or has failed. Raises whatever ends a link."""
    sensors, phones = [], []
    for heard in everyone:
        worn, callbacks = heard.sensor, (heard.on_readings, heard.on_problem)
        if isinstance(worn, Sensor):
            sensors.append(ble.Sensor(worn.address, *callbacks, worn.make, heard.on_battery, heard.on_notification))
        else:
            phones.append(phone.Phone(worn.token.get_secret_value(), worn.signs, *callbacks))
    give_up_s = time.monotonic() + FIND_S * max(len(sensors), 1)

    def is_awaited(heard: Heard) -> bool:
        return not heard.is_over if heard.parts else not heard.has_failed and time.monotonic() < give_up_s

    async with AsyncExitStack() as stack:
        if phones:
            watch = await stack.enter_async_context(phone.serving(phones, push.host, push.port))
            await stack.enter_async_context(background(watch()))
        if sensors:
            await stack.enter_async_context(background(ble.run_link(sensors)))
        while any(map(is_awaited, everyone)):  # noqa: ASYNC110  What ends the wait is time itself.
            await asyncio.sleep(POLL_INTERVAL_S)
