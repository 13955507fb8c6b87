"""Tells a worn sensor from one on a table, minute by minute. A packet costs little but an append."""

from typing import NamedTuple

import numpy as np

from protocols.samples import MAX_BRIDGED_GAP_S, Floats, Readings

# A standard deviation over a minute, on any axis. 13 mg is the usual limit for non-wear, and above a sensor's noise.
STIR_MPS2 = 0.13
STIR_DPS = 2.0  # Ten times a gyroscope's noise.
MAX_STILL_MINUTES = 30  # Someone who sits or dozes shifts sooner.
MIN_HEARD_S = 30.0  # A minute counts whole or not at all.
MAX_PACKETS = 256  # Summed together, since one alone takes as long.

_STIR = np.repeat([STIR_MPS2, STIR_DPS], 3)


class Minute(NamedTuple):
    number: int
    """Since 1970, in UTC."""
    is_worn: bool
    has_acc: bool
    has_gyr: bool
    has_freeze_model: bool
    """As it was then, since a still minute may be returned again after the models were swapped."""


class WearDetector:
    """Classifies each minute. A still one is returned at once as not worn, and again as worn if movement follows."""

    def __init__(self) -> None:
        self._number, self._heard_s, self._last_s = 0, 0.0, 0.0
        self._packets: list[Floats] = []
        self._sums = np.zeros((3, 6))
        """For each channel in this minute: the number of values, their sum, and the sum of their squares."""
        self._has_freeze_model = False
        self._stirred: int | None = None
        self._still: list[Minute] = []

    def push(self, readings: Readings, unix_s: float, *, has_freeze_model: bool = False) -> list[Minute]:
        """Take readings whose last is at `unix_s`, and return the minutes that they end."""
        number = int(unix_s // 60)
        ended = self.end_minute() if number != self._number else []
        span_s, since_s = readings.time_s.item(-1) - readings.time_s.item(0), unix_s - self._last_s
        self._heard_s += since_s if 0 <= since_s <= span_s + MAX_BRIDGED_GAP_S else span_s
        self._number, self._last_s, self._has_freeze_model = number, unix_s, has_freeze_model
        self._packets.append(readings.values)
        if len(self._packets) >= MAX_PACKETS:
            self._sum_packets()
        return ended

    def end_minute(self, before_unix_s: float = np.inf) -> list[Minute]:
        """End the open minute if its last reading was before this time, and return the minutes that this settles."""
        if self._last_s >= before_unix_s:
            return []
        self._sum_packets()
        (counts, sums, squares), heard_s = self._sums, self._heard_s
        self._sums, self._heard_s = np.zeros((3, 6)), 0.0
        if heard_s < MIN_HEARD_S:
            return []
        means, mean_squares = np.array([sums, squares]) / np.maximum(counts, 1)
        stirs = bool((mean_squares - means**2 > _STIR**2).any())
        has_acc, has_gyr = bool(counts[0]), bool(counts[3])
        minute = Minute(self._number, stirs, has_acc, has_gyr, self._has_freeze_model)
        is_soon = self._stirred is not None and 0 <= minute.number - self._stirred <= MAX_STILL_MINUTES + 1
        still = self._still if is_soon else []
        if not stirs:
            self._still = [*still, minute]
            return [minute]
        self._stirred, self._still = minute.number, []
        return [*(each._replace(is_worn=True) for each in still), minute]

    def _sum_packets(self) -> None:
        if self._packets:
            values, self._packets = np.concatenate(self._packets), []
            is_finite = np.isfinite(values)
            values = np.where(is_finite, values, 0.0).astype(float)
            self._sums += is_finite.sum(axis=0), values.sum(axis=0), (values**2).sum(axis=0)
