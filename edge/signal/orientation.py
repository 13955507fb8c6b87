"""Kernels that follow gravity and the gyroscope's bias, however the sensor is worn."""

import numpy as np
from numba import njit

from protocols.samples import GRAVITY_MPS2, RATE_HZ, Floats

# Each of two smoothing stages. Long enough to average out a stride, short enough that bias cannot tip the estimate.
GRAVITY_LAG_S = 1.0
GRAVITY_LAG_WITHOUT_GYRO_S = 0.2  # With nothing else to follow a lean, only the steps' jolts can be smoothed.

BIAS_STEP = 25  # Samples, and half a window. A body does not keep a steady rate of rotation for 0.5 s; a bias does.
BIAS_MEMORY_S = 120.0  # Bias moves with temperature, over minutes.
MAX_BIAS_DPS = 80.0  # Real sensors are off by up to 30 °/s on each axis.
GYRO_NOISE_DPS = 1.0  # Windows calmer than this are all equally good.
SURPRISE_DPS = 20.0  # A window this far from the estimate must be calmer to count: it may be a smooth turn.
ZERO_BIAS_WEIGHT = 12.0**-4  # Until a calm window comes, zero counts as much as one window of gentle movement.

Vector = tuple[float, float, float]


@njit(cache=True, error_model="numpy")
def gravity_gain(count: int, has_gyr: bool) -> float:
    """For a run's `count`th sample. A new run starts from its first sample, and soon forgets it."""
    lag_s = GRAVITY_LAG_S if has_gyr else GRAVITY_LAG_WITHOUT_GYRO_S
    return max(1 / (lag_s * RATE_HZ), 2 / (count + 1))


@njit(cache=True, fastmath={"contract"})
def follow_gravity(stage: Vector, acc_mps2: Vector, gyr_dps: Vector, gain: float) -> Vector:
    """Smooth acceleration in the room's frame, where movement averages to zero and gravity is what remains.

    The idea is that of Laidig and Seel's VQF (2023), with two of these first-order stages and no heading.
    """
    x, y, z = stage
    if not np.isnan(gyr_dps[0]):  # Keep it fixed in the room as the sensor turns: Rodrigues' formula, second order.
        scale = -np.pi / 180 / RATE_HZ
        p, q, r = gyr_dps[0] * scale, gyr_dps[1] * scale, gyr_dps[2] * scale
        dx, dy, dz = q * z - r * y, r * x - p * z, p * y - q * x
        x, y, z = x + dx + (q * dz - r * dy) / 2, y + dy + (r * dx - p * dz) / 2, z + dz + (p * dy - q * dx) / 2
    return x + gain * (acc_mps2[0] - x), y + gain * (acc_mps2[1] - y), z + gain * (acc_mps2[2] - z)


@njit(cache=True, error_model="numpy")
def track_bias(bias: Floats, moments: Floats, count: int) -> float:
    """Fold the mean rotation of the last two steps into `bias` (x, y, z, weight), and return how far that moved it.

    `moments` holds each step's six sums and sums of squares, newest first, and is made ready for the next step.
    The weight falls with the fourth power of the window's unrest, so a moment of rest outweighs minutes of walking,
    and walking, whose rotation averages to zero, still serves when there has been no rest.
    """
    unrest_dps2 = GYRO_NOISE_DPS**2
    size_dps2 = surprise_dps2 = share = 0.0
    # A steady lean leaves the gyroscope calm, but sweeps gravity across the accelerometer.
    dps_per_mps2 = np.degrees(np.sqrt(12.0) * RATE_HZ / count / GRAVITY_MPS2)
    for channel in range(6):
        mean = (moments[0, 0, channel] + moments[1, 0, channel]) / count
        variance = (moments[0, 1, channel] + moments[1, 1, channel]) / count - mean**2
        if channel >= 3:
            size_dps2 += mean**2
            surprise_dps2 += (mean - bias[channel - 3]) ** 2
            unrest_dps2 += variance
        elif not np.isnan(variance):
            unrest_dps2 += variance * dps_per_mps2**2 / 4
    bias[3] = max(bias[3] * (1 - BIAS_STEP / RATE_HZ / BIAS_MEMORY_S), ZERO_BIAS_WEIGHT)
    if size_dps2 < MAX_BIAS_DPS**2:
        weight = 1 / (unrest_dps2 * (1 + surprise_dps2 / SURPRISE_DPS**2)) ** 2
        bias[3] += weight
        share = weight / bias[3]
        for axis in range(3):
            bias[axis] += share * ((moments[0, 0, 3 + axis] + moments[1, 0, 3 + axis]) / count - bias[axis])
    for power in range(2):
        for channel in range(6):
            moments[1, power, channel], moments[0, power, channel] = moments[0, power, channel], 0.0
    return float(share * np.sqrt(surprise_dps2))
