"""How fast the sensor rises or sinks, from a few seconds of integrated vertical acceleration."""

from typing import NamedTuple

import numpy as np

from edge.signal.body import derivative, dot, integral
from edge.signal.butterworth import zero_phase
from protocols.samples import RATE_HZ, Floats

SAMPLES_PER_POINT = 10  # Of the fit. A rise takes a second or so, so ten points a second suffice.
POINT_S = SAMPLES_PER_POINT / RATE_HZ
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

RISES_BELOW_HZ = 1.2  # Keeps a rise and drops the bounce of steps.
JOLTS_ABOVE_HZ = 0.3  # Drops the accelerometer's offset.
ENVELOPE_BELOW_HZ = 1.0  # Evens out the jolts of single steps.
LEANS_BELOW_HZ = 2.0  # Keeps the quickest lean.

EDGE_SHARE = 0.15  # Of its peak velocity: where a movement up or down begins and ends.

_POINTS = slice(SAMPLES_PER_POINT // 2, None, SAMPLES_PER_POINT)


class VerticalMotion(NamedTuple):
    """One value for each point, from the middle of its samples."""

    velocity_mps: Floats
    up: Floats
    tilt_rate_dps: Floats


def smooth_up(up: Floats) -> Floats:
    """Up at each point, without the rocking of steps."""
    return zero_phase(up, LEANS_BELOW_HZ)[_POINTS]


def vertical_motion(vertical_mps2: Floats, up: Floats) -> VerticalMotion:
    """Integrate a whole number of points, less the drift that best explains why the wearer is not mostly at rest.

    An accelerometer offset adds `offset · up` to vertical acceleration, which changes just when the trunk leans, so no
    high-pass filter can remove it. It is fitted here with a slow wander, by reweighted ridge regression. `up` comes
    from `smooth_up`.
    """
    tilting = derivative(up) / SAMPLES_PER_POINT
    tilt_rad_per_s = np.sqrt(dot(tilting, tilting))
    jolts_mps2 = zero_phase(vertical_mps2, JOLTS_ABOVE_HZ, 2, high_pass=True)
    shake_mps2 = np.sqrt(np.maximum(zero_phase(jolts_mps2 * jolts_mps2, ENVELOPE_BELOW_HZ, 2)[_POINTS], 0.0))
    drifting_mps = zero_phase(integral(vertical_mps2), RISES_BELOW_HZ)[_POINTS]

    drifts_mps = _drifts_mps(up, shake_mps2, tilt_rad_per_s)
    prior = np.eye(len(drifts_mps)) * POINTS_PER_INDEPENDENT
    spread_mps = AT_REST_MPS + MPS_PER_SHAKE_MPS2 * np.minimum(shake_mps2, MAX_SHAKE_MPS2)
    spread_mps += MPS_PER_RAD_PER_S * tilt_rad_per_s
    velocity_mps = np.zeros(len(up))
    for _ in range(REWEIGHTINGS):
        weighted = drifts_mps * (1 / np.square(spread_mps + np.abs(velocity_mps)))
        amounts = np.linalg.solve(weighted @ drifts_mps.T + prior, weighted @ drifting_mps)
        velocity_mps = drifting_mps - amounts @ drifts_mps
    return VerticalMotion(velocity_mps, up, np.degrees(tilt_rad_per_s))


def _drifts_mps(up: Floats, shake_mps2: Floats, tilt_rad_per_s: Floats) -> Floats:
    """What one standard deviation of each error adds to the velocity: the three offsets, the wanders, the start."""
    points = np.arange(len(up))
    knots = points // POINTS_PER_KNOT
    wander_mps2 = WANDER_MPS2 + WANDER_PER_SHAKE * shake_mps2 + WANDER_MPS2_PER_RAD_PER_S * tilt_rad_per_s
    gains_mps = np.zeros((3 + knots[-1] + 2, len(up)))
    gains_mps[:3] = OFFSET_MPS2 * POINT_S * up.T
    gains_mps[3 + knots, points] = POINT_S * wander_mps2
    gains_mps[-1, 0] = START_MPS
    return gains_mps.cumsum(axis=1)


def velocity_peaks(velocity_mps: Floats, min_peak_mps: float) -> list[tuple[int, int]]:
    """The points of each movement up or down, earliest first. The faster of two neighbours takes what they share."""
    speeds_mps, left_mps, peaks = np.abs(velocity_mps), velocity_mps.tolist(), []
    while speeds_mps[peak := int(speeds_mps.argmax())] >= min_peak_mps:
        begin, end = peak, peak + 1
        while begin > 0 and left_mps[begin - 1] / left_mps[peak] >= EDGE_SHARE:
            begin -= 1
        while end < len(left_mps) and left_mps[end] / left_mps[peak] >= EDGE_SHARE:
            end += 1
        speeds_mps[begin:end], left_mps[begin:end] = 0.0, [0.0] * (end - begin)
        peaks.append((begin, end))
    return sorted(peaks)
