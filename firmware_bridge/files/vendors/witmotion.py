"""WitMotion's phone and PC apps: one table, in which several sensors take turns."""

import json
import logging
from collections import deque
from collections.abc import Iterator

from firmware_bridge.files.header import Header
from firmware_bridge.files.options import ReadOptions
from firmware_bridge.files.source import Source
from firmware_bridge.files.streams import Rows, as_readings, scaled
from firmware_bridge.files.times import is_clock
from firmware_bridge.files.units import ACC_UNITS
from firmware_bridge.files.vendors.tables import (
    Table,
    axes,
    choose_table,
    column,
    find_tables,
)
from protocols.errors import KinegateError
from protocols.samples import Readings

DESCRIPTION = "WitMotion"

TIME, CHIP_TIME, DEVICE = "time(_s)?", "chip_?time", "device_?name.*|address"
# The degree sign may be in GBK, and so unreadable.
COLUMNS = (
    ("acc{}_g", "as{}_(?!rad).*s"),
    ("acceleration_{}_g", "angular_velocity_{}_(?!rad).*s"),
    ("a{}_g", "w{}_deg_s"),
)
MAX_DEVICES = 100  # The apps connect to a handful.

log = logging.getLogger(__name__)


def recognises(source: Source) -> bool:
    return bool(find_tables(source, _channels))


def read(source: Source, options: ReadOptions) -> Iterator[Readings]:
    tables = find_tables(source, _channels)
    table = choose_table(source, options, tables)
    time, channels = _time(table), _channels(table.header)
    if device := column(table.header, DEVICE):
        rows = _one_device(table, options if len(tables) == 1 else ReadOptions(), time, device, channels)
    else:
        rows = table.timed(time, channels, unpadded_ms=True)
    factors = [1, *[ACC_UNITS["g"]] * 3, 1, 1, 1][: 1 + len(channels)]
    return as_readings(table, scaled(rows, factors), gyr=len(channels) == 6)


def _channels(header: Header) -> list[str]:
    if column(header, TIME, CHIP_TIME):
        for patterns in COLUMNS:
            acc, gyr = (axes(header, pattern) for pattern in patterns)
            if acc and (gyr or column(header, "device_?name.*", CHIP_TIME)):
                return acc + gyr
    return []


def _time(table: Table) -> str:
    """Choose the time column: the sensor's clock if it runs, since the app's stamps packets as they arrive."""
    chip, app = column(table.header, CHIP_TIME), column(table.header, TIME)
    cells = table.first_cells(chip) if chip else []
    runs = 3 * len(set(cells)) > len(cells) > 0 and is_clock(cells[0]) and "-0-" not in cells[0].replace("-00", "-0")
    return chip if runs or not app else app


def _one_device(table: Table, options: ReadOptions, time: str, device: str, channels: list[str]) -> Rows:
    numbers: dict[str, int] = {}

    def numbered(name: str) -> float:
        if len(numbers) > MAX_DEVICES:
            raise KinegateError(f"{table} names over {MAX_DEVICES} sensors; check the column {device}")
        return numbers.setdefault(name.replace(",", "."), len(numbers))

    wanted = 0
    if options.sensor is not None:
        deque(table.rows([device, channels[-1]], {device: numbered}), maxlen=0)  # A sensor may join at any time.
        wanted = numbers[options.choose_sensor(table, list(numbers))]
    for rows in table.timed(time, [*channels, device], {device: numbered}, unpadded_ms=True):
        yield rows[rows[:, -1] == wanted, :-1]
    if options.sensor is None and len(numbers) > 1:
        names = ", ".join(json.dumps(name[:80]) for name in numbers)
        log.warning("%s holds the sensors %s; the first was read, and --sensor chooses another", table, names)
