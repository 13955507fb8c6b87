"""What the checks of quality need to know about a window of samples."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from edge.signal.ring import BIAS, UP
from protocols.samples import GRAVITY_MPS2, GYR, SPACING, Floats

MOVING_SHARE = 0.1  # Standard deviation of acceleration over all axes, beside gravity, so that any unit will do.
LOST_SPACING = 1.75  # Times the usual spacing: jitter stays below it.
SMALLEST_RANGE = (1.95 * GRAVITY_MPS2, 240.0)  # Just under ±2 g and ±250 °/s.
SAME = 1e-6  # In m/s² or °/s: far below the step of any chip.
CLIPPED_RUN = 3
# Below those ranges a flat top may be rest, so it must be the window's extreme, reached by a jump, more than once.
ABRUPT, MIN_ABRUPT_RUNS = 0.02, 2
# A watch rounds its readings to about 1%, which flattens the smooth top of an arm's swing for a few samples.
ARM_CLIPPED_RUN = 15

_GYR, _UP, _BIAS = GYR.start, UP.start, BIAS.start


class Summary(NamedTuple):
    gravity_mps2: float
    """The mean length of acceleration."""
    movement_mps2: float
    """Its standard deviation over all axes."""
    peak_dps: float
    tilt_dps: float
    """The root mean square of rotation about the level axes."""
    spacing_s: float
    """The usual time between the source's readings."""
    lost_share: float
    clipped_channel: int
    """-1 if none is clipped."""
    flat_acc_axes: int
    flat_gyr_axes: int

    @property
    def is_moving(self) -> bool:
        # Noise with no gravity under it varies by more than its own length.
        return MOVING_SHARE * self.gravity_mps2 < self.movement_mps2 < self.gravity_mps2


def summarise(rows: Floats, *, on_arm: bool) -> Summary:
    """Summarise a window of ring rows."""
    return Summary(*_measure_motion(rows), *_measure_spacing(rows), *_find_flat_channels(rows, on_arm))


def spread_dps(rows: Floats) -> float:
    """The standard deviation of rotation over all axes."""
    return float(np.sqrt(rows[:, GYR].var(axis=0).sum()))


@njit(cache=True, error_model="numpy")
def _measure_motion(rows: Floats) -> tuple[float, float, float, float]:
    count = len(rows)
    gravity_mps2 = peak_dps2 = tilt_dps2 = x = y = z = squares = 0.0
    for i in range(count):
        ax, ay, az = rows[i, 0], rows[i, 1], rows[i, 2]
        gravity_mps2 += math.sqrt(ax * ax + ay * ay + az * az)
        dx, dy, dz = ax - rows[0, 0], ay - rows[0, 1], az - rows[0, 2]
        x, y, z, squares = x + dx, y + dy, z + dz, squares + (dx * dx + dy * dy + dz * dz)
        rate_dps2 = yaw_dps = 0.0
        for axis in range(3):
            rate_dps = rows[i, _GYR + axis] - rows[i, _BIAS + axis]
            rate_dps2 += rate_dps * rate_dps
            yaw_dps += rate_dps * rows[i, _UP + axis]
        peak_dps2 = rate_dps2 if rate_dps2 > peak_dps2 else peak_dps2
        tilt_dps2 += rate_dps2 - yaw_dps * yaw_dps
    movement_mps2 = math.sqrt(abs(squares / count - (x * x + y * y + z * z) / (count * count)))
    return gravity_mps2 / count, movement_mps2, math.sqrt(peak_dps2), math.sqrt(abs(tilt_dps2 / count))


@njit(cache=True, error_model="numpy")
def _measure_spacing(rows: Floats) -> tuple[float, float]:
    """The mean time between readings, leaving out the gaps that a first mean shows up, and the share that is lost."""
    readings = longest_s = 0.0
    for i in range(len(rows)):
        readings += 1 / rows[i, SPACING]
        longest_s = max(longest_s, rows[i, SPACING])
    spacing_s = len(rows) / readings
    if longest_s <= LOST_SPACING * spacing_s:
        return spacing_s, 0.0
    samples = readings = lost_share = 0.0
    for i in range(len(rows)):
        if rows[i, SPACING] <= LOST_SPACING * spacing_s:
            samples += 1
            readings += 1 / rows[i, SPACING]
    spacing_s = samples / readings
    for i in range(len(rows)):
        if rows[i, SPACING] > LOST_SPACING * spacing_s:
            lost_share += (1 - spacing_s / rows[i, SPACING]) / len(rows)
    return spacing_s, lost_share


@njit(cache=True, error_model="numpy")
def _find_flat_channels(rows: Floats, on_arm: bool) -> tuple[int, int, int]:
    """The last channel that is clipped, and how many axes of each sensor repeat one value throughout."""
    clipped_channel, flat_acc_axes, flat_gyr_axes = -1, 0, 0
    for channel in range(6):
        smallest_range, largest = SMALLEST_RANGE[channel // 3], 0.0
        for i in range(len(rows)):
            largest = max(largest, abs(rows[i, channel]))
        repeats, abrupt_runs = 1, 0
        for i in range(1, len(rows)):
            value = rows[i, channel]
            repeats = repeats + 1 if abs(value - rows[i - 1, channel]) < SAME else 1
            if repeats == CLIPPED_RUN:
                size = abs(value) / smallest_range
                is_abrupt = i >= repeats and abs(rows[i - repeats, channel] - value) > ABRUPT * abs(value)
                abrupt_runs += is_abrupt & (size > 0.5) & (abs(value) >= largest - SAME)
                if ((size > 1) & (size < 20) & (not on_arm)) | (abrupt_runs >= MIN_ABRUPT_RUNS):
                    clipped_channel = channel
            if repeats == ARM_CLIPPED_RUN and 1 < largest / smallest_range < 20 and abs(value) >= largest - SAME:
                clipped_channel = channel
        flat_acc_axes += (repeats == len(rows)) & (channel < _GYR)
        flat_gyr_axes += (repeats == len(rows)) & (channel >= _GYR)
    return clipped_channel, flat_acc_axes, flat_gyr_axes
