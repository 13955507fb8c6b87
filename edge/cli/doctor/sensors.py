"""Listens to the sensors and phones through the gateway's own links, and judges their rate, loss, scale and battery."""

import asyncio
import time
from collections.abc import Iterator, Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass, field

import numpy as np

from edge.cli.doctor.finding import Finding, fault, ok, skipped, warning
from edge.config.sensors import Phone, Push, Sensor
from edge.daemon.live_state import LOW_BATTERY_PERCENT, lost_share
from edge.tasks import background
from firmware_bridge import ble, phone
from firmware_bridge.files.capture import Notification
from firmware_bridge.sensors import CODECS
from protocols.events import Problem
from protocols.samples import ACC, GRAVITY_MPS2, Readings

FIND_S = 20.0  # For each sensor, since they connect in turn: a scan, a connection and its start commands.
POLL_INTERVAL_S = 0.1

MAX_RATE_ERROR = 0.08  # A motion chip's oscillator is a few percent off at most.
NOTABLE_LOSS = 0.01  # A good link resends until a packet arrives, and loses none.
MAX_LOSS = 0.05  # With more, a heel strike is missing from every twenty steps.
MIN_PHONE_RATE_HZ = 40.0  # Twice the 20 Hz that the measures keep.
MAX_SILENCE_S = 3.0  # The slowest make sends about once a second.
USUAL_G = (0.7, 1.5)  # Worn or lying, a sensor mostly feels gravity. A wrong range doubles or halves it.

_NEARER = "bring the sensor nearer, away from metal; on a Raspberry Pi, use Ethernet or 5 GHz Wi-Fi"
_REPORT = "if it lasts, report it with the file from `kinegate doctor --capture FILE`"


@dataclass
class Reception:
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


async def listen(receptions: Sequence[Reception], push: Push) -> None:
    """Fill in each reception, and return once all are over or have failed. Raises whatever ends a link."""
    sensors, phones = [], []
    for reception in receptions:
        worn, callbacks = reception.sensor, (reception.on_readings, reception.on_problem)
        if isinstance(worn, Sensor):
            sensors.append(
                ble.Sensor(worn.address, *callbacks, worn.make, reception.on_battery, reception.on_notification)
            )
        else:
            phones.append(phone.Phone(worn.token.get_secret_value(), worn.signs, *callbacks))
    give_up_s = time.monotonic() + FIND_S * max(len(sensors), 1)

    def is_awaited(reception: Reception) -> bool:
        return not reception.is_over if reception.parts else not reception.has_failed and time.monotonic() < give_up_s

    async with AsyncExitStack() as stack:
        if phones:
            watch = await stack.enter_async_context(phone.serving(phones, push.host, push.port))
            await stack.enter_async_context(background(watch()))
        if sensors:
            await stack.enter_async_context(background(ble.run_link(sensors)))
        while any(map(is_awaited, receptions)):  # noqa: ASYNC110  What ends the wait is time itself.
            await asyncio.sleep(POLL_INTERVAL_S)


def judge(reception: Reception) -> Iterator[Finding]:
    name = reception.sensor.name
    if isinstance(reception.sensor, Phone) and not reception.parts:  # No fault: it sends only while its app records.
        yield from (
            warning(name, *_problem_and_remedy(message))
            for problem, message in reception.problems
            if problem != "disconnected"
        )
        yield warning(
            name, "no readings came", "start a recording in its app, on this network, and check the URL there"
        )
        return
    for problem, message in reception.problems:
        yield (fault if problem == "disconnected" else warning)(name, *_problem_and_remedy(message))
    if sum(len(part.time_s) for part in reception.parts) > 1:
        yield _judge_stream(reception)
        yield from _judge_scale(reception)
    elif not reception.has_failed:
        remedy = "wake it, disconnect it from any phone, and compare its address with what `kinegate scan` shows"
        yield fault(name, "no readings came", remedy)
    if reception.battery_percent is None:
        if reception.parts and reception.notifications:
            yield skipped(name, "it does not tell its battery level")
    elif reception.battery_percent < LOW_BATTERY_PERCENT:
        yield warning(name, f"battery {reception.battery_percent:.0f}%", "charge it, or change its battery")
    else:
        yield ok(name, f"battery {reception.battery_percent:.0f}%")


def _judge_stream(reception: Reception) -> Finding:
    """Judge the rate, from the usual step between readings, and the loss, from the longer steps."""
    name = reception.sensor.name
    steps_s = np.diff(np.concatenate([part.time_s for part in reception.parts]))
    rate_hz = 1 / float(np.median(steps_s[len(steps_s) // 2 :]))  # By then the fit has left the nominal rate.
    nominal_hz = None if isinstance(reception.sensor, Phone) else CODECS[reception.sensor.make].rate_hz
    loss = lost_share(steps_s, rate_hz, is_phone=not nominal_hz)
    nominally = f" (nominally {nominal_hz:g})" if nominal_hz else ""
    text = f"{rate_hz:.1f} Hz{nominally}, {loss:.1%} lost, over {steps_s.sum():.1f} s"
    nearer = _NEARER if nominal_hz else "keep the app open, and the phone in reach of the Wi-Fi"
    if reception.first_s and reception.first_s + reception.seconds - reception.last_s > MAX_SILENCE_S:
        return fault(name, f"{text}, and then it fell silent", f"check its battery, and {nearer}")
    if loss > MAX_LOSS:
        return fault(name, text, nearer)
    if not nominal_hz and rate_hz < MIN_PHONE_RATE_HZ:
        return warning(name, text, "set the app's sampling rate to 100 Hz")
    if nominal_hz and abs(rate_hz / nominal_hz - 1) > MAX_RATE_ERROR:
        return fault(name, text, f"bring the sensor nearer, restart it and update its firmware; {_REPORT}")
    return warning(name, text, nearer) if loss > NOTABLE_LOSS else ok(name, text)


def _judge_scale(reception: Reception) -> Iterator[Finding]:
    sizes = np.linalg.norm(np.concatenate([part.values[:, ACC] for part in reception.parts]), axis=1)
    sizes = sizes[np.isfinite(sizes)]
    usual_g = float(np.median(sizes)) / GRAVITY_MPS2 if len(sizes) else 0.0
    if not USUAL_G[0] < usual_g < USUAL_G[1]:
        text = f"it feels {usual_g:.2f} g, where gravity is 1"
        yield fault(reception.sensor.name, text, f"lay it on a table and try again; {_REPORT}")


def _problem_and_remedy(message: str) -> tuple[str, str]:
    """Split a link's message into its problem and its remedy, without the words that say it is trying again."""
    text, _, sentences = message.partition(". ")
    for retrying in ("Still looking; ", "Still trying; ", "Reconnecting; "):
        sentences = sentences.removeprefix(retrying)
    return text, (sentences[:1].lower() + sentences[1:]).removesuffix(".") or "check again, and report it if it lasts"
