"""Heel strikes in a closed segment.

A landing foot pushes the trunk up, brakes it, reverses its sway and jolts it. A slow or turning step may show only one
of these, so each step is found as a smooth peak of their sum, and then timed by the sharpest moment of the push.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from edge.mobility.gait.forward import walking_forward
from edge.signal.body import AHEAD, LEFT, UPWARD, acc_and_up, in_body_axes
from edge.signal.butterworth import both_ways, butterworth, three_both_ways
from edge.signal.series import slope
from protocols.samples import Floats, samples_in

Indices = NDArray[np.int64]

STEP_BAND_HZ = 2.0  # With a gentle slope: it merges the two humps of a slow step, and still passes a quick one.
SWAY_BAND_HZ = 2.5
JOLTS_ABOVE_HZ = 6.0
IMPACT_BAND_HZ = 10.0
# These make a change of level acceleration count about as much as the push. Sway has half the steps' frequency.
BRAKING_WEIGHT_S, SWAY_WEIGHT_S = 0.1, 0.15

MIN_STEP = samples_in(0.3)
MIN_PROMINENCE_MPS2 = 0.45  # Shifting one's weight gives less.
MIN_SHARE_OF_NEIGHBOUR = 0.15  # A weaker peak beside a step is that step's echo.
PEAK_REACH = samples_in(0.4)
NEIGHBOURHOOD = samples_in(0.6)
IMPACT_BEFORE_PEAK, IMPACT_AFTER_PEAK = samples_in(0.2), samples_in(0.03)

# To stop, a walker sets the trailing foot down beside the other. It takes no weight, so only its jolt shows.
STOPPED = samples_in(1.2)
CLOSING_STEP = samples_in(0.38), samples_in(0.7)
MIN_CLOSING_JERK_MPS3 = 10.0

_STEP_BAND, _SWAY_BAND, _IMPACT_BAND = (
    butterworth(STEP_BAND_HZ, 2),
    butterworth(SWAY_BAND_HZ),
    butterworth(IMPACT_BAND_HZ),
)
_JOLTS = np.vstack([butterworth(JOLTS_ABOVE_HZ, 2, high_pass=True)] * 3)


@njit(cache=True)
def find_steps(rows: Floats, first: int, known_forward: Floats) -> tuple[Indices, Floats, Floats]:
    """In ring rows that begin at sample `first`: each heel strike's sample, its strength, and the way forward."""
    acc_mps2, up = acc_and_up(rows)
    forward = walking_forward(acc_mps2, up, known_forward)
    strikes, strengths_mps2 = _heel_strikes(in_body_axes(acc_mps2, up, forward))
    for k in range(len(strikes)):
        strikes[k] += first
    return strikes, strengths_mps2, forward


@njit(cache=True)
def _heel_strikes(acc_mps2: Floats) -> tuple[Indices, Floats]:
    """Each strike's index and its strength in m/s², from unfiltered acceleration in body axes."""
    ahead_mps2, left_mps2, upward_mps2 = acc_mps2.T[AHEAD], acc_mps2.T[LEFT], acc_mps2.T[UPWARD]
    surging_mps3, swaying_mps3 = slope(ahead_mps2), slope(both_ways(_SWAY_BAND, left_mps2))
    x, y, z = three_both_ways(_JOLTS, ahead_mps2, left_mps2, upward_mps2)
    load_mps2, push_mps2 = np.empty(len(acc_mps2)), np.empty(len(acc_mps2))
    for i in range(len(acc_mps2)):
        jolt_mps2 = math.sqrt(x[i] * x[i] + y[i] * y[i] + z[i] * z[i])
        level_mps2 = SWAY_WEIGHT_S * abs(swaying_mps3[i]) - BRAKING_WEIGHT_S * surging_mps3[i]
        load_mps2[i] = upward_mps2[i] + jolt_mps2 + level_mps2
        push_mps2[i] = upward_mps2[i] - ahead_mps2[i]
    peaks, prominences_mps2 = _peaks(both_ways(_STEP_BAND, load_mps2))
    return _strikes(peaks, prominences_mps2, slope(both_ways(_IMPACT_BAND, push_mps2)))


@njit(cache=True)
def _peaks(signal: Floats) -> tuple[Indices, Floats]:
    """Each peak, and how far it stands above the higher of its two valleys."""
    peaks, prominences = np.empty(len(signal), np.int64), np.empty(len(signal))
    count = 0
    for peak in range(1, len(signal) - 1):
        top = signal[peak]
        if signal[peak - 1] < top >= signal[peak + 1]:
            base = -np.inf
            for way, end in ((-1, max(peak - PEAK_REACH, 0) - 1), (1, min(peak + PEAK_REACH + 1, len(signal)))):
                valley = top
                for i in range(peak, end, way):
                    if signal[i] > top:
                        break
                    valley = min(valley, signal[i])
                base = max(base, valley)
            peaks[count], prominences[count] = peak, top - base
            count += 1
    return peaks[:count], prominences[:count]


@njit(cache=True)
def _strikes(peaks: Indices, prominences: Floats, jerk_mps3: Floats) -> tuple[Indices, Floats]:
    strikes, strengths = np.empty(2 * len(peaks), np.int64), np.empty(2 * len(peaks))
    count = 0
    for k in range(len(peaks) + 1):
        at_end = k == len(peaks)
        if at_end:
            strike = len(jerk_mps3)
        elif _is_step(peaks, prominences, k):
            strike = _sharpest(jerk_mps3, peaks[k] - IMPACT_BEFORE_PEAK, peaks[k] + IMPACT_AFTER_PEAK)
        else:
            continue
        if count >= 2 and strike - strikes[count - 1] > STOPPED > strikes[count - 1] - strikes[count - 2]:
            closing = _sharpest(jerk_mps3, strikes[count - 1] + CLOSING_STEP[0], strikes[count - 1] + CLOSING_STEP[1])
            if jerk_mps3[closing] > MIN_CLOSING_JERK_MPS3:
                strikes[count], strengths[count] = closing, 0.0
                count += 1
        if not at_end:
            strikes[count], strengths[count] = strike, prominences[k]
            count += 1
    return strikes[:count], strengths[:count]


@njit(cache=True)
def _is_step(peaks: Indices, prominences: Floats, k: int) -> bool:
    if prominences[k] < MIN_PROMINENCE_MPS2:
        return False
    for way in (-1, 1):
        for other in range(k + way, len(peaks) if way > 0 else -1, way):
            apart = abs(peaks[other] - peaks[k])
            if apart > NEIGHBOURHOOD:
                break
            if prominences[k] < (1.0 if apart < MIN_STEP else MIN_SHARE_OF_NEIGHBOUR) * prominences[other]:
                return False
    return True


@njit(cache=True)
def _sharpest(jerk_mps3: Floats, start: int, stop: int) -> int:
    sharpest = max(start, 0)
    for i in range(sharpest, min(stop, len(jerk_mps3))):
        if jerk_mps3[i] > jerk_mps3[sharpest]:
            sharpest = i
    return sharpest
