"""A sensor's latest readings, thinned for drawing."""

import time
from dataclasses import replace

import numpy as np

from protocols.samples import Floats, Readings

WINDOW_S = 40.0  # A slow Timed Up and Go, with the seconds that it takes to be reported.
DRAWN_RATE_HZ = 50  # Four points to a cycle of the fastest tremor.
MAX_ROWS = round(2 * WINDOW_S * DRAWN_RATE_HZ)  # Bounds the memory if a sensor's clock stands still.
BATCH_PACKETS = 256  # Thinned together, since one alone takes as long. As packets they take ten times the memory.


class Trace:
    """Keeps the last `WINDOW_S` as rows of Unix time and the six channels. A packet costs little but an append."""

    def __init__(self) -> None:
        self._packets: list[Readings] = []
        self._sent = self._unsent = np.empty((0, 7))

    def add(self, readings: Readings) -> None:
        if not len(readings.time_s):
            return
        if readings.zero_unix_s is None:
            readings = replace(readings, zero_unix_s=time.time() - readings.time_s.item(-1))
        self._packets.append(readings)
        if len(self._packets) >= BATCH_PACKETS:
            self._thin_packets()

    def sent(self) -> list[list[float]]:
        """Return the rows that `take_unsent` has already given, for a page that opens late."""
        self._thin_packets()
        return _rounded(self._sent)

    def take_unsent(self) -> list[list[float]]:
        """Return the rows that have come since the last call."""
        self._thin_packets()
        rows, self._unsent = self._unsent, self._unsent[:0]
        self._sent = np.vstack((self._sent, rows))
        return _rounded(rows)

    def _thin_packets(self) -> None:
        """Turn the packets into unsent rows at no more than `DRAWN_RATE_HZ`, and drop the rows that are now too old."""
        packets, self._packets = self._packets, []
        if not packets:
            return
        unix_s = np.concatenate([(readings.zero_unix_s or 0.0) + readings.time_s for readings in packets])
        values = np.concatenate([readings.values for readings in packets])
        _, kept = np.unique(np.floor(unix_s * DRAWN_RATE_HZ), return_index=True)
        unsent = np.vstack((self._unsent, np.column_stack((unix_s[kept], values[kept]))))
        self._sent, self._unsent = (
            rows[abs(unix_s[-1] - rows[:, 0]) <= WINDOW_S][-MAX_ROWS:] for rows in (self._sent, unsent)
        )


def _rounded(rows: Floats) -> list[list[float]]:
    rounded: list[list[float]] = np.column_stack((rows[:, 0].round(3), rows[:, 1:].round(2))).tolist()
    return rounded
