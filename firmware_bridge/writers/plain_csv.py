"""The plain CSV."""

import os
import shutil
from pathlib import Path

from firmware_bridge.files.plain_csv import CHANNELS, SIMULATED_MARK, TIME
from firmware_bridge.writers.rows import Dialect, Read, WriteSummary, present_channels, staging, write_rows
from protocols.errors import KinegateError

_DIALECT = Dialect(",", missing="", time_format="%.15g")


def write_csv(read: Read, out: Path, *, simulated: bool = False) -> WriteSummary:
    """Write the readings to `out` as the plain CSV. An existing file is replaced only once the new one is whole."""
    target = Path(os.path.realpath(out))  # A link stays a link.
    channels = present_channels(read)
    with staging(out, target.parent) as staged:
        if out.exists() and not target.is_file():
            raise KinegateError(f"{out} is not a file; name the CSV to write, or add --bids for a dataset's folder")
        partial = staged / "rows"
        with partial.open("w", encoding="ascii", newline="") as file:
            if simulated:
                file.write(f"{SIMULATED_MARK}\n")
            file.write(",".join([TIME, *(CHANNELS[channel] for channel in channels)]) + "\n")
            written = write_rows(file, out, read, channels, _DIALECT)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    return written
