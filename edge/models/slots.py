"""The trials that one wearer has done lately, in the slots that a model has for them."""

from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import get_args

from edge.models.trial_features import NUMBERED
from protocols.clinical import HAND_TESTS
from protocols.events import Trial
from protocols.samples import Side

RECENT_S = 1800.0  # One visit. Over longer, medication wears off, and a clinic's sensor changes wearer.


class TrialSlots:
    def __init__(self, counts: Mapping[str, int], *, one_hand: bool = False) -> None:
        """`counts` is how many trials of each test are needed: of a hand's task, from each hand unless `one_hand`."""
        self._one_hand = one_hand
        self._counts = counts
        self._kept: dict[tuple[str, Side | None], deque[Trial]] = defaultdict(deque)
        self._sides: Sequence[Side | None] = get_args(Side)

    @property
    def is_empty(self) -> bool:
        return not any(self._kept.values())

    @property
    def lacking(self) -> dict[tuple[str, Side | None], int]:
        """How many more trials each slot needs."""
        counts = {
            (test, side): n - len(self._kept[test, side]) for test, n in self._counts.items() for side in self._of(test)
        }
        return {slot: count for slot, count in counts.items() if count > 0}

    def add(self, trial: Trial, tests: Sequence[str]) -> None:
        """A trial that could be of several tests takes the first that is free. If none is, each moves up by one."""
        for kept in self._kept.values():
            while kept and _since_s(kept[0], trial) > RECENT_S:
                kept.popleft()
        side = trial.side if trial.test in HAND_TESTS else None
        if trial.test in HAND_TESTS:
            self._sides = get_args(Side) if side and not self._one_hand else [side]
        # Training averages two trials of a hand where there are two, so a second is kept even if one is enough.
        room = len(NUMBERED) if trial.test in HAND_TESTS else self._counts[tests[0]]
        slots = [self._kept[test, side] for test in tests]
        # The parts of one recognised task have its id, and stay together while there is room.
        own = (slot for slot in slots if not slot or (slot[-1].id == trial.id and len(slot) < room))
        if (chosen := next(own, None)) is None:
            for slot, following in pairwise(slots):
                slot.clear()
                slot.extend(following)
                following.clear()
            chosen = slots[-1]
        chosen.append(trial)
        if len(chosen) > room:
            chosen.popleft()

    def take(self) -> dict[str, list[Trial]]:
        """The trials by test, which are then forgotten."""
        taken = {test: [trial for side in self._of(test) for trial in self._kept[test, side]] for test in self._counts}
        self._kept.clear()
        return taken

    def _of(self, test: str) -> Sequence[Side | None]:
        return self._sides if test in HAND_TESTS else [None]


def _since_s(earlier: Trial, later: Trial) -> float:
    """Each stream counts from its own zero. Live ones share the gateway's clock; files given together are one visit."""
    if earlier.id.rpartition("-")[0] == later.id.rpartition("-")[0]:
        return later.start_s - earlier.end_s
    if later.source is None and earlier.time and later.time:
        return (later.time - earlier.time).total_seconds() - (earlier.end_s - earlier.start_s)
    return 0.0
