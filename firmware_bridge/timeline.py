"""Puts readings on a time line that only goes forward, whatever their timestamps do.

Phones stamp a reading when it is delivered, so a stall is followed by a burst with almost the same time. Those
readings were taken during the stall, and are spread back over it. An even source is left exactly as it is.
"""

import math

import numpy as np
from numba import njit
from numba.extending import register_jitable

from protocols.samples import MAX_BRIDGED_GAP_S, Floats

TOLERANCE_S = 1e-6  # Times this close are equal. A float holds Unix time to a quarter of this.
MAX_STEP_S = MAX_BRIDGED_GAP_S + TOLERANCE_S
MAX_TIME_S = 1e11  # Three thousand years. Anything later is damage, and would overflow a date.
MAX_VALUE = 5000.0  # In m/s² or °/s, beyond the range of any wearable chip.
RESTART_GAP_S = 2 * MAX_BRIDGED_GAP_S  # A clock that starts again hides a pause of unknown length: never bridge it.

BURST_STEP_S = 0.008  # Readings further apart than this were not delivered together.
BURST_SHARE = 0.6  # Nor were those further apart than this share of the usual step.
SPREAD_SHARE = 0.85  # A burst is spread back until its steps are this share of the usual one.
HOLD_S = 0.1  # How long a reading may still be moved. Phones' stalls seldom last longer.
MAX_HELD = 512  # The longest burst: `MAX_BRIDGED_GAP_S` at the highest rate.
STEP_MEMORY = 200  # Readings over which the usual step is averaged.

# A row of the time line is a reading's six values, then its time. `ACC_X` and `GYR_X` each begin three axes.
ACC_X, GYR_X, TIME = 0, 3, 6
ROW_COLUMNS = 7

# The slots of the state. A structured array would add a fifth to the cost of a live packet.
FIRST_S = 0  # The first timestamp, on the source's clock.
ORIGIN_S = 1  # The source's time at our zero. It moves when that clock starts again.
JUMP_S = 2  # The time of a reading that jumped and awaits the next one's agreement, or NaN.
USUAL_STEP_S = 3
USUAL_STEP_COUNT = 4  # How many steps the usual one is the mean of.
BURST_STEPS = 5  # How many steps the open burst has.


def new_state() -> Floats:
    """The state of a stream with no readings yet."""
    state = np.zeros(BURST_STEPS + 1)
    state[FIRST_S] = state[JUMP_S] = np.nan
    return state


@register_jitable(error_model="numpy")
def _spread(rows: Floats, last: int, burst: int, settled: int, usual_step_s: float) -> int:
    """Space the `burst` steps up to row `last` evenly, with as few earlier ones as make room. Returns how many."""
    anchor = last - burst if last - burst >= settled else settled - 1
    last_s = rows[last, TIME]
    while anchor >= settled and last_s - rows[anchor, TIME] < SPREAD_SHARE * usual_step_s * (last - anchor):
        anchor -= 1
    anchor_s, steps = rows[anchor, TIME], last - anchor
    for k in range(1, steps):
        rows[anchor + k, TIME] = anchor_s + k * ((last_s - anchor_s) / steps)
    return steps


@njit(cache=True, error_model="numpy")
def extend(
    state: Floats, rows: Floats, count: int, settled: int, time_s: Floats, values: Floats
) -> tuple[int, int, float, bool]:
    """Append readings to the first `count` of `rows`, of which the first `settled` can no longer move.

    Times in `rows` count from the stream's first reading, and strictly increase. The row after the last holds a reading
    whose time jumped, so it must exist and be kept between calls. Returns the new `count` and `settled`, the time of
    the last settled row but one, and whether a sensor came or went.
    """
    first_new = count
    for i in range(len(time_s)):
        stamp_s = time_s[i]
        if not abs(stamp_s) <= MAX_TIME_S:
            continue
        if math.isnan(state[FIRST_S]):
            state[FIRST_S] = state[ORIGIN_S] = stamp_s
        now_s = stamp_s - state[ORIGIN_S]
        has_acc = has_gyr = True
        for axis in range(3):
            has_acc &= abs(values[i, ACC_X + axis]) <= MAX_VALUE
            has_gyr &= abs(values[i, GYR_X + axis]) <= MAX_VALUE
        if now_s > MAX_TIME_S or not (has_acc | has_gyr):
            continue

        # One wild timestamp is not a gap: believe a jump only when the next reading agrees with it.
        last_s = rows[count - 1, TIME] if count else now_s
        has_jumped = abs(now_s - last_s) > MAX_STEP_S
        if has_jumped & (abs(now_s - state[JUMP_S]) <= MAX_STEP_S):
            shift_s = last_s + RESTART_GAP_S - state[JUMP_S] if state[JUMP_S] < last_s else 0.0
            state[ORIGIN_S] -= shift_s
            now_s += shift_s
            rows[count, TIME] = last_s = state[JUMP_S] + shift_s
            count = settled = count + 1
            has_jumped = False
        for axis in range(3):
            rows[count, ACC_X + axis] = values[i, ACC_X + axis] if has_acc else np.nan
            rows[count, GYR_X + axis] = values[i, GYR_X + axis] if has_gyr else np.nan
        state[JUMP_S] = now_s if has_jumped else np.nan
        if has_jumped:
            continue
        rows[count, TIME] = now_s = last_s if now_s < last_s else now_s
        if count == 0:
            count = settled = 1
            continue

        step_s = now_s - last_s
        state[USUAL_STEP_COUNT] += state[USUAL_STEP_COUNT] < STEP_MEMORY
        state[USUAL_STEP_S] += (step_s - state[USUAL_STEP_S]) / state[USUAL_STEP_COUNT]
        if now_s - rows[settled - 1, TIME] <= TOLERANCE_S * (count - settled + 1):
            continue  # No room is left for it.
        if (step_s < BURST_STEP_S) & (step_s < BURST_SHARE * state[USUAL_STEP_S]):
            state[BURST_STEPS] = _spread(rows, count, int(state[BURST_STEPS]) + 1, settled, state[USUAL_STEP_S])
        else:
            state[BURST_STEPS] = 0
            while rows[settled, TIME] < now_s - HOLD_S:
                settled += 1
        count += 1
        if count - settled > MAX_HELD:
            settled = count

    sensors_changed = False
    for row in range(first_new or 1, count):
        for column in (ACC_X, GYR_X):
            sensors_changed |= math.isnan(rows[row, column]) != math.isnan(rows[row - 1, column])
    return count, settled, rows[settled - 2, TIME] if settled > 1 else 0.0, sensors_changed
