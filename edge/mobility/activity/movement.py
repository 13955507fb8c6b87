"""Chooses how the wearer moves, from the model's probabilities for one window after another: Viterbi's search."""

from collections.abc import Sequence
from math import log

from protocols.manifest import MOVEMENTS, Movement

IDLE = tuple(float(name == "idle") for name in MOVEMENTS)  # The probabilities of a window without movement.
MIN_PROBABILITY = 0.02  # Added to each, so that no one window is trusted too far.

# What it takes to begin and to end each movement, in log likelihood. One sure window gives about 3.9. People stop and
# start walking all day long, but they stay on a bicycle for minutes, while some of its windows look like walking.
ENTRY_COSTS: dict[Movement, float] = {
    "idle": 1.0,
    "walking": 1.0,
    "stairs": 2.5,
    "running": 2.5,
    "cycling": 8.0,
    "other": 6.0,
}
EXIT_COSTS: dict[Movement, float] = {
    "idle": 0.5,
    "walking": 0.5,
    "stairs": 0.5,
    "running": 0.5,
    "cycling": 7.0,
    "other": 4.0,
}
# Coasting, or the pause of a stroke, looks like fidgeting. So these take a share of the odds of fidgeting.
PAUSE_SHARES: dict[Movement, float] = {"cycling": 0.3, "other": 0.3}
# An even doubt goes to cycling: a few steps lost matter less than a ride counted as thousands.
EXTRA_ODDS: dict[Movement, float] = {"cycling": 0.3}

_ENTRY, _EXIT, _PAUSE, _EXTRA = (
    [costs.get(name, 0.0) for name in MOVEMENTS] for costs in (ENTRY_COSTS, EXIT_COSTS, PAUSE_SHARES, EXTRA_ODDS)
)


class MovementDecoder:
    def __init__(self) -> None:
        self._scores = [-cost for cost in _ENTRY]  # Of the best path that ends in each movement,
        self._since = [0] * len(MOVEMENTS)  # and the sample at which that path's last movement began.

    def push(self, start: int, probabilities: Sequence[float] | None) -> tuple[Movement, int]:
        """Take the next window's probabilities, or None if it is still. Returns the best movement and its start."""
        scores, pausing = self._scores, probabilities[0] if probabilities else 0.0
        switching = max([score - cost for score, cost in zip(scores, _EXIT, strict=True)])
        for k, probability in enumerate(probabilities or IDLE):
            if switching - _ENTRY[k] > scores[k]:
                scores[k], self._since[k] = switching - _ENTRY[k], start
            scores[k] += log(probability * (1 + _EXTRA[k]) + _PAUSE[k] * pausing + MIN_PROBABILITY) - switching
        best = scores.index(max(scores))
        return MOVEMENTS[best], self._since[best]
