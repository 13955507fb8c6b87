"""Runs every check in turn. One that fails, or breaks, hides no other."""

import asyncio
import logging
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

from edge.cli.doctor.bluetooth import check_bluetooth, held_addresses
from edge.cli.doctor.broker import check_broker
from edge.cli.doctor.finding import Finding, fault, ok, skipped, warning
from edge.cli.doctor.listening import Heard, listen
from edge.cli.doctor.machine import check_clock, check_disk
from edge.cli.doctor.page import check_page
from edge.cli.doctor.phones import check_phones
from edge.cli.doctor.sensors import judge
from edge.cli.doctor.settings import check_config, check_models
from edge.cli.doctor.tls import check_tls
from edge.config import Config
from edge.config.sensors import Sensor
from edge.state import is_claimed, state_folder
from protocols.errors import KinegateError

log = logging.getLogger(__name__)


class Examination:
    def __init__(self, config_path: Path, seconds: float) -> None:
        self.heard: list[Heard] = []
        """From each sensor that was listened to."""
        self._config_path, self._seconds = config_path, seconds
        self._config, self._is_whole = Config(), False
        self._daemon_runs = is_claimed(state_folder())
        self._bluetooth_works = False
        self._held: set[str] = set()

    def findings(self, news: Callable[[str], None]) -> Iterator[Finding]:
        checks: dict[str, Callable[[], Iterable[Finding]]] = {
            "config": self._check_config,
            "Bluetooth": self._check_bluetooth,
            "broker": self._check_broker,
            "models": lambda: check_models(self._config),
            "disk": partial(check_disk, state_folder(), daemon_runs=self._daemon_runs),
            "clock": check_clock,
            "page": self._check_page,
            "phones": self._check_phones,
            "sensors": self._check_sensors,
        }
        if self._daemon_runs:
            yield ok("gateway", f"one is running on {state_folder()}, and is left undisturbed")
        for subject, check in checks.items():
            news(subject)
            try:
                yield from check()
            except KinegateError as error:
                yield fault(subject, str(error), "mend that, and run `kinegate doctor` again")
            except Exception as error:
                log.exception("the check of %s broke", subject)
                yield fault(subject, f"the check itself broke ({error!r})", "please report this, with all it printed")

    def _check_config(self) -> list[Finding]:
        findings, self._config, self._is_whole = check_config(self._config_path)
        return findings

    def _check_bluetooth(self) -> list[Finding]:
        if self._config.phones and not self._config.sensors:
            return [skipped("Bluetooth", "phones do not need it")]

        async def check() -> list[Finding]:
            held = await held_addresses()
            self._held = held or set()
            return await check_bluetooth(may_scan=held is None or not self._daemon_runs)

        findings = asyncio.run(check())
        self._bluetooth_works = findings[-1].verdict == "ok"
        return findings

    def _check_broker(self) -> list[Finding]:
        if not self._knows("broker"):
            return [skipped("broker", "mend the config first")]
        broker, gateway = self._config.broker, self._config.gateway
        of_tls = list(check_tls(broker))
        if any(each.verdict == "FAULT" for each in of_tls):
            return [*of_tls, skipped("broker", "mend the TLS files first")]
        return [*of_tls, asyncio.run(check_broker(broker, gateway, daemon_runs=self._daemon_runs))]

    def _check_page(self) -> Iterable[Finding]:
        if not self._knows("page"):
            return [skipped("page", "mend the config first")]
        return check_page(self._config, daemon_runs=self._daemon_runs)

    def _knows(self, section: str) -> bool:
        """In a faulty config, a section's defaults may not be what was meant."""
        return self._is_whole or section in self._config.model_fields_set

    def _check_phones(self) -> Iterator[Finding]:
        for finding in check_phones(self._config.push, self._config.phones, daemon_runs=self._daemon_runs):
            yield finding
            if finding.verdict == "ok":
                self.heard += (Heard(phone, self._seconds) for phone in self._config.phones)

    def _check_sensors(self) -> Iterator[Finding]:
        for sensor in self._config.sensors:
            if reason := self._reason_to_leave(sensor):
                yield reason
            else:
                self.heard.append(Heard(sensor, self._seconds))
        if self.heard:
            asyncio.run(listen(self.heard, self._config.push))
        for heard in self.heard:
            yield from judge(heard)

    def _reason_to_leave(self, sensor: Sensor) -> Finding | None:
        """BlueZ shares a link between programs, so hanging up after the check would cut the other one off."""
        if not self._bluetooth_works:
            return skipped(sensor.name, "mend Bluetooth first")
        if self._daemon_runs and sensor.address in self._held:
            return ok(sensor.name, "it is connected; to measure its rate and loss, stop the gateway first")
        if self._daemon_runs:
            remedy = "wake it and bring it near; to learn more, stop the gateway and run `kinegate doctor` again"
            return warning(sensor.name, "the running gateway is not connected to it", remedy)
        if sensor.address in self._held:
            remedy = f"to measure it, stop that program, or run `bluetoothctl disconnect {sensor.address}`"
            return warning(sensor.name, "another program on this computer is connected to it", remedy)
        return None
