"""Which steps of a bout are fit to measure. Step `k` lasts from strike `k` to the next."""

import numpy as np
from numba import njit

from edge.mobility.gait.feet import Mask
from edge.mobility.gait.heel_strikes import Indices
from protocols.samples import Floats

STEP_RANGE = (0.6, 1.5)  # Of the usual step. A limp stays inside; a missed strike doubles it and a false one halves it.
MAX_GAP_S = 0.1  # A longer loss of readings can hide a whole impact.


@njit(cache=True)
def usual_step(strikes: Indices) -> float:
    """In samples: half the median stride, which a limp does not shift."""
    strides = np.empty(len(strikes) - 2, np.int64)
    for k in range(len(strides)):  # Sorted as they are inserted.
        stride, place = strikes[k + 2] - strikes[k], k
        while place and strides[place - 1] > stride:
            strides[place] = strides[place - 1]
            place -= 1
        strides[place] = stride
    return float(strides[len(strides) // 2] / 2)


@njit(cache=True)
def steady_steps(strikes: Indices, usual: float, straight: Mask, left: Mask, spacing_s: Floats) -> Mask:
    """Steps from one `straight` strike to the other foot's, that are not first, last or beside a break in rhythm."""
    steady = np.zeros(len(strikes) - 1, np.bool_)
    for k in range(1, len(steady) - 1):
        is_steady = straight[k] and straight[k + 1] and left[k] != left[k + 1]
        for near in range(k - 1, k + 2):
            is_steady &= STEP_RANGE[0] < (strikes[near + 1] - strikes[near]) / usual < STEP_RANGE[1]
        for gap_s in spacing_s[strikes[k] : strikes[k + 1]]:
            is_steady &= gap_s <= MAX_GAP_S
        steady[k] = is_steady
    return steady
