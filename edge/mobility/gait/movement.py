"""When the wearer starts to move, pauses and comes to rest: the moments at which to look for steps."""

from typing import NamedTuple

from edge.signal.ring import HOP, Ring
from edge.signal.stillness import recent_movement
from protocols.samples import samples_in

WINDOW = samples_in(0.5)
MOVING_MPS2 = 0.15  # Standard deviation of vertical acceleration; quiet standing stays below it.
BOUNCING_MPS2 = 0.6  # Pottering about stays below this, and may go on long after a walk.
MIN_REST = samples_in(2.5)  # Long enough for a sit that ended the walk to have been recognised.


class MovementChange(NamedTuple):
    is_moving: bool
    has_paused: bool
    """Whether the wearer still moves, but the bounce of steps has just been absent for longer than a break."""


class MovementTracker:
    def __init__(self, ring: Ring, max_break_s: float) -> None:
        """`max_break_s` is the longest break within a walk."""
        self._ring = ring
        self.pause_length = samples_in(max_break_s) + WINDOW
        """How long after a walk's last step it is known to be over."""
        self._rest_length = max(MIN_REST, samples_in(max_break_s) - WINDOW)
        self._is_moving = False
        self._pause_at = self.last_moved = ring.first_index

    def follow(self, hops: range) -> dict[int, MovementChange]:
        """Take the next hops, and return the changes among them, by hop."""
        changes = {}
        for hop, (bounce_mps2, _, _) in zip(hops, recent_movement(self._ring, hops, WINDOW), strict=True):
            was_moving = self._is_moving
            if bounce_mps2 > BOUNCING_MPS2:
                self._pause_at = hop + self.pause_length
            if bounce_mps2 > MOVING_MPS2:
                self._is_moving, self.last_moved = True, hop
            elif hop - self.last_moved >= self._rest_length:
                self._is_moving = False
            has_paused = self._is_moving and 0 <= hop - self._pause_at < HOP
            if has_paused or self._is_moving != was_moving:
                changes[hop] = MovementChange(self._is_moving, has_paused)
        return changes
