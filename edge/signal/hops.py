"""Turns blocks of any size into looks at the ring at fixed intervals, so that no result depends on packet size."""

from collections.abc import Callable
from math import isnan
from typing import Generic, Protocol, TypeVar

from edge.signal.front_end import FrontEnd
from edge.signal.ring import CAPACITY, Ring
from protocols.samples import ACC, GYR, SampleBlock

HOP = 25  # Samples between looks. A quarter of a second is small beside the time it takes to see a movement end.
NEVER = 1 << 62  # The `due` of a watcher that has nothing left to do.

Found = TypeVar("Found")


class Watcher(Protocol[Found]):
    """Follows one ring from its first sample to its last."""

    @property
    def due(self) -> int:
        """A look would do nothing until the ring's `stop` is this. Zero asks for every hop."""

    def look(self, *, final: bool) -> list[Found]:
        """What is now known to be over. Called at a hop, due or not, and with `final` when no more will come."""


class Hops(Generic[Found]):
    """Each unbroken run of samples gets a ring and a watcher. A gap, or a sensor that comes or goes, ends a run."""

    def __init__(self, watch: Callable[[Ring], Watcher[Found]], capacity: int = CAPACITY) -> None:
        self._watch = watch
        self._capacity = capacity
        self._front_end = FrontEnd()
        self._run: tuple[Ring, Watcher[Found]] | None = None

    @property
    def next_hop(self) -> int:
        """Zero between runs."""
        return hop_at(self._run[0], self._run[0].filled + 1) if self._run else 0

    def push(self, block: SampleBlock) -> list[Found]:
        rows = block.rows
        if not len(rows):
            return []
        found: list[Found] = []
        has_acc, has_gyr = not isnan(rows[0, ACC.start]), not isnan(rows[0, GYR.start])
        if self._run:
            ring = self._run[0]
            if (block.first_index, has_acc, has_gyr) != (ring.filled, ring.has_acc, ring.has_gyr):
                found = self.close()
        if not self._run:
            ring = Ring(block.first_index, has_acc=has_acc, has_gyr=has_gyr, capacity=self._capacity)
            self._run = ring, self._watch(ring)
        ring, watcher = self._run
        while len(rows):
            passed = ring.filled
            rows = rows[self._front_end.feed(ring, rows) :]
            while (hop := hop_at(ring, max(watcher.due, passed + 1))) <= ring.filled:
                ring.stop = passed = hop
                found += watcher.look(final=False)
            ring.stop = ring.filled
        return found

    def close(self) -> list[Found]:
        """End the current run, if there is one."""
        run, self._run = self._run, None
        return run[1].look(final=True) if run else []


def hop_at(ring: Ring, index: int, every: int = HOP) -> int:
    """The first hop that is not before this sample."""
    return index + (ring.first_index - index) % every
