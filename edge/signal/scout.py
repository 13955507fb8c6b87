"""Takes a detector's cheap test through the hops ahead in one kernel, so that Python runs only where there is work."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from edge.signal.ring import HOP, Ring
from protocols.samples import Floats

Sign = TypeVar("Sign")

Scan = Callable[[np.ndarray, Floats, int, int, int, int, bool], tuple[int, Sign]]
"""A kernel of `(state, rows, origin, first, now, last, final)`, where sample `index` is `rows[index - origin]`.

It tests each hop from `now` to `last` of a run that began at `first`, and sees only the samples before that hop. It
returns the first hop with work and what it saw there, or else the first hop after `last` and anything of that type.
"""


class Scout(Generic[Sign]):
    """The kernel and its `state` run ahead of the ring's `stop`, so they can depend on nothing but the samples."""

    def __init__(self, ring: Ring, scan: Scan[Sign], state: np.ndarray, every: int = HOP) -> None:
        self._ring, self._scan, self._state, self._every = ring, scan, state, every
        self._sign: Sign | None = None
        self.due = ring.first_index + every
        """The hop of the next sign, or else the first that is not yet tested."""

    def look(self, *, final: bool) -> Sign | None:
        """The sign at this hop, if there is one."""
        now = self._ring.stop
        if final:
            self._run_from(now, final=True)
        elif now >= self.due and self._sign is None:
            self._run_from(self.due, final=False)
        if now < self.due:
            return None
        sign = self._sign
        self._run_from(now + self._every, final=False)
        return sign

    def _run_from(self, hop: int, *, final: bool) -> None:
        ring = self._ring
        self.due, sign = self._scan(self._state, ring.rows, ring.origin, ring.first_index, hop, ring.filled, final)
        self._sign = sign if self.due <= ring.filled else None
