"""Gives each event of a stream its id and its times, and each measure its precision."""

from datetime import UTC, datetime

from protocols.events import Header
from protocols.samples import RATE_HZ, Stream


class Stamp:
    """Call it with the samples that an event spans, to get the fields that every event has."""

    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        self.zero_unix_s: float | None = None
        self._count = 0

    def __call__(self, start: int, stop: int) -> Header:
        self._count += 1
        start_s = start / RATE_HZ
        return Header(
            id=f"{self.stream.id}-{self._count}",
            sensor=self.stream.sensor,
            source=self.stream.source,
            start_s=start_s,
            end_s=stop / RATE_HZ,
            time=None
            if self.zero_unix_s is None
            else datetime.fromtimestamp(round(self.zero_unix_s + start_s, 3), UTC),
            simulated=self.stream.simulated,
            person=self.stream.person,
        )


def significant(value: float) -> float:
    """Round to four figures, which is more than any of these measures can claim."""
    return float(f"{value:.4g}")
