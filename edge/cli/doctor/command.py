"""`kinegate doctor`"""

import os
import platform
import shlex
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from itertools import chain
from pathlib import Path

import typer

from edge.cli.doctor.examination import Examination
from edge.cli.doctor.finding import Finding, fault, ok
from edge.cli.doctor.listening import Heard
from edge.cli.output import print_data
from edge.cli.progress import progress
from edge.config.file import default_config_path
from edge.config.sensors import Sensor
from firmware_bridge.files.capture import write_capture
from protocols.errors import KinegateError

VERDICT_WIDTH, SUBJECT_WIDTH = 8, 16


def doctor(config_path: Path | None, seconds: float, capture: Path | None) -> None:
    if capture and (os.path.lexists(capture) or not capture.parent.is_dir()):
        raise typer.BadParameter(f"{capture} must be a new file in a folder that exists", param_hint="'--capture'")
    print_data(f"Kinegate {version('kinegate')}, Python {platform.python_version()}, {platform.platform()}")
    examination = Examination(config_path or default_config_path(), seconds)
    counts: Counter[str] = Counter()
    with progress("checking") as news:
        for finding in chain(examination.findings(news), _save(capture, examination.heard) if capture else ()):
            counts[finding.verdict] += 1
            print_data(f"{finding.verdict:{VERDICT_WIDTH}} {finding.subject:{SUBJECT_WIDTH}} {finding.text}")
            if finding.remedy:
                print_data(f"{'':{VERDICT_WIDTH}} {'':{SUBJECT_WIDTH}} To mend: {finding.remedy}")
    if counts["FAULT"]:
        print_data(f"Faults: {counts['FAULT']}. Warnings: {counts['warning']}. Mend the faults, then check again.")
        raise typer.Exit(1)
    print_data(f"No faults. Warnings: {counts['warning']}.")


def _save(path: Path, all_heard: Sequence[Heard]) -> Iterator[Finding]:
    """Of several sensors, `bug.jsonl` gives `bug-1.jsonl` and so on. What no codec understood is kept too."""
    heard_of = [(heard.sensor, heard.notifications) for heard in all_heard if isinstance(heard.sensor, Sensor)]
    if not any(notifications for _, notifications in heard_of):
        yield fault(
            "capture", "no Bluetooth sensor was heard, so nothing was saved", "see what is said of each sensor above"
        )
    for number, (sensor, notifications) in enumerate(heard_of, 1):
        if notifications:
            file = path.with_stem(f"{path.stem}-{number}") if len(heard_of) > 1 else path
            try:
                write_capture(file, sensor.make, time.time() - time.monotonic(), notifications)
            except KinegateError as error:
                yield fault("capture", str(error), "give --capture another name")
            else:
                command = f"kinegate replay {shlex.quote(str(file))} --placement {sensor.placement}"
                yield ok("capture", f"{sensor.name} is saved; `{command}` plays it")
