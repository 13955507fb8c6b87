"""Channels of a window's acceleration that are the same however the sensor is turned, and need no gyroscope."""

import math

import numpy as np
from numba import njit

from edge.signal.butterworth import MEASURING_CUTOFF_HZ, butterworth, filter_bank, filter_rows
from protocols.samples import Floats, samples_in

WINDOW = samples_in(4.0)  # Three slow strides, so that a window shows whether there is a rhythm.
# Along the window's mean acceleration, then the horizontal directions of most and of least movement. The last two
# have no natural sign, so each takes the one that makes it skew upwards.
CHANNELS = ("acc_v", "acc_major", "acc_minor")

_MEASURING = filter_bank(butterworth(MEASURING_CUTOFF_HZ))


def window_axes(acc_mps2: Floats, starts: list[int]) -> Floats:
    """`CHANNELS` of the `WINDOW` samples from each start, filtered forward and back: by window, channel and sample."""
    axes = np.ascontiguousarray(acc_mps2.T)
    windows = np.array([axes[:, start : start + WINDOW] for start in starts])
    filter_rows(windows.reshape(-1, WINDOW), _MEASURING)
    _rotate_windows(windows)
    return windows


@njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract"})
def _rotate_windows(windows: Floats) -> None:
    """Turn each window from the sensor's axes to `CHANNELS`, in place. Gravity stays in the first. NaN in free fall."""
    for w in range(len(windows)):
        ux = uy = uz = 0.0
        for i in range(WINDOW):
            ux, uy, uz = ux + windows[w, 0, i], uy + windows[w, 1, i], uz + windows[w, 2, i]
        length = math.sqrt(ux * ux + uy * uy + uz * uz)
        ux, uy, uz = ux / length, uy / length, uz / length
        # Any two axes square to up: the branchless basis of Duff et al. 2017.
        sign = math.copysign(1.0, uz)
        k = -1 / (sign + uz)
        ax, ay, az = 1 + sign * ux * ux * k, sign * ux * uy * k, -sign * ux
        bx, by, bz = ux * uy * k, sign + uy * uy * k, -uy
        product = difference = 0.0
        for i in range(WINDOW):
            x, y, z = windows[w, 0, i], windows[w, 1, i], windows[w, 2, i]
            a, b = x * ax + y * ay + z * az, x * bx + y * by + z * bz
            windows[w, 0, i], windows[w, 1, i], windows[w, 2, i] = x * ux + y * uy + z * uz, a, b
            product, difference = product + a * b, difference + a * a - b * b

        angle = math.atan2(2 * product, difference) / 2
        cos, sin = math.cos(angle), math.sin(angle)
        major_skew = minor_skew = 0.0
        for i in range(WINDOW):
            major, minor = (
                cos * windows[w, 1, i] + sin * windows[w, 2, i],
                cos * windows[w, 2, i] - sin * windows[w, 1, i],
            )
            major_skew, minor_skew = major_skew + major * major * major, minor_skew + minor * minor * minor
        major_sign, minor_sign = -1.0 if major_skew < 0 else 1.0, -1.0 if minor_skew < 0 else 1.0
        for i in range(WINDOW):
            a, b = windows[w, 1, i], windows[w, 2, i]
            windows[w, 1, i], windows[w, 2, i] = major_sign * (cos * a + sin * b), minor_sign * (cos * b - sin * a)
