"""What a user can say about a file that the file does not say itself."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

from firmware_bridge.files.member import Member
from firmware_bridge.files.units import ACC_UNITS, GYR_UNITS, TIME_UNITS, unit_named
from protocols.errors import KinegateError
from protocols.samples import MAX_SOURCE_RATE_HZ, MIN_SOURCE_RATE_HZ

RATE_MARGIN = 1.1  # Real clocks are a few percent off, and 1,024 Hz is a common setting.


@dataclass(frozen=True, slots=True, kw_only=True)
class ReadOptions:
    """What a file does not say itself. Each option is the same as the command line's flag of that name.

    Args:
        columns: Each column's role in order, as `time,acc_x,acc_y,acc_z,-`, where `-` skips one; or roles by a
            column's name or number, as `time=T,gyr_x=5`. The file is then read as a plain table.
        acc_unit: The acceleration's unit: `m/s2`, `g` or `mg`.
        gyr_unit: The angular velocity's unit: `deg/s`, `rad/s` or `mdeg/s`.
        time_unit: The time's unit: `s`, `ms`, `us` or `ns`. A unit that the file states is overruled, by this or the
            two above, only together with `columns`.
        rate_hz: The sampling rate, for a table with no time column or one in an unknown unit.
        sensor: Which sensor to read from a file that holds several: its name, a part of that, or its number from 1.

    Raises:
        KinegateError: If a unit is unknown, or the rate is out of range.
    """

    columns: str | None = None
    acc_unit: str | None = None
    gyr_unit: str | None = None
    time_unit: str | None = None
    rate_hz: float | None = None
    sensor: str | None = None

    def __post_init__(self) -> None:
        for field, units in (("acc_unit", ACC_UNITS), ("gyr_unit", GYR_UNITS), ("time_unit", TIME_UNITS)):
            if (given := getattr(self, field)) is not None:
                if (unit := unit_named(given)) not in units:
                    flag = "--" + field.replace("_", "-")
                    raise KinegateError(f"{flag} {json.dumps(given)} is not known; give one of {', '.join(units)}")
                object.__setattr__(self, field, unit)
        if self.rate_hz is not None and not MIN_SOURCE_RATE_HZ <= self.rate_hz <= RATE_MARGIN * MAX_SOURCE_RATE_HZ:
            limits = f"{MIN_SOURCE_RATE_HZ:g} to {MAX_SOURCE_RATE_HZ:g} Hz"
            raise KinegateError(f"--rate {self.rate_hz:g} is out of range; give {limits}")

    def choose_sensor(self, where: object, sensors: Sequence[str]) -> str:
        """Return the only sensor, or the one that `sensor` names in whole, in part or by its number from 1."""
        if self.sensor is None:
            if len(sensors) == 1:
                return sensors[0]
            doubt = f"holds {len(sensors)} sensors"
        else:
            wanted = self.sensor.strip().casefold()
            for matches in (
                [name for name in sensors if name.casefold() == wanted],
                [name for number, name in enumerate(sensors, 1) if str(number) == wanted],
                [name for name in sensors if wanted in name.casefold()],
            ):
                if len(matches) == 1:
                    return matches[0]
            doubt = f"has no single sensor named {json.dumps(self.sensor)}"
        listed = ", ".join(f"{number} {json.dumps(name[:80])}" for number, name in enumerate(sensors[:20], 1))
        raise KinegateError(f"{where} {doubt}; choose with --sensor, by number or name: {listed}")

    def choose_member(self, where: object, members: Sequence[Member]) -> Member:
        """Return the only one of these files, or the one that `sensor` names."""
        names = [f"{member.folder}/{member.name}".lstrip("/") for member in members]
        return members[names.index(self.choose_sensor(where, names)) if len(members) > 1 else 0]


NO_OPTIONS = ReadOptions()
