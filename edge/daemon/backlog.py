"""Holds the sensors' readings and problems while kernels compile, and then measures them in their order of arrival."""

import asyncio
import logging
import time
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from edge.config.sensors import Sensor, Worn
from edge.daemon.live_state import LiveState
from edge.storage import clock
from edge.storage.notices import notice
from protocols.events import Event
from protocols.samples import Readings

MAX_HELD_BYTES = 200_000_000  # Half an hour of eight Movesense sensors, or four hours of one.
PACKET_OVERHEAD_BYTES = 600  # The Python objects around a packet's numbers.
SLICE_S = 0.01  # Catching up gives the event loop a turn this often, since arrival times date new packets.

log = logging.getLogger(__name__)


class _Packet(NamedTuple):
    sensor: Worn
    readings: Readings
    measure: Callable[[Readings, float], None]
    arrived_s: float
    boot_unix_s: float
    """The wall clock as it was on arrival."""


class Backlog:
    """One queue for all sensors, since a person's sensors are scored together. It holds while `live.is_preparing`."""

    def __init__(self, live: LiveState) -> None:
        self._live = live
        self._queue: deque[_Packet | Callable[[], object]] = deque()
        self._bytes = 0
        self._is_full = False
        self._dropped: Counter[str] = Counter()

    def in_turn(self, step: Callable[[], object]) -> None:
        """Call `step` after everything that is held, which is at once unless the gateway is preparing."""
        if self._live.is_preparing:
            self._queue.append(step)
        else:
            step()

    def hold_readings(self, sensor: Worn, readings: Readings, measure: Callable[[Readings, float], None]) -> None:
        """Keep a packet, to be given to `measure` with its monotonic time of arrival. If there is no room, drop it."""
        if not self._is_full and self._bytes + _size_bytes(readings) > MAX_HELD_BYTES:
            self._is_full = True
            log.error("no more readings can be held: new ones are not measured until the gateway has prepared")
        if self._is_full:
            self._dropped[sensor.name] += len(readings.time_s)
        else:
            self._queue.append(_Packet(sensor, readings, measure, time.monotonic(), clock.boot_unix_s()))
            self._bytes += _size_bytes(readings)

    async def catch_up(self) -> list[Event]:
        """Measure all that is held, and all that comes meanwhile, and stop holding. Return notices of any loss."""
        pause_at_s = time.monotonic() + SLICE_S
        while self._queue:
            self._run_oldest()
            if time.monotonic() >= pause_at_s:
                await asyncio.sleep(0)
                pause_at_s = time.monotonic() + SLICE_S
        return self._end(f"more came than the {MAX_HELD_BYTES / 1e6:g} MB that are held while the gateway prepares")

    def abandon(self) -> list[Event]:
        """Drop all that is held, and stop holding. Return a notice for each sensor that had unmeasured readings."""
        for held in self._queue:
            if isinstance(held, _Packet):
                self._dropped[held.sensor.name] += len(held.readings.time_s)
        self._queue.clear()
        return self._end("the gateway stopped while it was preparing")

    def _run_oldest(self) -> None:
        held = self._queue.popleft()
        if not isinstance(held, _Packet):
            held()
            return
        self._bytes -= _size_bytes(held.readings)
        self._is_full &= self._bytes > MAX_HELD_BYTES / 2  # Not sooner, so that there is one gap and not many.
        held.measure(_redated(held), held.arrived_s)

    def _end(self, cause: str) -> list[Event]:
        self._live.is_preparing = False
        notices: list[Event] = []
        for sensor, count in (+self._dropped).items():
            message = f"Readings that were not measured, since {cause}: {count:,}."
            log.warning("%s: %s", sensor, message)
            notices.append(notice("events_lost", message, sensor, simulated=self._live.simulated))
        self._dropped.clear()
        return notices


def _size_bytes(readings: Readings) -> int:
    return PACKET_OVERHEAD_BYTES + readings.time_s.nbytes + readings.values.nbytes


def _redated(packet: _Packet) -> Readings:
    """Return the readings by the wall clock as it now is, since a Pi's is often set soon after it starts."""
    readings, step_s = packet.readings, clock.boot_unix_s() - packet.boot_unix_s
    is_dated_here = isinstance(packet.sensor, Sensor)  # A phone has a clock of its own.
    if abs(step_s) < clock.MIN_STEP_S or readings.zero_unix_s is None or not is_dated_here:
        return readings
    return replace(readings, zero_unix_s=readings.zero_unix_s + step_s)
