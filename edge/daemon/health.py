"""Keeps the retained health topic current, and notices another gateway that has the same name."""

import asyncio
import json
import logging
import math
import shutil
import time
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from uuid import uuid4

from edge.daemon.live_state import LiveState
from edge.daemon.uplink import Uplink
from protocols.events import Event
from protocols.health import Health, SensorHealth
from protocols.topics import health_topic

PERIOD_S = 60.0
POLL_INTERVAL_S = 1.0  # A sensor that comes or goes is reported this soon, since availability follows it.
CLASH_LASTS_S = 3 * PERIOD_S  # A namesake that has missed this many reports has gone.
MAX_BYTES = 1_000_000  # The health of thousands of sensors.
FULL_BYTES = 1_000_000  # With less free, that is the cause, though SQLite may only say "disk I/O error".

log = logging.getLogger(__name__)


class HealthMonitor:
    """Reports the health of the gateway called `name`, whose state is in `folder`."""

    def __init__(self, name: str, uplink: Uplink, live: LiveState, folder: Path) -> None:
        self.event_counts: Counter[tuple[str, str]] = Counter()
        """By sensor and type."""
        self._name, self._uplink, self._live, self._folder = name, uplink, live, folder
        self._version, self._started_s = version("kinegate"), time.monotonic()
        self._disk_free_bytes: int | None = None
        self._instance, self._has_seen_own_report, self._clash_until_s = uuid4().hex, False, -math.inf

    @property
    def is_broker_connected(self) -> bool:
        return self._uplink.session.connected

    def now(self) -> Health:
        return Health(
            gateway=self._name,
            instance=self._instance,
            version=self._version,
            time=datetime.now(UTC),
            uptime_s=round(time.monotonic() - self._started_s, 1),
            simulated=self._live.simulated,
            preparing=self._live.is_preparing,
            events=self.event_counts.total(),
            unsent=self._uplink.outbox.unsent,
            reconnections=max(0, self._uplink.session.connections - 1),
            disk_free_bytes=self._disk_free_bytes,
            storage_fault=_reason(self._uplink.outbox.fault, self._disk_free_bytes),
            name_clash=time.monotonic() < self._clash_until_s,
            sensors={
                name: SensorHealth(
                    placement=state.worn.placement,
                    connected=state.connected,
                    battery_pct=state.battery_pct,
                    rssi_dbm=state.rssi_dbm,
                    rate_hz=_finite(state.rate_hz),
                    loss_pct=_finite(state.loss_pct),
                )
                for name, state in self._live.sensors.items()
            },
        )

    def count(self, event: Event) -> None:
        self.event_counts[event.sensor, event.type] += 1

    async def report(self) -> None:
        """Publish the health every `PERIOD_S`, and sooner after an urgent change, until cancelled."""
        self._uplink.session.subscribe(health_topic(self._name), self._on_health)
        self._uplink.session.on_connect(self._send)
        while True:
            self._disk_free_bytes = await asyncio.to_thread(_free_bytes, self._folder)
            self._send()
            urgent, due_s = self._urgent(), time.monotonic() + PERIOD_S
            while self._urgent() == urgent and time.monotonic() < due_s:  # noqa: ASYNC110 (nothing signals a change)
                await asyncio.sleep(POLL_INTERVAL_S)

    def _urgent(self) -> list[bool]:
        """Return the flags that are reported as soon as they change."""
        connections = (state.connected for state in self._live.sensors.values())
        return [self._uplink.outbox.fault is None, self._live.is_preparing, *connections]

    def _send(self) -> None:
        try:
            self._uplink.session.send(health_topic(self._name), self.now().model_dump_json(), retain=True)
        except Exception:  # Measuring and publishing must go on.
            log.exception("reporting the gateway's health failed; please report this")

    def _on_health(self, _topic: str, payload: bytes, is_retained: bool) -> None:
        """Look at a message on this gateway's own health topic, to see whether another gateway sent it."""
        if len(payload) > MAX_BYTES:
            return
        with suppress(ValueError, LookupError, TypeError, RecursionError):
            if json.loads(payload)["instance"] == self._instance:
                self._has_seen_own_report = True
                return
            # Until this run has replaced it, the retained one is an earlier run's. After that, it is the only sign
            # of a clone, since the two have one client id and are never connected together.
            if is_retained and not self._has_seen_own_report:
                return
            is_new = time.monotonic() >= self._clash_until_s
            self._clash_until_s = time.monotonic() + CLASH_LASTS_S
            if is_new:
                log.error("another gateway on this broker is named %r: change `gateway` in one config", self._name)
                self._send()  # So that the other learns of it too.


def _reason(fault: Exception | None, free_bytes: int | None) -> str | None:
    if fault is None:
        return None
    words = getattr(fault, "strerror", None) or str(fault)  # With no path, which may name a person.
    return f"the disk is full ({words})" if free_bytes is not None and free_bytes < FULL_BYTES else words


def _free_bytes(folder: Path) -> int | None:
    try:
        return shutil.disk_usage(folder).free
    except OSError:
        return None


def _finite(value: float | None) -> float | None:
    return round(value, 2) if value is not None and math.isfinite(value) else None
