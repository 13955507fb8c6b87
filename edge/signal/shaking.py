"""Tells the shaking of a vehicle or a machine from a body's own movement.

Steps are jolts with calm between them, while an engine, a road or a drum hums without a break. Trembling legs and a
bicycle hum too, but they also rock the body sideways, where a car's springs bounce it up and down.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from protocols.samples import Floats

POINT_S = 0.1  # Within this time, movement is hum. Between such means, it is bounce or rocking.
POINTS_PER_BLOCK = 3  # Shorter than a step.
TREND_POINTS = 5  # On each side. What is slower is tilt, braking or a corner.

MIN_HUM_MPS2 = 0.07  # Twice a sensor's noise.
MIN_HUM_PER_BOUNCE, MIN_HUM_PER_ROCKING = 0.4, 1.0
MAX_BOUNCE_MPS2 = 1.0  # More is a brisk walk or a run, whose jolts ring on from one to the next.
MAX_ROCKING_MPS2 = 0.5  # More is walking or pedalling.
MAX_MACHINE_PUSH_MPS2 = 4.5  # Hard braking. A greater change of mean acceleration is a tilt of over 25°.
MAX_MACHINE_TILTING_DPS = 3.0  # Over a second. A car pitches and rolls less, and a shift in one's seat gives more.


class Shaking(NamedTuple):
    """Each is an RMS acceleration."""

    hum_mps2: float
    """Above about 4 Hz, in the calmer moments."""
    bounce_mps2: float
    """Vertical, from about 0.7 to 4 Hz."""
    rocking_mps2: float
    """Horizontal, in the same band."""

    @property
    def is_machine(self) -> bool:
        return self.hums and self.bounce_mps2 < MAX_BOUNCE_MPS2 and self.rocking_mps2 < MAX_ROCKING_MPS2

    @property
    def hums(self) -> bool:
        hum, bounce, rocking = self
        return hum > max(MIN_HUM_MPS2, MIN_HUM_PER_BOUNCE * bounce, MIN_HUM_PER_ROCKING * rocking)


def shaking(acc_mps2: Floats, rate_hz: float) -> Shaking:
    """Measure two seconds or more of evenly spaced acceleration, with gravity."""
    per_point = max(round(POINT_S * rate_hz), 1)
    blocks = len(acc_mps2) // (per_point * POINTS_PER_BLOCK)
    means, hums = np.zeros((blocks * POINTS_PER_BLOCK, 3)), np.zeros(blocks)
    return Shaking(*_measure(np.ascontiguousarray(acc_mps2), per_point, means, hums))


def tilting_dps(gyr_dps: Floats, gravity_mps2: Floats) -> float:
    """The fastest of these rates of rotation about a level axis. Their mean is taken off, and with it any bias."""
    turning_dps = gyr_dps - gyr_dps.mean(axis=0)
    return float(np.linalg.norm(np.cross(turning_dps, gravity_mps2), axis=1).max() / np.linalg.norm(gravity_mps2))


@njit(cache=True, error_model="numpy")
def _measure(acc_mps2: Floats, per_point: int, means: Floats, hums: Floats) -> tuple[float, float, float]:
    """`means` and `hums` are room to work, since a kernel that allocates is slow to compile."""
    count = len(means)
    for k in range(count):
        for axis in range(3):
            total = squares = 0.0
            for i in range(k * per_point, (k + 1) * per_point):
                total, squares = total + acc_mps2[i, axis], squares + acc_mps2[i, axis] ** 2
            means[k, axis] = total / per_point
            hums[k // POINTS_PER_BLOCK] += (squares / per_point - means[k, axis] ** 2) / POINTS_PER_BLOCK
    vertical = whole = 0.0
    for k in range(TREND_POINTS, count - TREND_POINTS):
        along = length2 = 0.0
        for axis in range(3):
            trend = 0.0
            for i in range(k - TREND_POINTS, k + TREND_POINTS + 1):
                trend += means[i, axis] / (2 * TREND_POINTS + 1)
            along, length2 = along + (means[k, axis] - trend) * trend, length2 + trend**2
            whole += (means[k, axis] - trend) ** 2
        vertical += along**2 / length2
    calmest = math.inf
    for hum in hums:
        calmest = abs(hum) if abs(hum) < calmest else calmest
    points = count - 2 * TREND_POINTS
    return math.sqrt(calmest), math.sqrt(vertical / points), math.sqrt(abs(whole - vertical) / points)
