"""The walks' heel strikes and toe-offs, by foot."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from protocols.events import Event, Walk
from protocols.samples import Floats

OTHER_FOOT = {"Left": "Right", "Right": "Left", "Steps": "Steps"}  # The last is for steps whose foot is unknown.


class Steps(NamedTuple):
    side: str
    strikes_s: Floats
    toe_offs_s: Floats

    def between(self, start_s: float, end_s: float) -> "Steps":
        return Steps(self.side, *(times[(times >= start_s) & (times <= end_s)] for times in self[1:]))


def steps_by_side(events: Sequence[Event]) -> list[Steps]:
    strikes_s: dict[str, list[float]] = {foot: [] for foot in OTHER_FOOT}
    toe_offs_s: dict[str, list[float]] = {foot: [] for foot in OTHER_FOOT}
    for walk in events:
        if isinstance(walk, Walk):
            for strike_s, side, toe_off_s in zip_longest(
                walk.heel_strikes_s or (), walk.heel_strike_sides or (), walk.toe_offs_s or ()
            ):
                foot = side.capitalize() if side else "Steps"
                strikes_s[foot].append(strike_s)
                if toe_off_s is not None:
                    toe_offs_s[OTHER_FOOT[foot]].append(toe_off_s)
    return [Steps(foot, np.array(strikes_s[foot]), np.array(toe_offs_s[foot])) for foot in OTHER_FOOT]
