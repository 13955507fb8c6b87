"""When the wearer starts to move, pauses and comes to rest: the moments at which to look for steps."""

import numpy as np
from numba import njit

from edge.signal.in_place import bounce_mps2
from edge.signal.ring import HOP, Ring
from edge.signal.scout import Scout
from protocols.samples import Floats, samples_in

MOVING_MPS2 = 0.15  # Standard deviation of vertical acceleration; quiet standing stays below it.
BOUNCING_MPS2 = 0.6  # Pottering about stays below this, and may go on long after a walk.
MOVING_WINDOW = samples_in(0.5)
REST = samples_in(2.5)  # Long enough for a sit that ended the walk to have been recognised.

_STATE = np.dtype(
    [("is_moving", np.bool_), ("last_moved", np.int64), ("pause_shows", np.int64), ("pause_due", np.int64)]
)


class Activity(Scout[tuple[bool, bool]]):
    """Its sign is whether the wearer now moves, and whether the last bounce was just `pause_shows` samples ago."""

    def __init__(self, ring: Ring, pause_shows: int) -> None:
        super().__init__(ring, _next_change, np.array([(False, ring.start, pause_shows, ring.start)], _STATE))

    @property
    def last_moved(self) -> int:
        """In the rows that are filled."""
        return int(self._state["last_moved"][0])


@njit(cache=True, error_model="numpy")
def _next_change(
    states: np.ndarray, rows: Floats, origin: int, first: int, now: int, last: int, final: bool
) -> tuple[int, tuple[bool, bool]]:
    state = states[0]
    while now <= last:
        spread_mps2 = bounce_mps2(rows, max(now - MOVING_WINDOW, first) - origin, now - origin)
        was_moving = state["is_moving"]
        if spread_mps2 > BOUNCING_MPS2:
            state["pause_due"] = now + state["pause_shows"]
        if spread_mps2 > MOVING_MPS2:
            state["is_moving"], state["last_moved"] = True, now
        elif now - state["last_moved"] >= REST:
            state["is_moving"] = False
        has_paused = state["is_moving"] and 0 <= now - state["pause_due"] < HOP
        if has_paused or state["is_moving"] != was_moving:
            return now, (state["is_moving"], has_paused)
        now += HOP
    return now, (False, False)
