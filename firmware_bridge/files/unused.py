"""Warnings of what the user has, and reading leaves unused: a flag, or the other file of an export."""

import logging
import os
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from firmware_bridge.files.options import ReadOptions

FLAGS = {"acc_unit": "--acc-unit", "gyr_unit": "--gyr-unit", "time_unit": "--time-unit", "rate_hz": "--rate"}
MAX_NEIGHBOURS = 1000  # A larger folder is not one export.

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class WatchedOptions(ReadOptions):
    """Notes whether a reader had any use for `sensor`."""

    chosen: set[str] = field(default_factory=set)

    def choose_sensor(self, where: object, sensors: Sequence[str]) -> str:
        self.chosen.add(sensor := super().choose_sensor(where, sensors))
        return sensor

    def warn_if_unused(self, path: Path) -> None:
        if self.sensor is not None and not self.chosen:
            log.warning("%s holds one sensor, which is read despite --sensor; check that it is the right file", path)


def warn_of_flags(path: Path, options: ReadOptions, heeded: Collection[str]) -> None:
    """Not an error, since a flag may be meant for other files of the same command."""
    if flags := [flag for name, flag in FLAGS.items() if name not in heeded and getattr(options, name)]:
        advice = "to overrule them, read it as a table with --columns"
        log.warning("%s is read in its format's own units and times, despite %s; %s", path, ", ".join(flags), advice)


def warn_of_other_half(path: Path) -> None:
    """Where an app writes a file for each sensor, people pick one of them, and would lose the other unawares."""
    name = path.name.casefold()
    if ("acc" in name) == ("gyro" in name):
        return
    own, other = ("acc", "gyro") if "acc" in name else ("gyro", "acc")
    start = name[: name.index(own)].removesuffix("total") + other
    with suppress(OSError), os.scandir(path.parent) as entries:
        names = [entry.name for entry in islice(entries, MAX_NEIGHBOURS) if entry.name.casefold().startswith(start)]
        if names:
            log.warning("%s is read without %s; to read both, give a folder that holds them", path, min(names))
