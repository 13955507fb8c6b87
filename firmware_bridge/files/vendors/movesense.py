"""Movesense: the logger's JSON, and the Showcase app's JSON and CSV. Each stamps a packet, not a sample."""

import logging
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from firmware_bridge.files.header import Header
from firmware_bridge.files.options import ReadOptions
from firmware_bridge.files.source import Source
from firmware_bridge.files.streams import Rows, join, scaled
from firmware_bridge.files.table import rows_below
from firmware_bridge.files.vendors.json_records import Record, is_json, record_rows
from firmware_bridge.files.vendors.tables import Table, choose_pair, find_tables
from protocols.errors import KinegateError
from protocols.samples import GRAVITY_MPS2, Floats, Readings

DESCRIPTION = "Movesense"

COLUMNS = ["timestamp", "x", "y", "z"]
ARRAYS = ("ArrayAcc", "ArrayGyro")
LOST_PACKET = 1.5  # A packet that seems to last this many times the usual was followed by a loss.
MAX_PACKET_SAMPLES = 4096  # The sensor sends up to 16.
GRAVITY_TOLERANCE = 0.2  # The median of a worn accelerometer is this near to 1 g.

_PACKET = re.compile(r'\{\s*"(?:Timestamp|Array[A-Za-z]+)"')

log = logging.getLogger(__name__)


def recognises(source: Source) -> bool:
    return any(_logs(source, array) for array in ARRAYS) or bool(_tables(source))


def read(source: Source, options: ReadOptions) -> Iterator[Readings]:
    accs, gyrs = (_logs(source, array) for array in ARRAYS)
    if not accs and not gyrs:
        kinds = [(table, _kind(table, options)) for table in _tables(source)]
        accs, gyrs = ([table for table, kind in kinds if kind == array] for array in ARRAYS)
    if not accs and not gyrs:
        raise KinegateError(f"{source} has no accelerometer or gyroscope; give the files of those sensors")
    acc, gyr = choose_pair(source, options, accs, gyrs)
    if acc and not gyr and is_json(acc.member):  # Its gyroscope may begin further down.
        gyr = acc
    return join(source, _stream(acc, ARRAYS[0]), _stream(gyr, ARRAYS[1]))


def _logs(source: Source, array: str) -> list[Table]:
    """Find the logger's JSON files with this array. One may begin with other measurements, such as the ECG."""
    found = (member for member in source.members if is_json(member) and re.search(f'"({array}|Meas)"', member.head))
    return [Table(member, Header(0, ",", COLUMNS)) for member in found]


def _tables(source: Source) -> list[Table]:
    """Find the Showcase app's CSV files. Many apps write these columns, but only this one leaves timestamps empty."""
    tables = find_tables(source, lambda header: list(filter(None, header.names)) == COLUMNS)
    return tables if any(not row[0] for table in tables for row in rows_below(table.member, table.header)) else []


def _kind(table: Table, options: ReadOptions) -> str | None:
    """Tell which sensor a CSV holds. The columns are the same for all."""
    for word, kind in (("gyr|angular", "ArrayGyro"), ("acc", "ArrayAcc"), ("magn", None)):
        if re.search(word, table.member.name, re.IGNORECASE):
            return kind
    if bool(options.acc_unit) != bool(options.gyr_unit):
        return "ArrayAcc" if options.acc_unit else "ArrayGyro"
    rows = next(filter(len, table.rows(COLUMNS)), np.zeros((1, 4)))
    is_acc = abs(np.nanmedian(np.linalg.norm(rows[:, 1:], axis=1)) / GRAVITY_MPS2 - 1) < GRAVITY_TOLERANCE
    sensor = "an accelerometer" if is_acc else "a gyroscope"
    log.warning("%s: read as %s, by its values; put acc or gyro in its name to settle that", table, sensor)
    return "ArrayAcc" if is_acc else "ArrayGyro"


def _stream(table: Table | None, array: str) -> Rows | None:
    def rows_of(packet: Record) -> list[list[Any]]:
        samples = enumerate(packet.get(array, ()))
        return [[None if index else packet["Timestamp"], s["x"], s["y"], s["z"]] for index, s in samples]

    if not table:
        return None
    rows = record_rows(table.member, _PACKET, rows_of) if is_json(table.member) else table.rows(COLUMNS)
    return scaled(_spread(table, rows), [1e-3, 1, 1, 1])


def _spread(table: Table, rows: Rows) -> Iterator[Floats]:
    """Space each packet's samples evenly from its timestamp to the next."""
    held, usual_ms = np.empty((0, 4)), math.nan
    for block in rows:
        held = np.vstack((held, block))
        starts = np.flatnonzero(np.isfinite(held[:, 0]))
        if len(starts) > 1:
            sizes = np.diff(starts)
            steps_ms = np.diff(held[starts, 0]) / sizes
            if len(starts) > 3 or math.isnan(usual_ms):
                usual_ms = float(np.median(steps_ms))
            steps_ms[(steps_ms > LOST_PACKET * usual_ms) | (steps_ms <= 0)] = usual_ms
            packet = np.repeat(np.arange(len(sizes)), sizes)
            indices = np.arange(starts[0], starts[-1])
            time_ms = held[starts[packet], 0] + (indices - starts[packet]) * steps_ms[packet]
            yield np.column_stack((time_ms, held[indices, 1:]))
            held = held[starts[-1] :]
        if len(held) > MAX_PACKET_SAMPLES:
            raise KinegateError(f"{table}: over {MAX_PACKET_SAMPLES:,} rows on end have no timestamp; export it again")
    if len(held):
        yield np.column_stack((held[0, 0] + np.arange(len(held)) * usual_ms, held[:, 1:]))
