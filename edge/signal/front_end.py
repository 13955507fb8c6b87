"""The work done on every sample: filter it, follow gravity, bias and heading, and write it to the ring."""

import numpy as np
from numba import njit

from edge.signal.butterworth import MEASURING_CUTOFF_HZ, butterworth, filter_step, settle
from edge.signal.orientation import BIAS_STEP, Vector, follow_gravity, gravity_gain, track_bias
from edge.signal.ring import AHEAD, BIAS, TURNED, UP, VERTICAL, Ring
from protocols.samples import BLOCK_COLUMNS, GRAVITY_MPS2, RATE_HZ, Floats, samples_in

# Early in a run, a better estimate of the bias is applied from the start again, before the detectors look back.
REDO_DPS, REDO_WITHIN = 0.5, samples_in(20.0)

CHANNELS = 6
_UP, _BIAS, _TURNED = UP.start, BIAS.start, TURNED.start
_SECTIONS = butterworth(MEASURING_CUTOFF_HZ)

# One record, because each argument of a kernel costs more than filtering a sample does.
_STATE = np.dtype(
    [
        ("filters", np.float64, (CHANNELS, len(_SECTIONS), 2)),
        ("filtered", np.float64, CHANNELS),
        ("gravity", np.float64, 6),  # Both stages.
        ("turning", np.float64, 6),  # Rate, then angle.
        ("bias", np.float64, 4),
        ("moments", np.float64, (2, 2, CHANNELS)),  # Sums and sums of squares, of this step and the one before.
    ]
)


class FrontEnd:
    """Feeds one ring after another. Only the bias is kept between them: it belongs to the sensor, not the run."""

    def __init__(self) -> None:
        self._state = np.zeros(1, _STATE)

    def feed(self, ring: Ring, rows: Floats) -> int:
        """Fill the ring with the first of these rows, and return how many. Look at them before feeding the rest."""
        if ring.filled - ring.origin == len(ring.rows):
            ring.origin = ring.filled
        count = _feed(self._state, ring.rows, ring.filled - ring.first_index, rows)
        ring.filled += count
        return count


@njit(cache=True, error_model="numpy")
def _feed(states: np.ndarray, ring: Floats, fed: int, rows: Floats) -> int:
    """`fed` counts the run's samples so far."""
    state = states[0]
    moments = state["moments"]
    lap = fed - fed % len(ring)  # The sample that is in the ring's first row.
    count = min(len(rows), AHEAD, lap + len(ring) - fed)
    if fed < REDO_WITHIN:  # A look must not see the rows as a later step redoes them.
        count = min(count, BIAS_STEP - fed % BIAS_STEP)
    if fed == 0:
        moments.fill(0.0)
    done = fed
    for i in range(count):
        for column in range(BLOCK_COLUMNS):
            ring[fed - lap, column] = rows[i, column]
        for channel in range(CHANNELS):
            moments[0, 0, channel] += rows[i, channel]
            moments[0, 1, channel] += rows[i, channel] ** 2
        fed += 1
        if fed % BIAS_STEP == 0 and not np.isnan(rows[i, 3]):
            _follow(states, ring[done - lap : fed - lap], done)
            moved_dps = track_bias(state["bias"], moments, min(fed, 2 * BIAS_STEP))
            done = 0 if moved_dps > REDO_DPS and fed <= REDO_WITHIN else fed
    _follow(states, ring[done - lap : fed - lap], done)
    return count


@njit(cache=True, error_model="numpy", fastmath={"contract"})
def _follow(states: np.ndarray, rows: Floats, before: int) -> None:
    """Fill in these rows from their raw columns. `before` of the run's samples precede them."""
    state = states[0]
    filters, filtered, bias = state["filters"], state["filtered"], state["bias"]
    gravity, turning = state["gravity"], state["turning"]
    if before == 0:
        for channel in range(CHANNELS):
            settle(_SECTIONS, filters[channel], rows[0, channel])
            gravity[channel] = turning[channel] = 0.0
    rough, smooth = (gravity[0], gravity[1], gravity[2]), (gravity[3], gravity[4], gravity[5])
    for i in range(len(rows)):
        has_acc, has_gyr = not np.isnan(rows[i, 0]), not np.isnan(rows[i, 3])
        for channel in range(CHANNELS):
            filtered[channel] = filter_step(_SECTIONS, filters[channel], rows[i, channel])
        acc_mps2 = filtered[0], filtered[1], filtered[2]
        gyr_dps = filtered[3] - bias[0], filtered[4] - bias[1], filtered[5] - bias[2]
        gain = gravity_gain(before + i + 1, has_gyr)
        rough = follow_gravity(rough, acc_mps2, gyr_dps, gain)
        smooth = follow_gravity(smooth, rough, gyr_dps, gain)
        scale = 1 / max(np.sqrt(_dot(smooth, smooth)), 1e-9)
        up = smooth[0] * scale, smooth[1] * scale, smooth[2] * scale
        # Without a gyroscope `up` lags a lean, and the vector's length is the better guide.
        rows[i, VERTICAL] = (_dot(acc_mps2, up) if has_gyr else np.sqrt(_dot(acc_mps2, acc_mps2))) - GRAVITY_MPS2
        rate_dps = (_dot(gyr_dps, up), 0.0, 0.0) if has_acc else gyr_dps
        for axis in range(3):
            turning[3 + axis] += (turning[axis] + rate_dps[axis]) * (0.5 / RATE_HZ)  # Trapezoid rule.
            turning[axis] = rate_dps[axis]
            rows[i, _UP + axis], rows[i, _BIAS + axis], rows[i, _TURNED + axis] = (
                up[axis],
                bias[axis],
                turning[3 + axis],
            )
    for axis in range(3):
        gravity[axis], gravity[3 + axis] = rough[axis], smooth[axis]


@njit(cache=True, fastmath={"contract"})
def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
