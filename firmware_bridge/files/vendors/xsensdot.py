"""Movella (Xsens) DOT, in each mode from which acceleration or angular velocity can be had."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from firmware_bridge.files.header import Header
from firmware_bridge.files.options import ReadOptions
from firmware_bridge.files.source import Source
from firmware_bridge.files.streams import as_readings, unwrapped
from firmware_bridge.files.times import clock_s
from firmware_bridge.files.vendors.tables import Table, axes, choose_table, dated, find_tables
from protocols.errors import KinegateError
from protocols.samples import GRAVITY_MPS2, Floats, Readings

DESCRIPTION = "Movella DOT"

COUNTER, TIME = "packetcounter", "sampletimefine"
DELTA_V = ["dv_1", "dv_2", "dv_3"]

_START = re.compile(
    r"StartTime:\W*(\d{4}-\d\d-\d\d)[ _](\d\d:\d\d:\d\d)[._](\d+) *(?:GMT|UTC)?([+-])(\d\d?):?(\d\d)?\b", re.IGNORECASE
)


def recognises(source: Source) -> bool:
    return bool(find_tables(source, _fits))


def read(source: Source, options: ReadOptions) -> Iterator[Readings]:
    table = choose_table(source, options, find_tables(source, _fits))
    (acc, to_mps2), (gyr, to_dps) = _acceleration(table), _angular_velocity(table)
    if not acc and not gyr:
        raise KinegateError(f"{table} has no acceleration or angular velocity; record in the mode Rate quantities")

    def converted() -> Iterator[Floats]:
        for index, rows in enumerate(unwrapped(table.rows([TIME, *acc, *gyr]), 2**32)):
            if index == 0 and not rows[0, 1:4].any():  # The sensor had not yet measured.
                rows = rows[1:]
            yield np.column_stack(
                (rows[:, 0] * 1e-6, to_mps2(rows[:, 1 : 1 + len(acc)]), to_dps(rows[:, 1 + len(acc) :]))
            )

    return dated(as_readings(table, converted(), acc=bool(acc), gyr=bool(gyr)), _start_unix_s(table))


def _fits(header: Header) -> bool:
    return {COUNTER, TIME} <= set(header.names)


def _acceleration(table: Table) -> tuple[list[str], Callable[[Floats], Floats]]:
    """Return the acceleration's columns, and a function that turns them into m/s² with gravity."""
    header = table.header
    if acc := axes(header, "acc_{}"):
        return acc, np.asarray
    if DELTA_V[0] in header.names:
        period_s = _period_s(table)
        return DELTA_V, lambda delta_mps: delta_mps / period_s
    free = axes(header, "freeacc_{}")
    if free and (quaternion := axes(header, "quat_{}")):
        return [*quaternion, "quat_w", *free], lambda rows: _by_quaternion(rows[:, :4], _with_gravity(rows[:, 4:]))
    if free and (euler := axes(header, "euler_{}")):
        return euler + free, lambda rows: _by_euler(np.radians(rows[:, :3]), _with_gravity(rows[:, 3:]))
    return [], np.asarray


def _angular_velocity(table: Table) -> tuple[list[str], Callable[[Floats], Floats]]:
    if (gyr := axes(table.header, "gyr_{}")) or not (delta := axes(table.header, "dq_{}")):
        return gyr, np.asarray
    period_s = _period_s(table)

    def to_dps(vector: Floats) -> Floats:
        """The vector of a quaternion is its axis times the sine of half its angle."""
        half_angle = np.arcsin(np.minimum(np.linalg.norm(vector, axis=1, keepdims=True), 1))
        return np.asarray(np.degrees(2 * vector / np.sinc(half_angle / np.pi)) / period_s)

    return delta, to_dps


def _period_s(table: Table) -> float:
    """Return the time that an increment spans: one sample, however many packets were lost before it."""
    steps = np.diff(next(filter(len, table.rows([TIME, COUNTER])), np.zeros((1, 2))), axis=0)
    steps = steps[(steps > 0).all(axis=1)]
    if not len(steps):
        raise KinegateError(f"{table}: PacketCounter and SampleTimeFine do not advance; record for longer")
    return float(np.median(steps[:, 0] / steps[:, 1])) * 1e-6


def _with_gravity(free_mps2: Floats) -> Floats:
    """Add gravity to free acceleration, which is in the earth's frame with z up."""
    return np.asarray(free_mps2 + np.array([0, 0, GRAVITY_MPS2]))


def _by_quaternion(xyzw: Floats, earth: Floats) -> Floats:
    """Rotate vectors from the earth's frame into that of a sensor with this orientation."""
    vector, scalar = xyzw[:, :3], xyzw[:, 3:]
    twist = 2 * np.cross(earth, vector)
    return np.asarray(earth + scalar * twist + np.cross(twist, vector))


def _by_euler(angles_rad: Floats, earth: Floats) -> Floats:
    """Rotate vectors into the sensor's frame by roll, pitch and yaw, undoing the turn about z, then y, then x."""
    for axis in (2, 1, 0):
        half = angles_rad[:, axis : axis + 1] / 2
        earth = _by_quaternion(np.hstack((np.sin(half) * np.eye(3)[axis], np.cos(half))), earth)
    return earth


def _start_unix_s(table: Table) -> float | None:
    if not (found := _START.search(table.member.head)):
        return None
    date, time, fraction, sign, hours, minutes = found.groups("00")
    try:
        return clock_s(f"{date} {time}.{fraction}{sign}{hours.zfill(2)}{minutes}")
    except ValueError:
        return None
