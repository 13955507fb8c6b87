"""Gives each event of a stream its id and its times."""

from datetime import UTC, datetime

from protocols.events import Header
from protocols.samples import RATE_HZ, Stream


class Stamp:
    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        self.zero_unix_s: float | None = None
        self._count = 0

    def __call__(self, start: int, stop: int) -> Header:
        """The header of the next event, which spans these sample indices."""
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
