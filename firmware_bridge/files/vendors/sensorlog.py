"""The SensorLog app for iOS: one wide table, in which each sensor has its own timestamp."""

from collections.abc import Iterator

import numpy as np

from firmware_bridge.files.header import Header
from firmware_bridge.files.options import ReadOptions
from firmware_bridge.files.source import Source
from firmware_bridge.files.streams import as_readings, scaled
from firmware_bridge.files.times import clock_s, has_zone
from firmware_bridge.files.units import GYR_UNITS
from firmware_bridge.files.vendors.tables import Table, axes, choose_table, column, dated, find_tables
from protocols.errors import KinegateError
from protocols.samples import GRAVITY_MPS2, Readings

DESCRIPTION = "SensorLog"

LOGGED = "loggingtime(_txt)?"
APPLE_G = -GRAVITY_MPS2  # Apple gives the pull of gravity, not the push against it.
# The prefix of a timestamp, then the vectors that add up to the reading. Raw sensors come before Core Motion's.
ACC = (("accelerometer", "accelerometeracceleration"), ("motion", "motionuseracceleration", "motiongravity"))
GYR = (("gyro", "gyrorotation"), ("motion", "motionrotationrate"))

Choices = tuple[tuple[str, ...], ...]


def recognises(source: Source) -> bool:
    return bool(find_tables(source, _fits))


def read(source: Source, options: ReadOptions) -> Iterator[Readings]:
    table = choose_table(source, options, find_tables(source, _fits))
    (acc_time, acc), (gyr_time, gyr) = _columns(table, ACC), _columns(table, GYR)
    logged = column(table.header, LOGGED)
    # A row holds each sensor's latest reading. Interpolating away the few ms between them would flatten the peaks.
    time = acc_time or gyr_time or logged
    if not time or not (acc or gyr):
        raise KinegateError(f"{table} has no timed motion; log the accelerometer and the gyroscope in SensorLog")
    rows = scaled(table.timed(time, acc + gyr), [1, *[APPLE_G] * len(acc), *[GYR_UNITS["rad/s"]] * len(gyr)])
    if len(acc) == 6:
        rows = (np.column_stack((block[:, 0], block[:, 1:4] + block[:, 4:7], block[:, 7:])) for block in rows)
    start = next(iter(table.first_cells(logged)), "") if logged else ""
    return dated(as_readings(table, rows, acc=bool(acc), gyr=bool(gyr)), clock_s(start) if has_zone(start) else None)


def _vector(header: Header, prefix: str) -> list[str]:
    return axes(header, prefix + "{}(_g|_rad_s)?")


def _fits(header: Header) -> bool:
    return any(_vector(header, choice[1]) for choice in ACC + GYR)


def _columns(table: Table, choices: Choices) -> tuple[str, list[str]]:
    """Return the time column and the axes of the first choice that was logged."""
    for clock, *prefixes in choices:
        vectors = [_vector(table.header, prefix) for prefix in prefixes]
        if all(any(table.first_cells(name) for name in vector if name in table.header.names) for vector in vectors):
            time = column(table.header, f"{clock}timestamp_sincereboot(_s)?")
            return time, [name for vector in vectors for name in vector]
    return "", []
