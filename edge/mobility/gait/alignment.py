"""Times each steady heel strike by the whole shape of its step.

The sharpest moment of a push can jump by a tenth of a second between two like steps, which would pass for variability.
"""

import numpy as np
from numba import njit

from edge.mobility.gait.feet import Axes, Mask
from edge.mobility.gait.heel_strikes import Indices
from edge.signal.body import AHEAD, UPWARD
from protocols.samples import samples_in

BEFORE, AFTER = samples_in(0.2), samples_in(0.3)  # The shape: about one step, around its strike.
SHAPE = BEFORE + AFTER
MAX_SHIFT = 0.25  # Of a step. Less than half the shortest steady one, so that strikes keep their order.
MIN_STRIKES = 9  # Fewer make a poor mean shape, and are too few for a variability anyway.


@njit(cache=True, fastmath={"reassoc", "contract"})
def aligned(acc_mps2: Axes, strikes: Indices, usual_step: float, steady: Mask) -> Indices:
    """The strikes, with each that bounds a steady step moved to where its step best fits the mean of the others."""
    ahead, upward = acc_mps2[AHEAD], acc_mps2[UPWARD]
    reach = int(MAX_SHIFT * usual_step)
    movable, count = np.empty(len(strikes), np.int64), 0
    # Both feet share one shape. With one each, a foot could settle early or late, and so invent a limp.
    total = np.zeros((2, SHAPE))
    for k in range(len(strikes)):
        bounds_steady = (k > 0 and steady[k - 1]) or (k < len(steady) and steady[k])
        if bounds_steady and BEFORE + reach <= strikes[k] <= len(ahead) - AFTER - reach:
            movable[count] = k
            count += 1
            for i in range(SHAPE):
                total[0, i] += ahead[strikes[k] - BEFORE + i]
                total[1, i] += upward[strikes[k] - BEFORE + i]
    moved, others = strikes.copy(), np.empty((2, SHAPE))
    for k in movable[: count if count >= MIN_STRIKES else 0]:
        start, least = strikes[k] - BEFORE, np.inf
        for i in range(SHAPE):
            others[0, i] = (total[0, i] - ahead[start + i]) * (1 / (count - 1))
            others[1, i] = (total[1, i] - upward[start + i]) * (1 / (count - 1))
        for shift in range(-reach, reach + 1):
            misfit = 0.0
            for i in range(SHAPE):
                at = np.uintp(start + shift + i)  # Spares the test for a negative index.
                misfit += (ahead[at] - others[0, i]) ** 2 + (upward[at] - others[1, i]) ** 2
            if misfit < least:
                moved[k], least = strikes[k] + shift, misfit
    return moved
