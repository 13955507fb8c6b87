"""Sums up gaps, so that a poor link gives an event a minute, and not one for each dropout."""

from edge.detector import NEVER
from edge.stamp import Stamp
from protocols.events import Event, Quality
from protocols.samples import RATE_HZ, samples_in

REPORT_EVERY = samples_in(60.0)


class GapSum:
    """Reports a gap at once, unless it has just reported one. Then it waits, with any others, until `due`."""

    def __init__(self, stamp: Stamp) -> None:
        self._stamp = stamp
        self._start = self._stop = self._count = self._lost = self._quiet_until = 0
        self.due = NEVER
        """The sample at which `take` should be called."""

    def add(self, start: int, stop: int) -> list[Event]:
        """Take a gap, and return the events that are due at its end. A long one has an event of its own."""
        events = self.take(start) if stop - start >= REPORT_EVERY else []
        if not self._count:
            self._start, self.due = start, self._quiet_until
        self._stop, self._count, self._lost = stop, self._count + 1, self._lost + stop - start
        return events + self.take(stop) if stop >= self.due else events

    def take(self, now: int) -> list[Event]:
        """Return one event for the gaps that wait, if there are any."""
        if not self._count:
            return []
        count, lost_s = self._count, self._lost / RATE_HZ
        self._count, self._lost, self._quiet_until, self.due = 0, 0, now + REPORT_EVERY, NEVER
        message = (
            f"No samples came for {lost_s:.1f} s. Nothing is measured across the gap."
            if count == 1
            else f"No samples came for {lost_s:.1f} s in all, in {count} gaps. Nothing is measured across them."
        )
        header = self._stamp(self._start, self._stop)
        return [Quality(**header, problem="gap", message=message, count=count, lost_s=lost_s)]
