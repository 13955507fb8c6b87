"""Whether each window of a stream is one that a freeze model can score."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from protocols.manifest import Domain
from protocols.samples import ACC, SPACING, Floats

BRIDGED_S = 0.06  # Readings further apart miss half a cycle of trembling at 8 Hz.
STILL_MPS2 = 0.1  # Below this spread, a trunk sensor cannot tell a motionless freeze from standing.
MOVING, STILL, TOO_SLOW, TOO_LOSSY, NOT_GRAVITY = range(5)

_X, _Y, _Z = range(ACC.start, ACC.stop)


class Survey:
    def __init__(self, domain: Domain, window: int, step: int) -> None:
        """For windows of this many samples, a whole number of steps."""
        low, high = domain.mean_acceleration_mps2
        self._limits = np.array([domain.min_source_rate_hz, domain.max_bridged_share, low, high])
        self._window, self._step = window, step
        self.reasons = {
            TOO_SLOW: f"it needs at least {domain.min_source_rate_hz:g} readings a second",
            TOO_LOSSY: f"more than {domain.max_bridged_share:.0%} of the readings were lost",
            NOT_GRAVITY: f"the mean acceleration is not between {low:g} and {high:g} m/s²: "
            "check its unit, and that it has gravity",
        }
        """For the states that are outside the domain."""

    def __call__(self, rows: Floats) -> tuple[NDArray[np.intp], Floats]:
        """The state and the mean acceleration of each whole window in these rows."""
        return _survey(rows, self._window, self._step, self._limits)


@njit(cache=True)
def _survey(rows: Floats, window: int, step: int, limits: Floats) -> tuple[NDArray[np.intp], Floats]:
    min_rate_hz, max_bridged_share, low_mps2, high_mps2 = limits
    sums, steps = _step_sums(rows, step), window // step
    count = len(sums) - steps + 1
    states, gravity_mps2, means = np.empty(count, np.intp), np.empty((count, 3)), np.empty(sums.shape[1])
    for first in range(count):
        for column in range(len(means)):
            total = 0.0
            for k in range(first, first + steps):
                total += sums[k, column]
            means[column] = total / window
        rate_hz, bridged_share, length_mps2, square, x, y, z = means
        gravity_mps2[first, 0], gravity_mps2[first, 1], gravity_mps2[first, 2] = x, y, z
        if np.rint(rate_hz) < min_rate_hz:
            states[first] = TOO_SLOW
        elif bridged_share > max_bridged_share:
            states[first] = TOO_LOSSY
        elif not low_mps2 <= length_mps2 <= high_mps2:
            states[first] = NOT_GRAVITY
        else:
            states[first] = STILL if square - x**2 - y**2 - z**2 < STILL_MPS2**2 else MOVING
    return states, gravity_mps2


@njit(cache=True, error_model="numpy")
def _step_sums(rows: Floats, step: int) -> Floats:
    """Of the source's rate, the bridged samples, then the acceleration's length, its square and its three axes."""
    sums = np.empty((len(rows) // step, 7))
    for k in range(len(sums)):
        own = rows[k * step :]
        rate_hz = bridged = length = squares = sum_x = sum_y = sum_z = 0.0
        for i in range(step):
            x, y, z = own[i, _X], own[i, _Y], own[i, _Z]
            square = x * x + y * y + z * z
            rate_hz, bridged = rate_hz + 1 / own[i, SPACING], bridged + (own[i, SPACING] > BRIDGED_S)
            length, squares = length + np.sqrt(square), squares + square
            sum_x, sum_y, sum_z = sum_x + x, sum_y + y, sum_z + z
        for column, total in enumerate((rate_hz, bridged, length, squares, sum_x, sum_y, sum_z)):
            sums[k, column] = total
    return sums
