"""A sensor's latest readings, thinned for drawing."""

import time
from dataclasses import replace

import numpy as np

from protocols.samples import Readings

WINDOW_S = 40.0  # A slow Timed Up and Go, with the seconds that it takes to be reported.
DRAWN_RATE_HZ = 50  # Four points to a cycle of the fastest tremor.
MAX_PACKETS = 8192  # Bounds the memory if a sensor's clock stands still.


class Trace:
    """A packet costs only an append: all else waits until somebody looks."""

    def __init__(self) -> None:
        self._packets: list[Readings] = []
        self._unsent = 0
        self._trim_at = 0

    def add(self, readings: Readings) -> None:
        if not len(readings.time_s):
            return
        if readings.zero_unix_s is None:
            readings = replace(readings, zero_unix_s=time.time() - readings.time_s.item(-1))
        self._packets.append(readings)
        self._unsent += 1
        if len(self._packets) >= self._trim_at:
            self._trim()

    def sent(self) -> list[list[float]]:
        """Return the rows that `take_unsent` has already given, for a page that opens late."""
        self._trim()
        return _rows(self._packets[: max(len(self._packets) - self._unsent, 0)])

    def take_unsent(self) -> list[list[float]]:
        if not self._unsent:
            return []
        self._trim()
        unsent, self._unsent = self._unsent, 0
        return _rows(self._packets[-unsent:])

    def _trim(self) -> None:
        packets = self._packets
        oldest = max(len(packets) - MAX_PACKETS, 0)
        newest_s = _end_unix_s(packets[-1]) if packets else 0.0
        while oldest < len(packets) - 1 and not abs(newest_s - _end_unix_s(packets[oldest])) <= WINDOW_S:
            oldest += 1
        del packets[:oldest]
        self._trim_at = len(packets) + len(packets) // 8 + 1  # Seldom, and never far over.


def _end_unix_s(readings: Readings) -> float:
    return (readings.zero_unix_s or 0.0) + readings.time_s.item(-1)


def _rows(packets: list[Readings]) -> list[list[float]]:
    """Return rows of Unix time and the six channels, at no more than `DRAWN_RATE_HZ`."""
    if not packets:
        return []
    unix_s = np.concatenate([(readings.zero_unix_s or 0.0) + readings.time_s for readings in packets])
    values = np.concatenate([readings.values for readings in packets])
    _, kept = np.unique(np.floor(unix_s * DRAWN_RATE_HZ), return_index=True)
    kept = kept[unix_s[kept] >= unix_s[-1] - WINDOW_S]
    rows: list[list[float]] = np.column_stack((unix_s[kept].round(3), values[kept].round(2))).tolist()
    return rows
