"""The work done on every sample: filter it, follow the gyroscope's bias, gravity and heading, and fill the ring."""

import math

import numpy as np
from numba import njit

from edge.signal.butterworth import MEASURING_CUTOFF_HZ, butterworth
from edge.signal.ring import BIAS, MAX_READ_AHEAD, TURNED, UP, VERTICAL, Ring
from protocols.samples import BLOCK_COLUMNS, GRAVITY_MPS2, GYR, RATE_HZ, Floats, samples_in

# Each of two smoothing stages. Long enough to average out a stride, short enough that bias cannot tip the estimate.
GRAVITY_LAG_S = 1.0
GRAVITY_LAG_WITHOUT_GYRO_S = 0.2  # With nothing else to follow a lean, only the steps' jolts can be smoothed.

BIAS_STEP = 25  # Samples, and half a window. A body does not keep a steady rate of rotation for 0.5 s; a bias does.
BIAS_MEMORY_S = 120.0  # Bias moves with temperature, over minutes.
MAX_BIAS_DPS = 80.0  # Real sensors are off by up to 30 °/s on each axis.
GYRO_NOISE_DPS = 1.0  # Windows calmer than this are all equally good.
SURPRISE_DPS = 20.0  # A window this far from the estimate must be calmer to count: it may be a smooth turn.
ZERO_BIAS_WEIGHT = 12.0**-4  # Until a calm window comes, zero counts as much as one window of gentle movement.
# Early in a run, a better estimate of the bias is applied from the start again, before the detectors look back.
REDO_DPS, REDO_WITHIN = 0.5, samples_in(20.0)

CHANNELS = 6
_GYR, _UP, _BIAS, _TURNED = GYR.start, UP.start, BIAS.start, TURNED.start
_SECTIONS = butterworth(MEASURING_CUTOFF_HZ)
_SECTION_COUNT = len(_SECTIONS)

Vector = tuple[float, float, float]

# Records, because each argument of a kernel costs more than filtering a sample does.
_BIAS_STATE = np.dtype(
    [
        ("bias_dps", np.float64, 3),
        ("weight", np.float64),
        ("sums", np.float64, CHANNELS),  # Over the step under way,
        ("squares", np.float64, CHANNELS),
        ("previous_sums", np.float64, CHANNELS),  # and over the one before.
        ("previous_squares", np.float64, CHANNELS),
    ]
)
_ORIENTATION_STATE = np.dtype(
    [
        ("first_delay", np.float64, (CHANNELS, _SECTION_COUNT)),  # Of each channel's filter.
        ("second_delay", np.float64, (CHANNELS, _SECTION_COUNT)),
        ("filtered", np.float64, CHANNELS),
        ("rough_gravity_mps2", np.float64, 3),
        ("smooth_gravity_mps2", np.float64, 3),
        ("turn_rate_dps", np.float64, 3),
        ("turned_deg", np.float64, 3),
    ]
)


class FrontEnd:
    """Fills one ring after another. Only the bias is kept between them: it belongs to the sensor, not the run."""

    def __init__(self) -> None:
        self._bias = np.zeros(1, _BIAS_STATE)
        self._orientation = np.zeros(1, _ORIENTATION_STATE)

    def fill(self, ring: Ring, samples: Floats) -> int:
        """Write as many of these samples to the ring as can be taken at once, and return how many that is."""
        if ring.filled - ring.origin == len(ring.rows):
            ring.origin = ring.filled
        seen, begin = ring.filled - ring.first_index, ring.filled - ring.origin
        count = min(len(samples), MAX_READ_AHEAD, len(ring.rows) - begin)
        if seen < REDO_WITHIN:  # A detector must not see rows as a later step redoes them.
            count = min(count, BIAS_STEP - seen % BIAS_STEP)
        if not seen:
            for name in ("sums", "squares", "previous_sums", "previous_squares"):
                self._bias[name] = 0.0
        rows = ring.rows[begin : begin + count]
        moved_dps = _track_bias(self._bias, samples, rows, seen)
        if seen < REDO_WITHIN and moved_dps > REDO_DPS:
            rows, seen = ring.rows[: begin + count], 0
            rows[:, BIAS] = self._bias["bias_dps"]
        if not seen:
            self._start_orientation(rows[0, :CHANNELS])
        _track_orientation(self._orientation, rows, seen)
        ring.filled += count
        return count

    def _start_orientation(self, first_sample: Floats) -> None:
        """Set the filters as if this sample had always been the input, so that gravity causes no start-up swing."""
        self._orientation = state = np.zeros(1, _ORIENTATION_STATE)
        level = first_sample[:, np.newaxis]  # A low-pass section passes a constant as it is.
        state["first_delay"] = level * (1 - _SECTIONS[:, 0])
        state["second_delay"] = level * (_SECTIONS[:, 2] - _SECTIONS[:, 5])


@njit(cache=True, error_model="numpy")
def _track_bias(states: np.ndarray, samples: Floats, rows: Floats, seen: int) -> float:
    """Copy samples into `rows`, each with the bias known by then. Returns how far the last step moved the bias.

    At each step, the mean rotation of the last two is folded into the bias. Its weight falls with the fourth power of
    their unrest, so a moment of rest outweighs minutes of walking, and walking, whose rotation averages to zero, still
    serves when there has been no rest. `seen` of the run's samples come before these.
    """
    state = states[0]
    bias_dps, sums, squares = state["bias_dps"], state["sums"], state["squares"]
    previous_sums, previous_squares = state["previous_sums"], state["previous_squares"]
    moved_dps = 0.0
    for i in range(len(rows)):
        for column in range(BLOCK_COLUMNS):
            rows[i, column] = samples[i, column]
        for channel in range(CHANNELS):
            sums[channel] += samples[i, channel]
            squares[channel] += samples[i, channel] * samples[i, channel]
        for axis in range(3):
            rows[i, _BIAS + axis] = bias_dps[axis]
        if (seen + i + 1) % BIAS_STEP or math.isnan(samples[i, _GYR]):
            continue

        count = min(seen + i + 1, 2 * BIAS_STEP)
        # A steady lean leaves the gyroscope calm, but sweeps gravity across the accelerometer.
        dps_per_mps2 = 180 / math.pi * math.sqrt(12.0) * RATE_HZ / count / GRAVITY_MPS2
        unrest_dps2, size_dps2, surprise_dps2 = GYRO_NOISE_DPS**2, 0.0, 0.0
        for channel in range(CHANNELS):
            mean = (sums[channel] + previous_sums[channel]) / count
            variance = (squares[channel] + previous_squares[channel]) / count - mean * mean
            if channel >= _GYR:
                size_dps2 += mean * mean
                surprise_dps2 += (mean - bias_dps[channel - _GYR]) ** 2
                unrest_dps2 += variance
            elif not math.isnan(variance):
                unrest_dps2 += variance * dps_per_mps2 * dps_per_mps2 / 4
        weight = 1 / (unrest_dps2 * (1 + surprise_dps2 / SURPRISE_DPS**2)) ** 2 if size_dps2 < MAX_BIAS_DPS**2 else 0.0
        state["weight"] = max(state["weight"] * (1 - BIAS_STEP / RATE_HZ / BIAS_MEMORY_S), ZERO_BIAS_WEIGHT) + weight
        share = weight / state["weight"]
        for axis in range(3):
            bias_dps[axis] += share * ((sums[_GYR + axis] + previous_sums[_GYR + axis]) / count - bias_dps[axis])
        moved_dps = share * math.sqrt(surprise_dps2)
        for channel in range(CHANNELS):
            previous_sums[channel], previous_squares[channel] = sums[channel], squares[channel]
            sums[channel] = squares[channel] = 0.0
    return moved_dps


@njit(cache=True, error_model="numpy", fastmath={"contract"})
def _track_orientation(states: np.ndarray, rows: Floats, seen: int) -> None:
    """Fill in `UP`, `VERTICAL` and `TURNED` from the rows' other columns. `seen` of the run's samples precede them."""
    state = states[0]
    first_delay, second_delay, filtered = state["first_delay"], state["second_delay"], state["filtered"]
    rough, smooth = state["rough_gravity_mps2"], state["smooth_gravity_mps2"]
    turn_rate_dps, turned_deg = state["turn_rate_dps"], state["turned_deg"]
    has_acc, has_gyr = not math.isnan(rows[0, 0]), not math.isnan(rows[0, _GYR])
    least_gain = 1 / ((GRAVITY_LAG_S if has_gyr else GRAVITY_LAG_WITHOUT_GYRO_S) * RATE_HZ)
    for i in range(len(rows)):
        for channel in range(CHANNELS):
            value = rows[i, channel]
            for k in range(_SECTION_COUNT):  # Transposed direct form II.
                out = _SECTIONS[k, 0] * value + first_delay[channel, k]
                first_delay[channel, k] = _SECTIONS[k, 1] * value - _SECTIONS[k, 4] * out + second_delay[channel, k]
                second_delay[channel, k] = _SECTIONS[k, 2] * value - _SECTIONS[k, 5] * out
                value = out
            filtered[channel] = value
        ax, ay, az = filtered[0], filtered[1], filtered[2]
        gyr_dps = filtered[3] - rows[i, _BIAS], filtered[4] - rows[i, _BIAS + 1], filtered[5] - rows[i, _BIAS + 2]

        gain = max(least_gain, 2 / (seen + i + 2))  # A new run starts from its first sample, and soon forgets it.
        x, y, z = _follow_gravity((rough[0], rough[1], rough[2]), (ax, ay, az), gyr_dps, gain)
        rough[0], rough[1], rough[2] = x, y, z
        x, y, z = _follow_gravity((smooth[0], smooth[1], smooth[2]), (x, y, z), gyr_dps, gain)
        smooth[0], smooth[1], smooth[2] = x, y, z
        scale = 1 / max(math.sqrt(x * x + y * y + z * z), 1e-9)
        x, y, z = x * scale, y * scale, z * scale
        rows[i, _UP], rows[i, _UP + 1], rows[i, _UP + 2] = x, y, z
        # Without a gyroscope, up lags a lean, and the vector's length is the better guide.
        upward_mps2 = ax * x + ay * y + az * z if has_gyr else math.sqrt(ax * ax + ay * ay + az * az)
        rows[i, VERTICAL] = upward_mps2 - GRAVITY_MPS2

        rate_dps = (gyr_dps[0] * x + gyr_dps[1] * y + gyr_dps[2] * z, 0.0, 0.0) if has_acc else gyr_dps
        for axis in range(3):
            turned_deg[axis] += (turn_rate_dps[axis] + rate_dps[axis]) * (0.5 / RATE_HZ)  # Trapezoid rule.
            turn_rate_dps[axis] = rate_dps[axis]
            rows[i, _TURNED + axis] = turned_deg[axis]


@njit(cache=True, fastmath={"contract"})
def _follow_gravity(gravity_mps2: Vector, acc_mps2: Vector, gyr_dps: Vector, gain: float) -> Vector:
    """Smooth acceleration in the room's frame, where movement averages to zero and gravity is what remains.

    The idea is that of Laidig and Seel's VQF (2023), with two of these first-order stages and no heading.
    """
    x, y, z = gravity_mps2
    if not math.isnan(gyr_dps[0]):  # Keep it fixed in the room as the sensor turns: Rodrigues' formula, second order.
        scale = -math.pi / 180 / RATE_HZ
        p, q, r = gyr_dps[0] * scale, gyr_dps[1] * scale, gyr_dps[2] * scale
        dx, dy, dz = q * z - r * y, r * x - p * z, p * y - q * x
        x, y, z = x + dx + (q * dz - r * dy) / 2, y + dy + (r * dx - p * dz) / 2, z + dz + (p * dy - q * dx) / 2
    return x + gain * (acc_mps2[0] - x), y + gain * (acc_mps2[1] - y), z + gain * (acc_mps2[2] - z)
