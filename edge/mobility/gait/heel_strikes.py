"""Heel strikes in a closed segment.

A landing foot pushes the trunk up, brakes it, reverses its sway and jolts it. A slow or turning step may show only one
of these, so each step is found as a smooth peak of their sum, and then timed by the sharpest moment of the push.
"""

import math

import numpy as np
from numba import njit

from edge.signal.body import AHEAD, LEFT, UPWARD
from edge.signal.butterworth import butterworth, filter_bank, filter_rows, zero_phase
from protocols.samples import RATE_HZ, Floats, samples_in

STEP_BAND_HZ = 2.0  # With a gentle slope: it merges the two humps of a slow step, and still passes a quick one.
SWAY_BAND_HZ = 2.5
JOLTS_ABOVE_HZ = 6.0
IMPACT_BAND_HZ = 10.0
# These make a change of level acceleration count about as much as the push. Sway has half the steps' frequency.
BRAKING_WEIGHT_S, SWAY_WEIGHT_S = 0.1, 0.15

MIN_STEP = samples_in(0.3)
MIN_SHARE_OF_NEIGHBOUR = 0.15  # A weaker peak beside a step is that step's echo.
PEAK_REACH = samples_in(0.4)
NEIGHBOURHOOD = samples_in(0.6)
IMPACT_BEFORE_PEAK, IMPACT_AFTER_PEAK = samples_in(0.2), samples_in(0.03)

# To stop, a walker sets the trailing foot down beside the other. It takes no weight, so only its jolt shows.
STOPPED = samples_in(1.2)
CLOSING_STEP = samples_in(0.38), samples_in(0.7)
MIN_CLOSING_JERK_MPS3 = 10.0

_SWAY_AND_PUSH = filter_bank(butterworth(SWAY_BAND_HZ), butterworth(IMPACT_BAND_HZ))


def find_heel_strikes(body_mps2: Floats, min_prominence_mps2: float) -> tuple[list[int], list[float]]:
    """Return each strike's index and its strength in m/s², from unfiltered acceleration in the body's axes.

    The strength is the prominence of the step's peak, and zero for a step that closes a walk.
    """
    count, axes_mps2 = len(body_mps2), np.ascontiguousarray(body_mps2.T)
    if count < 2:
        return [], []
    jolts_mps2 = zero_phase(body_mps2, JOLTS_ABOVE_HZ, 2, high_pass=True).T
    sway_and_push_mps2 = np.array((axes_mps2[LEFT], axes_mps2[UPWARD] - axes_mps2[AHEAD]))
    filter_rows(sway_and_push_mps2, _SWAY_AND_PUSH)
    load_mps2, jerk_mps3, prominences_mps2 = np.empty(count), np.empty(count), np.zeros(count)
    _combine_signs(axes_mps2, jolts_mps2, sway_and_push_mps2, load_mps2, jerk_mps3)
    _write_prominences(zero_phase(load_mps2, STEP_BAND_HZ, 2), prominences_mps2)
    strikes, strengths_mps2 = np.empty(count, np.int64), np.empty(count)
    found = _time_strikes(prominences_mps2, min_prominence_mps2, jerk_mps3, strikes, strengths_mps2)
    return _with_closing_steps(strikes[:found].tolist(), strengths_mps2[:found].tolist(), jerk_mps3)


def _with_closing_steps(
    strikes: list[int], strengths_mps2: list[float], jerk_mps3: Floats
) -> tuple[list[int], list[float]]:
    k = 1
    while k < len(strikes):
        following = strikes[k + 1] if k + 1 < len(strikes) else len(jerk_mps3)
        if following - strikes[k] > STOPPED > strikes[k] - strikes[k - 1]:
            start, stop = strikes[k] + CLOSING_STEP[0], strikes[k] + CLOSING_STEP[1]
            if jerk_mps3[closing := start + int(jerk_mps3[start:stop].argmax())] > MIN_CLOSING_JERK_MPS3:
                k += 1
                strikes.insert(k, closing)
                strengths_mps2.insert(k, 0.0)
        k += 1
    return strikes, strengths_mps2


@njit(cache=True, error_model="numpy")
def _combine_signs(axes: Floats, jolts: Floats, sway_and_push: Floats, load_mps2: Floats, jerk_mps3: Floats) -> None:
    """Write the sum of a landing's four signs, and the rate of change of the push."""
    for i in range(len(load_mps2)):
        before, after = i - (i > 0), i + (i + 1 < len(load_mps2))
        per_s = RATE_HZ / (after - before)
        jolt = math.sqrt(jolts[0, i] * jolts[0, i] + jolts[1, i] * jolts[1, i] + jolts[2, i] * jolts[2, i])
        swaying = abs(sway_and_push[0, after] - sway_and_push[0, before]) * per_s
        braking = (axes[AHEAD, before] - axes[AHEAD, after]) * per_s
        load_mps2[i] = axes[UPWARD, i] + jolt + SWAY_WEIGHT_S * swaying + BRAKING_WEIGHT_S * braking
        jerk_mps3[i] = (sway_and_push[1, after] - sway_and_push[1, before]) * per_s


@njit(cache=True)
def _write_prominences(signal: Floats, prominences: Floats) -> None:
    """At each peak, write how far it stands above the higher of its two valleys within `PEAK_REACH`."""
    for peak in range(1, len(signal) - 1):
        top = left = right = signal[peak]
        if signal[peak - 1] >= top or signal[peak + 1] > top:
            continue
        for i in range(peak, max(peak - PEAK_REACH, 0) - 1, -1):
            if signal[i] > top:
                break
            left = min(left, signal[i])
        for i in range(peak, min(peak + PEAK_REACH + 1, len(signal))):
            if signal[i] > top:
                break
            right = min(right, signal[i])
        prominences[peak] = top - max(left, right)


@njit(cache=True)
def _time_strikes(
    prominences: Floats, min_prominence: float, jerk_mps3: Floats, strikes: np.ndarray, strengths: Floats
) -> int:
    """Write a strike for each peak that stands out enough and that no neighbour outdoes. Returns how many."""
    count = 0
    for peak in range(len(prominences)):
        if prominences[peak] < min_prominence:
            continue
        rival = 0.0
        for i in range(max(peak - NEIGHBOURHOOD, 0), min(peak + NEIGHBOURHOOD + 1, len(prominences))):
            rival = max(rival, prominences[i] * (1.0 if -MIN_STEP < i - peak < MIN_STEP else MIN_SHARE_OF_NEIGHBOUR))
        if prominences[peak] >= rival:
            sharpest = max(peak - IMPACT_BEFORE_PEAK, 0)
            for i in range(sharpest, min(peak + IMPACT_AFTER_PEAK, len(jerk_mps3))):
                if jerk_mps3[i] > jerk_mps3[sharpest]:
                    sharpest = i
            strikes[count], strengths[count] = sharpest, prominences[peak]
            count += 1
    return count
