"""Channels of a window's acceleration that are the same however the sensor is turned, and need no gyroscope."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from edge.features.kernel import ARITHMETIC
from edge.signal.butterworth import MEASURING_CUTOFF_HZ, both_ways, butterworth
from protocols.samples import ACC, Floats

# Along the window's mean acceleration, then the horizontal directions of most and of least movement. The last two
# have no natural sign, so each takes the one that makes it skew upwards.
CHANNELS = ("acc_v", "acc_major", "acc_minor")

_SECTIONS = butterworth(MEASURING_CUTOFF_HZ)
_ACC = ACC.start


@njit(cache=True)
def window_axes(rows: Floats, starts: NDArray[np.intp], count: int) -> Floats:
    """`CHANNELS` of the `count` rows from each start, filtered forward and back: by window, channel and sample."""
    out = np.empty((len(starts), 3, count))
    for window in range(len(starts)):
        own, x, y, z = rows[starts[window] :], out[window, 0], out[window, 1], out[window, 2]
        for i in range(count):
            x[i], y[i], z[i] = own[i, _ACC], own[i, _ACC + 1], own[i, _ACC + 2]
        _turn_upright(both_ways(_SECTIONS, x), both_ways(_SECTIONS, y), both_ways(_SECTIONS, z), out[window])
        _turn_to_movement(y, z)
    return out


@njit(cache=True, **ARITHMETIC)
def _turn_upright(x: Floats, y: Floats, z: Floats, out: Floats) -> None:
    """The first row of `out` is along the mean, and gravity stays in it. NaN in free fall."""
    ux = uy = uz = 0.0
    for i in range(len(x)):
        ux, uy, uz = ux + x[i], uy + y[i], uz + z[i]
    length = np.sqrt(ux**2 + uy**2 + uz**2)
    ux, uy, uz = ux / length, uy / length, uz / length
    # Any two axes square to up: the branchless basis of Duff et al. 2017.
    sign = np.copysign(1.0, uz)
    k = -1 / (sign + uz)
    ax, ay, az = 1 + sign * ux * ux * k, sign * ux * uy * k, -sign * ux
    bx, by, bz = ux * uy * k, sign + uy * uy * k, -uy
    for i in range(len(x)):
        out[0, i] = x[i] * ux + y[i] * uy + z[i] * uz
        out[1, i] = x[i] * ax + y[i] * ay + z[i] * az
        out[2, i] = x[i] * bx + y[i] * by + z[i] * bz


@njit(cache=True, **ARITHMETIC)
def _turn_to_movement(major: Floats, minor: Floats) -> None:
    """In place, from any two level axes."""
    product = difference = 0.0
    for i in range(len(major)):
        product, difference = product + major[i] * minor[i], difference + major[i] ** 2 - minor[i] ** 2
    angle = np.arctan2(2 * product, difference) / 2
    cos, sin = np.cos(angle), np.sin(angle)
    major_skew = minor_skew = 0.0
    for i in range(len(major)):
        major_skew += (cos * major[i] + sin * minor[i]) ** 3
        minor_skew += (cos * minor[i] - sin * major[i]) ** 3
    major_sign, minor_sign = -1.0 if major_skew < 0 else 1.0, -1.0 if minor_skew < 0 else 1.0
    for i in range(len(major)):
        a, b = major[i], minor[i]
        major[i], minor[i] = major_sign * (cos * a + sin * b), minor_sign * (cos * b - sin * a)
