"""`kinegate doctor` runs every check in turn. One that fails, or breaks, hides no other."""

import asyncio
import logging
import os
import platform
import shlex
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from importlib.metadata import version
from itertools import chain
from pathlib import Path

import typer

from edge.cli.doctor.bluetooth import check_bluetooth, held_addresses
from edge.cli.doctor.broker import check_broker, check_tls
from edge.cli.doctor.finding import Finding, fault, ok, skipped, warning
from edge.cli.doctor.machine import check_clock, check_disk
from edge.cli.doctor.ports import check_page, check_phones
from edge.cli.doctor.sensors import Reception, judge, listen
from edge.cli.doctor.settings import check_config, check_models
from edge.cli.output import print_data
from edge.cli.progress import progress
from edge.config import Config
from edge.config.file import default_config_path
from edge.config.sensors import Sensor
from edge.state import is_claimed, state_folder
from firmware_bridge.files.capture import write_capture
from protocols.errors import KinegateError

VERDICT_WIDTH, SUBJECT_WIDTH = 8, 16

log = logging.getLogger(__name__)


def doctor(config_path: Path | None, seconds: float, capture: Path | None) -> None:
    if capture and (os.path.lexists(capture) or not capture.parent.is_dir()):
        raise typer.BadParameter(f"{capture} must be a new file in a folder that exists", param_hint="'--capture'")
    print_data(f"Kinegate {version('kinegate')}, Python {platform.python_version()}, {platform.platform()}")
    examination = Examination(config_path or default_config_path(), seconds)
    counts: Counter[str] = Counter()
    with progress("checking") as show_progress:
        for finding in chain(
            examination.findings(show_progress), _save(capture, examination.receptions) if capture else ()
        ):
            counts[finding.verdict] += 1
            print_data(f"{finding.verdict:{VERDICT_WIDTH}} {finding.subject:{SUBJECT_WIDTH}} {finding.text}")
            if finding.remedy:
                print_data(f"{'':{VERDICT_WIDTH}} {'':{SUBJECT_WIDTH}} To mend: {finding.remedy}")
    if counts["FAULT"]:
        print_data(f"Faults: {counts['FAULT']}. Warnings: {counts['warning']}. Mend the faults, then check again.")
        raise typer.Exit(1)
    print_data(f"No faults. Warnings: {counts['warning']}.")


def _save(path: Path, receptions: Sequence[Reception]) -> Iterator[Finding]:
    """Write each sensor's raw notifications to a file. Of several, `bug.jsonl` gives `bug-1.jsonl` and so on."""
    captures = [
        (reception.sensor, reception.notifications) for reception in receptions if isinstance(reception.sensor, Sensor)
    ]
    if not any(notifications for _, notifications in captures):
        yield fault(
            "capture", "no Bluetooth sensor was heard, so nothing was saved", "see what is said of each sensor above"
        )
    for number, (sensor, notifications) in enumerate(captures, 1):
        if notifications:
            file = path.with_stem(f"{path.stem}-{number}") if len(captures) > 1 else path
            try:
                write_capture(file, sensor.make, time.time() - time.monotonic(), notifications)
            except KinegateError as error:
                yield fault("capture", str(error), "give --capture another name")
            else:
                command = f"kinegate replay {shlex.quote(str(file))} --placement {sensor.placement}"
                yield ok("capture", f"{sensor.name} is saved; `{command}` plays it")


class Examination:
    """Runs the checks, and keeps what later ones need. It listens to each sensor for `seconds`."""

    def __init__(self, config_path: Path, seconds: float) -> None:
        self.receptions: list[Reception] = []
        """What came from each sensor that was listened to."""
        self._config_path, self._seconds = config_path, seconds
        self._config, self._is_whole = Config(), False
        self._daemon_runs = is_claimed(state_folder())
        self._bluetooth_works = False
        self._held: set[str] = set()

    def findings(self, show_progress: Callable[[str], None]) -> Iterator[Finding]:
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
            show_progress(subject)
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
        """Return whether a section can be trusted. In a faulty config, its defaults may not be what was meant."""
        return self._is_whole or section in self._config.model_fields_set

    def _check_phones(self) -> Iterator[Finding]:
        for finding in check_phones(self._config.push, self._config.phones, daemon_runs=self._daemon_runs):
            yield finding
            if finding.verdict == "ok":
                self.receptions += (Reception(phone, self._seconds) for phone in self._config.phones)

    def _check_sensors(self) -> Iterator[Finding]:
        for sensor in self._config.sensors:
            if reason := self._reason_to_leave(sensor):
                yield reason
            else:
                self.receptions.append(Reception(sensor, self._seconds))
        if self.receptions:
            asyncio.run(listen(self.receptions, self._config.push))
        for reception in self.receptions:
            yield from judge(reception)

    def _reason_to_leave(self, sensor: Sensor) -> Finding | None:
        """Return why a sensor must be left alone, if so. BlueZ shares a link, so hanging up would cut others off."""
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
