"""x-io's x-IMU3: a folder for each device, of which the inertial table is read."""

from collections.abc import Iterator

from firmware_bridge.files.header import Header
from firmware_bridge.files.options import ReadOptions
from firmware_bridge.files.source import Source
from firmware_bridge.files.streams import as_readings, scaled
from firmware_bridge.files.units import ACC_UNITS
from firmware_bridge.files.vendors.tables import axes, choose_table, column, find_tables
from protocols.samples import Readings

DESCRIPTION = "x-IMU3"

TIMES = {"timestamp_us": 1e-6, "time_s": 1.0}
ACC, GYR = "accelerometer_{}_g", "gyroscope_{}_deg_s"


def recognises(source: Source) -> bool:
    return bool(find_tables(source, _fits))


def read(source: Source, options: ReadOptions) -> Iterator[Readings]:
    table = choose_table(source, options, find_tables(source, _fits))
    time = column(table.header, *TIMES)
    rows = table.timed(time, axes(table.header, ACC) + axes(table.header, GYR))
    return as_readings(table, scaled(rows, [TIMES[time], *[ACC_UNITS["g"]] * 3, 1, 1, 1]))


def _fits(header: Header) -> bool:
    return bool(column(header, *TIMES) and axes(header, ACC) and axes(header, GYR))
