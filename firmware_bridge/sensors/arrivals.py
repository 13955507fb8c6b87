"""Gives each reading its time, for a sensor that sends neither timestamps nor a counter.

Readings are evenly spaced by count. Delivery can only be late, so the earliest arrivals show the true rate. A packet
that is late is held: if the backlog follows, it was delayed, and if the stream stays late, some before it were lost.
"""

from collections.abc import Sequence
from math import inf

import numpy as np

from firmware_bridge.sensors.clock import MAX_RATE_ERROR, MIN_RESTART_GAP_S
from firmware_bridge.sensors.codec import Packet
from protocols.samples import Floats, Readings

LATE_S = 0.02  # Less than the shortest packet, 30 ms, so that one lost packet shows.
HOLD_S = 1.0  # A backlog clears well within this.
WINDOW_S = 0.25  # Holds a prompt delivery, yet a rate 2% off drifts well under `LATE_S` in two.
FIRST_WINDOWS = 4  # The weight of the nominal rate, against the jitter of the first arrivals.
FIT_WINDOWS = 240  # The memory of the fit: a minute.

SPAN_S = 1.0  # No longer than a late packet is held, so that the first ones are placed at the right rate.
STEADY_S = 0.07  # Arrivals stray from an even pace by a connection interval, which is at most about 50 ms.


class ArrivalClock:
    """Times one stream's readings by their arrival, across all connections. Time is zero at the first reading."""

    bad_stamps = 0

    def __init__(self, rate_hz: float, other_rates_hz: Sequence[float] = ()) -> None:
        """`rate_hz` is the rate requested. The sensor may silently send at one of `other_rates_hz` instead."""
        self._rates_hz = rate_hz, other_rates_hz
        self.rate_detector = RateDetector(*self._rates_hz)
        self.origin_s = 0.0
        self._nominal_period_s = self._period_s = 1 / rate_hz
        self._next_s = 0.0
        self._resumed = True
        self._held: list[tuple[Floats, float]] = []
        self._windows = FIRST_WINDOWS
        self._window_origin_s = 0.0
        self._least_offset_s = inf
        self._window_readings = 0

    def resume(self, rate_hz: float) -> None:
        self._resumed = True
        self._held.clear()
        self.rate_detector = RateDetector(*self._rates_hz)

    def place(self, packet: Packet, monotonic_s: float, unix_s: float) -> list[Readings]:
        self.rate_detector.push(len(packet.values), monotonic_s)
        if (period_s := 1 / self.rate_detector.rate_hz) != self._nominal_period_s:
            self._nominal_period_s = self._period_s = period_s
            self._windows = FIRST_WINDOWS
        if self._resumed:
            first_s = monotonic_s - (len(packet.values) - 1) * self._period_s
            if self._next_s:
                self._next_s = max(first_s - self.origin_s, self._next_s + MIN_RESTART_GAP_S)
            self.origin_s, self._resumed = first_s - self._next_s, False
            self._open_window()
        self._held.append((packet.values, monotonic_s))
        placed = []
        while self._held:
            late_s = self._lateness_s()
            if min(late_s) >= LATE_S:
                if monotonic_s - self._held[0][1] < HOLD_S:
                    break
                self._next_s += min(late_s)
            count = late_s.index(min(late_s)) + 1
            placed.append(self._emit(count, unix_s - monotonic_s))
        return placed

    def _lateness_s(self) -> list[float]:
        """How late each held packet arrived, supposing that none was lost."""
        due_s, late_s = self.origin_s + self._next_s - self._period_s, []
        for values, arrival_s in self._held:
            due_s += len(values) * self._period_s
            late_s.append(arrival_s - due_s)
        return late_s

    def _emit(self, count: int, boot_unix_s: float) -> Readings:
        values = np.vstack([values for values, _ in self._held[:count]])
        time_s = self._next_s + np.arange(len(values)) * self._period_s
        self._next_s += len(values) * self._period_s
        offset_s = self._held[count - 1][1] - float(time_s[-1])
        del self._held[:count]
        self.origin_s = min(self.origin_s, offset_s)
        self._least_offset_s = min(self._least_offset_s, offset_s)
        self._window_readings += len(values)
        if self._window_readings * self._nominal_period_s >= WINDOW_S:
            self._fit()
        return Readings(time_s, values, boot_unix_s + self.origin_s)

    def _fit(self) -> None:
        """Update the period, a running mean over windows. Jitter that lengthens one window shortens the next."""
        error_s = self._least_offset_s - self._window_origin_s
        if abs(error_s) < 2 * LATE_S:  # More is a backlog, and says nothing of the oscillator.
            self._windows = min(self._windows + 1, FIT_WINDOWS)
            period_s = self._period_s + error_s / self._window_readings / self._windows
            slack_s = MAX_RATE_ERROR * self._nominal_period_s
            self._period_s = min(max(period_s, self._nominal_period_s - slack_s), self._nominal_period_s + slack_s)
        self.origin_s = self._least_offset_s
        self._open_window()

    def _open_window(self) -> None:
        self._window_origin_s, self._least_offset_s, self._window_readings = self.origin_s, inf, 0


class RateDetector:
    """Finds the rate at which a sensor with no timestamps really sends, if it ignored the one requested.

    Half the readings may mean half the rate, or half of them lost. Loss is irregular, and a slower rate is steady.
    Once the requested rate has been seen on a connection, any shortfall counts as loss.
    """

    def __init__(self, asked_hz: float, others_hz: Sequence[float]) -> None:
        self.rate_hz = self._asked_hz = asked_hz
        self._known_hz = (asked_hz, *others_hz)
        self._is_settled = not others_hz
        self._arrivals: list[tuple[int, float]] = []

    def push(self, readings: int, arrival_s: float) -> None:
        if self._is_settled:
            return
        self._arrivals.append((readings, arrival_s))
        if arrival_s - self._arrivals[0][1] < SPAN_S:
            return
        counts, times_s = np.array(self._arrivals).T
        del self._arrivals[:-1]
        sent, elapsed_s = np.cumsum(counts) - counts[0], times_s - times_s[0]
        seen_hz = sent[-1] / elapsed_s[-1]
        is_steady = len(sent) > 2 and np.ptp(elapsed_s - sent / seen_hz) < STEADY_S
        known_hz = next((hz for hz in self._known_hz if abs(seen_hz / hz - 1) < MAX_RATE_ERROR), None)
        if known_hz == self._asked_hz or (known_hz and is_steady):
            self.rate_hz, self._is_settled = known_hz, known_hz == self._asked_hz and bool(is_steady)
        elif self.rate_hz < self._asked_hz and seen_hz > (1 + 2 * MAX_RATE_ERROR) * self.rate_hz:
            self.rate_hz = self._asked_hz  # More came than that rate could send, so it was loss after all.
