"""Puts readings on a time line that only goes forward, whatever their timestamps do.

Phones stamp a reading when it is delivered, so a stall is followed by a burst with almost the same time. Those
readings were taken during the stall, and are spread back over it. An even source is left exactly as it is.
"""

import numpy as np
from numba import njit

from protocols.samples import MAX_BRIDGED_GAP_S, Floats

TOLERANCE_S = 1e-6  # Times this close are equal. A float holds Unix time to a quarter of this.
MAX_TIME_S = 1e11  # Three thousand years. Anything later is damage, and would overflow a date.
MAX_VALUE = 5000.0  # In m/s² or °/s, beyond the range of any wearable chip.
RESTART_GAP_S = 2 * MAX_BRIDGED_GAP_S  # A clock that starts again hides a pause of unknown length: never bridge it.

BURST_STEP_S = 0.008  # Readings further apart than this were not delivered together.
BURST_SHARE = 0.6  # Nor were those further apart than this share of the usual step.
SPREAD_SHARE = 0.85  # A burst is spread back until its steps are this share of the usual one.
HOLD_S = 0.1  # How long a reading may still be moved. Phones' stalls seldom last longer.
MAX_HELD = 512  # The longest burst: `MAX_BRIDGED_GAP_S` at the highest rate.
STEP_MEMORY = 200  # Readings over which the usual step is averaged.

# The slots of the state. `SUSPECT` is a whole reading: a time, then six values.
FIRST_S, ORIGIN_S, USUAL_STEP_S, STEPS, BURST, SUSPECT = range(6)


def new_state() -> Floats:
    state = np.full(SUSPECT + 7, np.nan)
    state[USUAL_STEP_S] = state[STEPS] = state[BURST] = 0
    return state


@njit(cache=True)
def _store(rows: Floats, row: int, time_s: float, values: Floats, reading: int) -> bool:
    """Write a reading, with NaN for a sensor that has any bad value. False if that leaves nothing."""
    rows[row, 0] = time_s
    usable = False
    for sensor in range(2):
        x, y, z = values[reading, 3 * sensor], values[reading, 3 * sensor + 1], values[reading, 3 * sensor + 2]
        if abs(x) <= MAX_VALUE and abs(y) <= MAX_VALUE and abs(z) <= MAX_VALUE:
            usable = True
        else:
            x = y = z = np.nan
        rows[row, 3 * sensor + 1], rows[row, 3 * sensor + 2], rows[row, 3 * sensor + 3] = x, y, z
    return usable


@njit(cache=True, error_model="numpy")
def _spread(rows: Floats, last: int, burst: int, settled: int, usual_step_s: float) -> int:
    """Space a burst's steps evenly up to `last`, with as few earlier ones as make room. Returns how many that is."""
    anchor = max(last - burst, settled - 1)
    while anchor >= settled and rows[last, 0] - rows[anchor, 0] < SPREAD_SHARE * usual_step_s * (last - anchor):
        anchor -= 1
    step_s = (rows[last, 0] - rows[anchor, 0]) / (last - anchor)
    for i in range(anchor + 1, last):
        rows[i, 0] = rows[anchor, 0] + (i - anchor) * step_s
    return last - anchor


@njit(cache=True, error_model="numpy")
def extend(
    state: Floats, rows: Floats, count: int, settled: int, time_s: Floats, values: Floats
) -> tuple[int, int, float, bool]:
    """Add the readings to the first `count` of `rows`, each a time and six values. There must be a row to spare.

    Times are counted from the stream's first reading, and strictly increase. Returns how many rows there now are, how
    many of them will no longer move, the time of the last but one of those, and whether a sensor came or went.
    """
    before = max(count, 1)
    for i in range(len(time_s)):
        if not abs(time_s[i]) <= MAX_TIME_S:
            continue
        if np.isnan(state[FIRST_S]):
            state[FIRST_S] = state[ORIGIN_S] = time_s[i]
        now_s = time_s[i] - state[ORIGIN_S]
        if now_s > MAX_TIME_S or not _store(rows, count, now_s, values, i):
            continue
        if count == 0:
            count = settled = 1
            continue
        if abs(now_s - rows[count - 1, 0]) > MAX_BRIDGED_GAP_S + TOLERANCE_S:
            # One wild timestamp is not a gap: believe a jump only when the next reading agrees with it.
            if not abs(now_s - state[SUSPECT]) <= MAX_BRIDGED_GAP_S + TOLERANCE_S:
                for column in range(7):
                    state[SUSPECT + column] = rows[count, column]
                continue
            if state[SUSPECT] < rows[count - 1, 0]:
                shift_s = rows[count - 1, 0] + RESTART_GAP_S - state[SUSPECT]
                state[ORIGIN_S] -= shift_s
                state[SUSPECT] += shift_s
                now_s += shift_s
            for column in range(7):
                rows[count + 1, column], rows[count, column] = rows[count, column], state[SUSPECT + column]
            count = settled = count + 1
        state[SUSPECT] = np.nan

        now_s = max(now_s, rows[count - 1, 0])
        step_s = now_s - rows[count - 1, 0]
        state[STEPS] = min(state[STEPS] + 1, STEP_MEMORY)
        state[USUAL_STEP_S] += (step_s - state[USUAL_STEP_S]) / state[STEPS]
        if now_s - rows[settled - 1, 0] <= TOLERANCE_S * (count - settled + 1):
            continue  # No room is left for it.
        rows[count, 0] = now_s
        if step_s < min(BURST_STEP_S, BURST_SHARE * state[USUAL_STEP_S]):
            state[BURST] = _spread(rows, count, int(state[BURST]) + 1, settled, state[USUAL_STEP_S])
        else:
            state[BURST] = 0
            while rows[settled, 0] < now_s - HOLD_S:
                settled += 1
        count += 1
        if count - settled > MAX_HELD:
            settled = count
    has_changed = False
    for row in range(before, count):
        for column in (1, 4):
            has_changed |= np.isnan(rows[row, column]) != np.isnan(rows[row - 1, column])
    return count, settled, rows[settled - 2, 0] if settled > 1 else 0.0, has_changed
