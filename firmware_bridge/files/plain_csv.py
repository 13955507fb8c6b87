"""The plain CSV: time, then either sensor or both, with the unit in each column's name."""

import re
from collections.abc import Iterator
from pathlib import Path

from firmware_bridge.files import any_table
from firmware_bridge.files.header import Header, header_where
from firmware_bridge.files.options import ReadOptions
from firmware_bridge.files.source import Source
from firmware_bridge.text import reading
from protocols.samples import Readings

TIME = "time_s"
SENSORS = (("acc_x_mps2", "acc_y_mps2", "acc_z_mps2"), ("gyr_x_dps", "gyr_y_dps", "gyr_z_dps"))
CHANNELS = (*SENSORS[0], *SENSORS[1])
DESCRIPTION = f"a CSV with the columns {','.join((TIME, *CHANNELS))}"
SIMULATED_MARK = "# simulated"  # As the first line, above the header.


def recognises(source: Source) -> bool:
    return any(header_where(member, _is_plain) for member in source.members)


def read(source: Source, options: ReadOptions) -> Iterator[Readings]:
    """Read it as any other table, but keep the times as written: they count from any zero, not from 1970."""
    for part in any_table.read(source, options):
        yield Readings(part.time_s + part.zero_unix_s, part.values) if part.zero_unix_s else part


def is_marked_simulated(path: Path) -> bool:
    """Whether a file's first line is the mark. A spreadsheet may have added a byte order mark and empty cells."""
    if path.is_dir():
        return False
    with reading(path) as file:
        start = file.read(100).decode("utf-8-sig", errors="replace")
    return bool(re.match(rf"{SIMULATED_MARK}[,; \t]*[\r\n]", start))


def _is_plain(header: Header) -> bool:
    return TIME in header.names and any(set(sensor) <= set(header.names) for sensor in SENSORS)
