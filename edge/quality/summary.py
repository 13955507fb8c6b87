"""What the checks of quality need to know about a window of samples."""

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

_UP, _BIAS = UP.start, BIAS.start


class Summary(NamedTuple):
    gravity_mps2: float
    movement_mps2: float
    peak_dps: float
    tilt_dps: float
    spacing_s: float
    lost_share: float
    clipped_channel: float
    """-1 for none."""
    flat_acc_axes: float
    flat_gyr_axes: float

    @property
    def is_moving(self) -> bool:
        # Noise with no gravity under it varies by more than its own length.
        return MOVING_SHARE * self.gravity_mps2 < self.movement_mps2 < self.gravity_mps2


def summarise(rows: Floats, *, on_arm: bool) -> Summary:
    return Summary(*_summarise(rows, on_arm))


def spread_dps(rows: Floats) -> float:
    return float(np.sqrt(rows[:, GYR].var(axis=0).sum()))


@njit(cache=True)
def next_unusual(rows: Floats, origin: int, stop: int, last: int, window: int, on_arm: bool, usual: Floats) -> int:
    """The end of the first window, from the one that ends at `stop`, that is unusual, unfilled or on the ring's seam.

    Every field of a usual window's summary lies between the two rows of `usual`.
    """
    while stop <= last and stop - window >= origin:
        summary = _summarise(rows[stop - window - origin : stop - origin], on_arm)
        for field in range(len(summary)):
            if not usual[0, field] < summary[field] < usual[1, field]:
                return stop
        stop += window
    return stop


@njit(cache=True, error_model="numpy")
def _summarise(rows: Floats, on_arm: bool) -> tuple[float, ...]:
    count = len(rows)
    gravity_mps2 = peak_dps2 = tilt_dps2 = x = y = z = squares = 0.0
    for i in range(count):
        gravity_mps2 += np.sqrt(rows[i, 0] ** 2 + rows[i, 1] ** 2 + rows[i, 2] ** 2)
        dx, dy, dz = rows[i, 0] - rows[0, 0], rows[i, 1] - rows[0, 1], rows[i, 2] - rows[0, 2]
        x, y, z, squares = x + dx, y + dy, z + dz, squares + (dx * dx + dy * dy + dz * dz)
        rate_dps2 = yaw_dps = 0.0
        for axis in range(3):
            rate_dps = rows[i, 3 + axis] - rows[i, _BIAS + axis]
            rate_dps2 += rate_dps**2
            yaw_dps += rate_dps * rows[i, _UP + axis]
        peak_dps2 = rate_dps2 if rate_dps2 > peak_dps2 else peak_dps2
        tilt_dps2 += rate_dps2 - yaw_dps**2

    clipped_channel = -1
    flat_acc_axes = flat_gyr_axes = 0
    for channel in range(6):
        run = _longest_run(rows, channel)
        if run >= CLIPPED_RUN and _is_clipped(rows, channel, on_arm):
            clipped_channel = channel
        flat_acc_axes += run == count and channel < 3
        flat_gyr_axes += run == count and channel >= 3

    spacing_s, lost_share = _spacing(rows)
    return (
        gravity_mps2 / count,
        np.sqrt(abs(squares / count - (x * x + y * y + z * z) / count**2)),
        np.sqrt(peak_dps2),
        np.sqrt(abs(tilt_dps2 / count)),
        spacing_s,
        lost_share,
        float(clipped_channel),
        float(flat_acc_axes),
        float(flat_gyr_axes),
    )


@njit(cache=True)
def _longest_run(rows: Floats, channel: int) -> int:
    """Of one value, repeated."""
    run = longest = 1
    for i in range(len(rows) - 1):
        run = run + 1 if abs(rows[i + 1, channel] - rows[i, channel]) < SAME else 1
        longest = max(longest, run)
    return longest


@njit(cache=True, error_model="numpy")
def _is_clipped(rows: Floats, channel: int, on_arm: bool) -> bool:
    smallest_range, largest = SMALLEST_RANGE[channel // 3], 0.0
    for i in range(len(rows)):
        largest = max(largest, abs(rows[i, channel]))
    run, abrupt_runs = 1, 0
    for i in range(1, len(rows)):
        value = rows[i, channel]
        run = run + 1 if abs(value - rows[i - 1, channel]) < SAME else 1
        if run == CLIPPED_RUN:
            size = abs(value) / smallest_range
            is_abrupt = i >= run and abs(rows[i - run, channel] - value) > ABRUPT * abs(value)
            abrupt_runs += is_abrupt and size > 0.5 and abs(value) >= largest - SAME
            if (1 < size < 20 and not on_arm) or abrupt_runs >= MIN_ABRUPT_RUNS:
                return True
        if run == ARM_CLIPPED_RUN and 1 < largest / smallest_range < 20 and abs(value) >= largest - SAME:
            return True
    return False


@njit(cache=True, error_model="numpy")
def _spacing(rows: Floats) -> tuple[float, float]:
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
