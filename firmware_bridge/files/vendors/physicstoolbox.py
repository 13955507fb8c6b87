"""The Physics Toolbox app: a row whenever any sensor updates, in which the others repeat their last reading."""

import logging
from collections.abc import Iterator

import numpy as np

from firmware_bridge.files.header import Header
from firmware_bridge.files.options import ReadOptions
from firmware_bridge.files.source import Source
from firmware_bridge.files.streams import Rows, join
from firmware_bridge.files.times import is_clock
from firmware_bridge.files.units import GYR_UNITS
from firmware_bridge.files.vendors.tables import (
    axes,
    choose_table,
    column,
    find_tables,
)
from protocols.samples import GRAVITY_MPS2, Floats, Readings

DESCRIPTION = "Physics Toolbox"

TIME = "time(_s)?"
G_FORCE, LINEAR, GYR = "gf{}(_g)?", "a{}(_m_s_?2)?", "w{}(_rad_s)?"
MAX_HELD_S = 0.15  # A reading that stays the same for longer is a still phone, not a repeat.
MAX_START_S = 0.5  # The app's sensors all start within this; zeros that last longer are readings.

log = logging.getLogger(__name__)


def recognises(source: Source) -> bool:
    return bool(find_tables(source, _fits))


def read(source: Source, options: ReadOptions) -> Iterator[Readings]:
    table = choose_table(source, options, find_tables(source, _fits))
    time = column(table.header, TIME)
    g_force, linear, gyr = (axes(table.header, pattern) for pattern in (G_FORCE, LINEAR, GYR))
    factor = GRAVITY_MPS2 if g_force else 1.0
    if g_force and any(is_clock(cell) and cell[:4].isdigit() for cell in table.first_cells(time)[:1]):
        log.warning("%s: dated times suggest an iPhone, so g-force is negated; if not, left and right swap", table)
        factor = -factor

    def stream(names: list[str], factor: float) -> Rows | None:
        if not names:
            return None
        rows = (block[np.isfinite(block).all(axis=1)] for block in table.sensor(time, 1, names, factor))
        return _updates(rows) if sum(map(bool, (g_force, linear, gyr))) > 1 else rows

    return join(table, stream(g_force or linear, factor), stream(gyr, GYR_UNITS["rad/s"]))


def _fits(header: Header) -> bool:
    totalled = column(header, "[aw]total|at_m_s_?2") and axes(header, LINEAR, GYR)
    return bool(column(header, TIME) and (axes(header, G_FORCE) or totalled))


def _updates(rows: Rows) -> Iterator[Floats]:
    """Drop the zeros before a sensor starts, and the repeats that would pass for a higher rate."""
    last = None
    for block in filter(len, rows):
        if last is None:
            start = int(block[:, 1:].any(axis=1).argmax())
            block = block[start if block[start, 0] - block[0, 0] < MAX_START_S else 0 :]
            yield (last := block[:1].copy()).copy()
            block = block[1:]
        both = np.vstack((last, block))
        changed = np.r_[True, (both[1:, 1:] != both[:-1, 1:]).any(axis=1)]
        changed_s = both[np.maximum.accumulate(np.where(changed, np.arange(len(both)), 0)), 0]
        kept = block[changed[1:] | (np.diff((both[:, 0] - changed_s) // MAX_HELD_S) != 0)]
        if len(kept):
            last = kept[-1:].copy()
            yield kept
