"""Turns blocks of any size into looks at the ring at fixed intervals, so that no result depends on packet size."""

from collections.abc import Callable
from math import isnan
from typing import Generic, Protocol, TypeVar

from edge.signal.front_end import FrontEnd
from edge.signal.ring import CAPACITY, HOP, Ring
from protocols.samples import ACC, GYR, SampleBlock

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
        self.next_hop = 0
        """Zero between runs."""

    def push(self, block: SampleBlock) -> list[Found]:
        rows = block.rows
        if not len(rows):
            return []
        found: list[Found] = []
        has_acc, has_gyr = not isnan(rows.item(ACC.start)), not isnan(rows.item(GYR.start))
        if self._run:
            ring = self._run[0]
            if block.first_index != ring.filled or has_acc is not ring.has_acc or has_gyr is not ring.has_gyr:
                found = self.close()
        if not self._run:
            ring = Ring(block.first_index, has_acc=has_acc, has_gyr=has_gyr, capacity=self._capacity)
            self._run, self.next_hop = (ring, self._watch(ring)), block.first_index + HOP
        ring, watcher = self._run
        while True:
            count = self._front_end.feed(ring, rows)
            while self.next_hop <= ring.filled:
                if watcher.due <= self.next_hop:
                    ring.stop = self.next_hop
                    found += watcher.look(final=False)
                self.next_hop += HOP
            ring.stop = ring.filled
            if count == len(rows):
                return found
            rows = rows[count:]

    def close(self) -> list[Found]:
        """End the current run, if there is one."""
        run, self._run, self.next_hop = self._run, None, 0
        return run[1].look(final=True) if run else []
