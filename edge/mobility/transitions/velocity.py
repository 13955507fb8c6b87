"""How fast the sensor rises or sinks, from a few seconds of integrated vertical acceleration."""

from typing import NamedTuple

import numpy as np
from numba import njit

from edge.signal.butterworth import both_ways, butterworth
from edge.signal.ridge import ridge_residuals
from edge.signal.series import integral
from protocols.samples import RATE_HZ, Floats

STRIDE = 10  # Samples between the points of the fit. A rise takes a second or so, so ten points a second suffice.
POINT_S = STRIDE / RATE_HZ
POINTS_PER_KNOT = 5

# Standard deviations. First, of the errors that integrate to drift:
OFFSET_MPS2 = 0.5  # Real accelerometers are off by up to 0.8 m/s² on an axis.
WANDER_MPS2 = 0.01
WANDER_PER_SHAKE = 0.03  # Scale error and aliasing grow with movement,
WANDER_MPS2_PER_RAD_PER_S = 0.05  # and so does the error in up.
START_MPS = 100.0  # Of the velocity at the first sample, which is as good as unknown.
# Then, of the true vertical velocity about zero:
AT_REST_MPS = 0.01
MPS_PER_SHAKE_MPS2 = 0.15
MPS_PER_RAD_PER_S = 0.6  # A leaning trunk is seldom at a steady height.
MAX_SHAKE_MPS2 = 0.5  # Level walking shakes harder than this, yet goes neither up nor down.
POINTS_PER_INDEPENDENT = 3
REWEIGHTINGS = 3

_RISES = butterworth(1.2)  # Keeps a rise and drops the bounce of steps.
_JOLTS = butterworth(0.3, 2, high_pass=True)  # Drops the accelerometer's offset.
_ENVELOPE = butterworth(1.0, 2)  # Evens out the jolts of single steps.
_LEANS = butterworth(2.0)  # Keeps the quickest lean.


class Climb(NamedTuple):
    """One value per `STRIDE` samples, each from the middle of its samples."""

    velocity_mps: Floats
    up: Floats
    tilt_rate_dps: Floats


def climb(vertical_mps2: Floats, up: Floats) -> Climb:
    """Integrate, and take off the drift that best explains why the wearer is not at rest most of the time.

    An accelerometer offset adds `offset · up` to vertical acceleration, which changes just when the trunk leans, so no
    high-pass filter can remove it. It is fitted here with a slow wander, by reweighted ridge regression.
    """
    vertical_mps2 = np.ascontiguousarray(vertical_mps2)
    up, tilt_rad_per_s = _tilt(np.ascontiguousarray(up.T))
    return Climb(_velocity_mps(vertical_mps2, up, tilt_rad_per_s), up, np.degrees(tilt_rad_per_s))


@njit(cache=True)
def _velocity_mps(vertical_mps2: Floats, up: Floats, tilt_rad_per_s: Floats) -> Floats:
    drifting_mps, shake_mps2 = _at_points(both_ways(_RISES, integral(vertical_mps2))), _shake_mps2(vertical_mps2)
    drifts_mps = _drifts_mps(up, shake_mps2, tilt_rad_per_s)
    velocity_mps, weights = np.zeros(len(up)), np.empty(len(up))
    for _ in range(REWEIGHTINGS):
        for i in range(len(up)):
            spread_mps = AT_REST_MPS + MPS_PER_SHAKE_MPS2 * min(shake_mps2[i], MAX_SHAKE_MPS2)
            spread_mps += MPS_PER_RAD_PER_S * tilt_rad_per_s[i]
            weights[i] = 1 / (POINTS_PER_INDEPENDENT * (spread_mps + abs(velocity_mps[i])) ** 2)
        velocity_mps = ridge_residuals(drifting_mps, drifts_mps, weights)
    return velocity_mps


@njit(cache=True)
def _drifts_mps(up: Floats, shake_mps2: Floats, tilt_rad_per_s: Floats) -> Floats:
    """What one standard deviation of each error adds to the velocity: the three offsets, the wanders, the start."""
    knots = (len(up) - 1) // POINTS_PER_KNOT + 1
    drifts_mps = np.zeros((3 + knots + 1, len(up)))
    for i in range(len(up)):
        for error in range(3 + knots if i else 0):
            drifts_mps[error, i] = drifts_mps[error, i - 1]
        for axis in range(3):
            drifts_mps[axis, i] += OFFSET_MPS2 * up[i, axis] * POINT_S
        wander_mps2 = WANDER_MPS2 + WANDER_PER_SHAKE * shake_mps2[i] + WANDER_MPS2_PER_RAD_PER_S * tilt_rad_per_s[i]
        drifts_mps[3 + i // POINTS_PER_KNOT, i] += wander_mps2 * POINT_S
        drifts_mps[-1, i] = START_MPS
    return drifts_mps


@njit(cache=True)
def _shake_mps2(vertical_mps2: Floats) -> Floats:
    squares = both_ways(_JOLTS, vertical_mps2)
    for i in range(len(squares)):
        squares[i] **= 2
    shake_mps2 = _at_points(both_ways(_ENVELOPE, squares))
    for i in range(len(shake_mps2)):
        shake_mps2[i] = np.sqrt(max(shake_mps2[i], 0.0))
    return shake_mps2


@njit(cache=True)
def _tilt(axes_of_up: Floats) -> tuple[Floats, Floats]:
    """Up at each point, and how fast it moves in rad/s."""
    x = _at_points(both_ways(_LEANS, axes_of_up[0]))
    y = _at_points(both_ways(_LEANS, axes_of_up[1]))
    z = _at_points(both_ways(_LEANS, axes_of_up[2]))
    up, rad_per_s = np.empty((len(x), 3)), np.empty(len(x))
    for i in range(len(x)):
        before, after = max(i - 1, 0), min(i + 1, len(x) - 1)
        moved = np.sqrt((x[after] - x[before]) ** 2 + (y[after] - y[before]) ** 2 + (z[after] - z[before]) ** 2)
        up[i, 0], up[i, 1], up[i, 2], rad_per_s[i] = x[i], y[i], z[i], moved / ((after - before) * POINT_S)
    return up, rad_per_s


@njit(cache=True)
def _at_points(signal: Floats) -> Floats:
    points = np.empty(len(signal) // STRIDE)
    for i in range(len(points)):
        points[i] = signal[i * STRIDE + STRIDE // 2]
    return points
