"""Three more columns that a plain CSV may have. The gateway ignores them, so only a study's comparisons use them."""

from pathlib import Path

import numpy as np

from firmware_bridge.files.header import find_header
from firmware_bridge.files.plain_csv import TIME
from firmware_bridge.files.table import read_columns
from protocols.samples import MAX_BRIDGED_GAP_S, RATE_HZ, Floats, samples_in

COLUMNS = ("mag_x_ut", "mag_y_ut", "mag_z_ut")


def read_magnetometer(path: Path, start_s: float, end_s: float) -> Floats | None:
    """Returns (n, 3) values at 100 Hz between two times from the first row, or None if absent or broken by a gap."""
    header = None if path.is_dir() else find_header(path, {TIME, *COLUMNS})
    if header is None or TIME not in header.names or not set(COLUMNS) & set(header.names):
        return None
    rows = np.vstack(list(read_columns(path, header, (TIME, *COLUMNS))))
    rows = rows[np.isfinite(rows[:, 0])]
    rows[:, 0] -= rows[:1, 0].copy()
    rows = rows[np.isfinite(rows).all(axis=1)]  # A slower magnetometer leaves most rows empty.
    times_s, first = np.unique(rows[:, 0], return_index=True)
    within_s = times_s[(times_s > start_s) & (times_s < end_s)]
    if not len(within_s) or np.diff([start_s, *within_s, end_s]).max() > MAX_BRIDGED_GAP_S:
        return None
    even_s = start_s + np.arange(samples_in(end_s - start_s)) / RATE_HZ
    return np.column_stack([np.interp(even_s, times_s, axis) for axis in rows[first, 1:].T])
