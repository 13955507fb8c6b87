"""How far each step carries the walker."""

import numpy as np
from numba import njit

from edge.mobility.gait.heel_strikes import Indices
from edge.signal.butterworth import both_ways, butterworth
from edge.signal.series import centred, integral
from protocols.samples import Floats

DEFAULT_HEIGHT_M = 1.70
PENDULUM_PER_HEIGHT = 0.57  # From the floor to the lower back.
BOUNCE_M = 0.006  # Stepping on the spot lifts the trunk this much, with no progress.
STEP_PER_CHORD = 1.33  # The body also advances in double support, when it is no pendulum.
BELOW_STEPS_HZ = 0.8

_DRIFT = butterworth(BELOW_STEPS_HZ, 2, high_pass=True)


@njit(cache=True)
def step_lengths_m(vertical_mps2: Floats, strikes: Indices, height_m: float) -> Floats:
    """From how far the trunk vaults between strikes, as an inverted pendulum (Zijlstra and Hof 2003)."""
    rising_mps = both_ways(_DRIFT, integral(centred(vertical_mps2)))
    level_m = both_ways(_DRIFT, integral(rising_mps))
    pendulum_m = PENDULUM_PER_HEIGHT * height_m
    lengths_m = np.empty(len(strikes) - 1)
    for k in range(len(lengths_m)):
        lowest_m, highest_m = np.inf, -np.inf
        for at_m in level_m[strikes[k] : strikes[k + 1]]:
            lowest_m, highest_m = min(lowest_m, at_m), max(highest_m, at_m)
        vault_m = min(max(highest_m - lowest_m - BOUNCE_M, 0.0), pendulum_m)
        lengths_m[k] = STEP_PER_CHORD * 2 * np.sqrt(2 * pendulum_m * vault_m - vault_m**2)
    return lengths_m
