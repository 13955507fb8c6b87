"""Finds damage that resampling would hide: dropouts filled with zeros or with the last value, and huge units.

A filled dropout becomes NaN, as if it had never been filled. Whether repeated values are one shows only after a while,
so they wait here until it does.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from firmware_bridge.timeline import MAX_VALUE
from protocols.events import Problem
from protocols.samples import ACC, GYR, MAX_BRIDGED_GAP_S, MAX_SOURCE_RATE_HZ, ON_ARM, Floats, Placement, Readings

# A pair is for the accelerometer, in m/s², and for the gyroscope, in °/s.
# An arm without gravity and a resting gyroscope may read zero, but they come to rest there, and do not jump.
ZERO_JUMP, ZERO_JUMP_PER_S = (1.0, 10.0), (50.0, 500.0)
MAX_JUMP_S = 0.1  # The allowance grows no further, so that at any rate gravity cannot vanish.
PASSING_ZERO_STEPS = 2.5  # Rotation that reverses may jump to zero, but stays there for fewer readings.
TURNING_MPS2 = 2.0  # No body's acceleration changes this much without any rotation.

# How long all three axes may repeat depends on what came just before.
HOLD_MOVING_S = 0.3  # Nobody stops dead. A table may repeat a slow sensor's values, but for 0.2 s at most.
HOLD_NOISY_S = 1.0  # Noise does not stop.
HOLD_QUIET_S = 10.0  # A quiet sensor on a sleeper repeats for up to 6 s, between two breaths.
HOLD_UNKNOWN_S = 30.0  # A sensor that has not changed yet may be a coarse one, on someone who waits to begin.
MOVING_CHANGE = (0.2, 3.0)  # From one reading to the next: more than noise.
MOVING_STEPS = 3.0  # And more than a flicker between the sensor's own steps.
COARSE_STEP = (0.08, 0.5)  # Such steps hide breathing and sway, so at rest the sensor may repeat for any time.
NOISY_REPEATS = 0.02  # A noisy sensor repeats a smaller share of its readings.
CHANGE_MEMORY, REPEAT_MEMORY = 8, 100  # Readings.
MAX_WAITING = round(2 * HOLD_UNKNOWN_S * MAX_SOURCE_RATE_HZ)  # Readings. Only a clock that has stopped gets here.

MIN_HUGE_READINGS, HUGE_WITHIN_S = 50, 60.0  # A few wild values are damage, and no unit.

# The slots of each sensor's state.
X, Y, Z, LAST_S = range(4)  # Its last reading.
CHANGE = 4  # The recent size of its changes.
STEP = 5  # The smallest of them, or infinity.
CHANGING = 6  # The recent share of readings that differ from the one before.
HELD_S, HELD_FROM = 7, 8  # How long it has repeated, and the number of the first repeat, or -1.
LIMIT_S = 9  # How long these repeats may last, or zero if they are not in doubt.
IS_LOST = 10
HUGE_COUNT, HUGE_S = 11, 12
ACC_AT_ZERO = 13  # Three slots of the gyroscope's: acceleration when it came to zero.
SLOTS = 16

ZEROS, HELD, HUGE = 1, 4, 16  # Bits of the kernel's news, for the accelerometer. The gyroscope's is the next.


class Damage(NamedTuple):
    problem: Problem
    message: str
    about: str


_ZEROS = "The {} fills a dropout with zeros, which are treated as lost readings."
_HELD = "The {} repeats one value, so nothing is measured from it. Restart the sensor, or turn off its idle mode."
_HUGE = (
    f"{{}} keeps passing {MAX_VALUE:.0f}, and those readings are dropped: "
    "it is probably in raw counts or thousandths. Give it in {}."
)
_DAMAGE = {
    ZEROS: Damage("lost_samples", _ZEROS.format("accelerometer"), "zeros"),
    2 * ZEROS: Damage("lost_samples", _ZEROS.format("gyroscope"), "zeros"),
    HELD: Damage("stuck", _HELD.format("accelerometer"), "acc"),
    2 * HELD: Damage("stuck", _HELD.format("gyroscope"), "gyr"),
    HUGE: Damage("wrong_units", _HUGE.format("Acceleration", "m/s²"), "acc"),
    2 * HUGE: Damage("wrong_units", _HUGE.format("Rotation", "°/s"), "gyr"),
}


class ReadingsCheck:
    """Checks one stream. What it passes on and finds is the same however the readings are cut into packets."""

    def __init__(self, placement: Placement) -> None:
        self._has_gravity = placement not in ON_ARM
        self._state = np.zeros((2, SLOTS))
        self._state[:, [X, Y, Z, LAST_S]], self._state[:, STEP] = np.nan, np.inf
        self._is_lost = np.zeros((0, 2), np.bool_)  # By reading and sensor. False between calls.
        self._passed = 0
        self._waiting: Readings | None = None

    @property
    def waiting_s(self) -> float:
        """How far the latest reading is ahead of those that were passed on."""
        return float(self._state[self._state[:, LIMIT_S] > 0, HELD_S].max(initial=0.0))

    def push(self, readings: Readings) -> list[tuple[Readings, list[Damage]]]:
        """Take the next readings. Returns those that are decided, in parts, each with the damage found at its end."""
        time_s = np.ascontiguousarray(readings.time_s, np.float64)
        values = np.ascontiguousarray(readings.values, np.float64)
        count, seen = len(time_s), 0
        if values.shape != (count, 6):
            raise ValueError(f"{count} times need values of shape ({count}, 6), not {values.shape}")
        if waiting := self._waiting:
            time_s, values = np.concatenate((waiting.time_s, time_s)), np.concatenate((waiting.values, values))
            count, seen, self._waiting = len(time_s), len(waiting.time_s), None
        if count > len(self._is_lost):
            self._is_lost = np.zeros((count, 2), np.bool_)

        parts: list[tuple[Readings, list[Damage]]] = []
        done, is_ours = 0, bool(waiting)
        while seen < count:
            seen, decided, news, has_lost = _follow(
                self._state, self._has_gravity, time_s, values, self._passed, seen, self._is_lost
            )
            if decided == count and not (news or has_lost or is_ours or done):
                self._passed += count
                return [(readings, [])]
            if has_lost:
                values, is_ours, is_lost = values if is_ours else values.copy(), True, self._is_lost[done:seen]
                values[done:seen][is_lost[:, 0], ACC] = values[done:seen][is_lost[:, 1], GYR] = np.nan
                is_lost[:] = False
            part = Readings(time_s[done:decided], values[done:decided], readings.zero_unix_s)
            parts.append((part, [damage for bit, damage in _DAMAGE.items() if news & bit]))
            done = decided
        self._passed += done
        if done < count:
            self._waiting = Readings(time_s[done:].copy(), values[done:].copy(), readings.zero_unix_s)
        return parts

    def close(self) -> Readings | None:
        """Return any readings that are still in doubt, as sound ones, because the stream has ended or paused."""
        waiting, self._waiting = self._waiting, None
        self._passed += len(waiting.time_s) if waiting else 0
        self._state[:, [HELD_S, LIMIT_S]] = 0.0
        self._state[:, HELD_FROM] = -1.0
        return waiting


@njit(cache=True, error_model="numpy")
def _follow(
    state: Floats, has_gravity: bool, time_s: Floats, values: Floats, passed: int, row: int, is_lost: np.ndarray
) -> tuple[int, int, int, bool]:
    """Mark lost readings from `row` on, and stop after one that brings news. `passed` readings precede `values`.

    Returns the next row, how many rows are decided, the news, and whether any reading was marked.
    """
    news, has_lost = 0, False
    while row < len(time_s) and not news:
        new_zeros = 0
        for k in range(2):
            x, y, z = values[row, 3 * k], values[row, 3 * k + 1], values[row, 3 * k + 2]
            step_s = abs(time_s[row] - state[k, LAST_S])
            has_overflowed = (state[k, LIMIT_S] > 0) & (passed + row - state[k, HELD_FROM] > MAX_WAITING)
            if has_overflowed or not step_s <= MAX_BRIDGED_GAP_S:
                step_s, state[k, X] = 0.0, math.nan  # Whatever comes next is new.
                state[k, HELD_S], state[k, LIMIT_S], state[k, IS_LOST], state[k, HELD_FROM] = 0.0, 0.0, 0.0, -1.0
            if not abs(x) + abs(y) + abs(z) < math.inf:
                continue
            if abs(x) > MAX_VALUE or abs(y) > MAX_VALUE or abs(z) > MAX_VALUE:
                count = state[k, HUGE_COUNT] + 1 if abs(time_s[row] - state[k, HUGE_S]) < HUGE_WITHIN_S else 1.0
                state[k, HUGE_COUNT], state[k, HUGE_S] = count % MIN_HUGE_READINGS, time_s[row]
                news |= (HUGE << k) * (count == MIN_HUGE_READINGS)
                continue
            change, is_zero = abs(x - state[k, X]), (x == 0) & (y == 0) & (z == 0)
            change = abs(y - state[k, Y]) if abs(y - state[k, Y]) > change else change
            change = abs(z - state[k, Z]) if abs(z - state[k, Z]) > change else change
            state[k, X], state[k, Y], state[k, Z], state[k, LAST_S] = x, y, z, time_s[row]

            if change != 0:
                state[k, HELD_S], state[k, LIMIT_S], state[k, IS_LOST], state[k, HELD_FROM] = 0.0, 0.0, 0.0, -1.0
                if is_zero:
                    jump = ZERO_JUMP[k] + ZERO_JUMP_PER_S[k] * (step_s if step_s < MAX_JUMP_S else MAX_JUMP_S)
                    if k == 0:
                        news |= ZEROS * ((change > jump) | has_gravity)
                    elif change > jump:
                        state[k, HELD_FROM], state[k, LIMIT_S] = passed + row, PASSING_ZERO_STEPS * step_s
                    new_zeros += state[k, CHANGING] > 1 - NOISY_REPEATS
                    for axis in range(3):
                        state[k, ACC_AT_ZERO + axis] = state[0, axis]
                elif change > 0:
                    state[k, CHANGE] += (change - state[k, CHANGE]) * (1 / CHANGE_MEMORY)
                    state[k, STEP] = change if change < state[k, STEP] else state[k, STEP]
                    state[k, CHANGING] += (1 - state[k, CHANGING]) * (1 / REPEAT_MEMORY)
            elif not state[k, IS_LOST]:
                if state[k, HELD_FROM] < 0:
                    state[k, HELD_FROM] = passed + row
                    if is_zero:
                        state[k, LIMIT_S] = 0.0
                    elif (state[k, CHANGE] > MOVING_CHANGE[k]) & (state[k, CHANGE] > MOVING_STEPS * state[k, STEP]):
                        state[k, LIMIT_S] = HOLD_MOVING_S
                    elif state[k, STEP] == math.inf:
                        state[k, LIMIT_S] = HOLD_UNKNOWN_S
                    elif state[k, STEP] < COARSE_STEP[k]:
                        state[k, LIMIT_S] = HOLD_NOISY_S if state[k, CHANGING] > 1 - NOISY_REPEATS else HOLD_QUIET_S
                state[k, HELD_S] += step_s
                state[k, CHANGING] *= 1 - 1 / REPEAT_MEMORY
                state[k, CHANGE] *= 1 - 1 / CHANGE_MEMORY
                news |= ((ZEROS if is_zero else HELD) << k) * (0 < state[k, LIMIT_S] < state[k, HELD_S])
            if (k == 1) & is_zero and not state[k, IS_LOST]:
                moved_m2ps4 = 0.0
                for axis in range(3):
                    moved_m2ps4 += (state[0, axis] - state[k, ACC_AT_ZERO + axis]) ** 2
                has_missed_turn = (moved_m2ps4 > TURNING_MPS2**2) & (state[k, STEP] < math.inf)
                news |= (ZEROS << k) * ((news & ZEROS > 0) | (state[0, IS_LOST] > 0) | has_missed_turn)
        news |= 3 * ZEROS * (new_zeros == 2)  # Two noisy sensors do not come to zero together.

        for k in range(2):  # If one sensor has stopped while the other repeats too, the whole device has.
            if news & (HELD << (1 - k)) and (state[k, HELD_S] > HOLD_MOVING_S) & (state[k, IS_LOST] == 0):
                if not state[k, LIMIT_S] and state[k, HELD_FROM] < state[1 - k, HELD_FROM]:
                    state[k, HELD_FROM] = state[1 - k, HELD_FROM]  # Its earlier repeats have been passed on.
                news |= HELD << k
        for k in range(2):
            first = row
            if news & ((ZEROS | HELD) << k):
                if news & (HELD << k) or state[k, LIMIT_S]:
                    first = int(state[k, HELD_FROM]) - passed
                state[k, IS_LOST], state[k, LIMIT_S] = 1.0, 0.0
            if state[k, IS_LOST]:
                has_lost = True
                for each in range(first, row + 1):
                    is_lost[each, k] = True
        row += 1

    decided = row
    for k in range(2):
        if state[k, LIMIT_S] and state[k, HELD_FROM] - passed < decided:
            decided = int(state[k, HELD_FROM]) - passed
    return row, decided, news, has_lost
