"""The events that are not yet committed. While the disk takes no writes, they are sent from here."""

import logging
from typing import NamedTuple

MAX_WAITING_BYTES = 16_000_000  # Days of one wearer's events, in a tenth of the daemon's memory.

log = logging.getLogger(__name__)


class Waiting(NamedTuple):
    topic: str
    json: str
    person: str | None
    boot_unix_s: float
    """The clock as it was when the event was made."""


class Batch(NamedTuple):
    """What one commit stores."""

    sent: list[Waiting]
    unsent: list[Waiting]
    unkept: int
    """Were sent, and then gave up their room."""
    lost: int
    """Had no room to wait."""


class WaitingRoom:
    def __init__(self) -> None:
        self._events: list[Waiting] = []
        self._bytes = self._sent = self._unkept = self._lost = 0

    def __len__(self) -> int:
        return len(self._events)

    @property
    def unsent(self) -> int:
        return len(self._events) - self._sent

    def add(self, event: Waiting) -> None:
        is_in_gap = self._lost and self.unsent  # One unbroken gap, until the disk or the broker has taken the rest.
        if is_in_gap or self._bytes + len(event.json) > MAX_WAITING_BYTES:
            if not self._lost:
                log.error(
                    "no more events can wait in memory: new ones are lost until the disk or the broker takes some"
                )
            self._lost += 1
        else:
            self._events.append(event)
            self._bytes += len(event.json)

    def first_unsent(self) -> Waiting:
        return self._events[self._sent]

    def replace_first_unsent(self, event: Waiting) -> None:
        self._bytes += len(event.json) - len(self.first_unsent().json)
        self._events[self._sent] = event

    def mark_sent(self, json: str) -> None:
        """One that was committed meanwhile has left, and is sent again from the disk."""
        if self.unsent and self.first_unsent().json == json:
            self._sent += 1

    def batch(self) -> Batch:
        return Batch(self._events[: self._sent], self._events[self._sent :], self._unkept, self._lost)

    def committed(self, batch: Batch) -> None:
        self._remove(len(batch.sent) + len(batch.unsent))
        self._unkept -= batch.unkept
        self._lost -= batch.lost

    def make_room(self) -> None:
        """Sent events keep at most half of it. Never call this while a batch is being committed."""
        while self._sent and self._bytes > MAX_WAITING_BYTES / 2:
            if not self._unkept:
                log.error("the oldest events in memory were sent, and are dropped: the history will lack them")
            self._remove(1)
            self._unkept += 1

    def _remove(self, count: int) -> None:
        self._bytes -= sum(len(event.json) for event in self._events[:count])
        self._sent = max(self._sent - count, 0)
        del self._events[:count]
