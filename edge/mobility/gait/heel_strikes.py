"""Heel strikes in a closed segment.

A landing foot pushes the trunk up, brakes it, reverses its sway and jolts it. A slow or turning step may show only one
of these, so each step is found as a smooth peak of their sum, and then timed by the sharpest moment of the push.
"""

import math

import numpy as np
from numba import njit

from edge.signal.body import AHEAD, LEFT, UPWARD, derivative
from edge.signal.butterworth import zero_phase
from protocols.samples import Floats, samples_in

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


def find_heel_strikes(body_mps2: Floats, min_prominence_mps2: float) -> tuple[list[int], list[float]]:
    """Return each strike's index and its strength in m/s², from unfiltered acceleration in the body's axes.

    The strength is the prominence of the step's peak, and zero for a step that closes a walk.
    """
    ahead_mps2, left_mps2, upward_mps2 = body_mps2[:, AHEAD], body_mps2[:, LEFT], body_mps2[:, UPWARD]
    jolts_mps2 = zero_phase(body_mps2, JOLTS_ABOVE_HZ, 2, high_pass=True)
    load_mps2 = upward_mps2 + np.sqrt((jolts_mps2 * jolts_mps2).sum(axis=1))
    load_mps2 += SWAY_WEIGHT_S * np.abs(derivative(zero_phase(left_mps2, SWAY_BAND_HZ)))
    load_mps2 -= BRAKING_WEIGHT_S * derivative(ahead_mps2)
    jerk_mps3 = derivative(zero_phase(upward_mps2 - ahead_mps2, IMPACT_BAND_HZ))

    strikes: list[int] = []
    strengths_mps2: list[float] = []

    def close_walk(next_strike: int) -> None:
        if len(strikes) >= 2 and next_strike - strikes[-1] > STOPPED > strikes[-1] - strikes[-2]:
            closing = _sharpest(jerk_mps3, strikes[-1] + CLOSING_STEP[0], strikes[-1] + CLOSING_STEP[1])
            if jerk_mps3[closing] > MIN_CLOSING_JERK_MPS3:
                strikes.append(closing)
                strengths_mps2.append(0.0)

    for peak, prominence_mps2 in _step_peaks(zero_phase(load_mps2, STEP_BAND_HZ, 2), min_prominence_mps2):
        strike = _sharpest(jerk_mps3, max(peak - IMPACT_BEFORE_PEAK, 0), peak + IMPACT_AFTER_PEAK)
        close_walk(strike)
        strikes.append(strike)
        strengths_mps2.append(prominence_mps2)
    close_walk(len(jerk_mps3))
    return strikes, strengths_mps2


def _step_peaks(load_mps2: Floats, min_prominence_mps2: float) -> list[tuple[int, float]]:
    """The index and prominence of each peak that stands out enough, and is not outdone by a neighbour."""
    prominences_mps2 = np.zeros(len(load_mps2))
    _write_prominences(load_mps2, prominences_mps2)
    indices = (prominences_mps2 >= min_prominence_mps2).nonzero()[0]
    peaks = list(zip(indices.tolist(), prominences_mps2[indices].tolist(), strict=True))
    outdone = set()
    for k, (peak, prominence) in enumerate(peaks):
        for other in range(k + 1, len(peaks)):
            later, its_prominence = peaks[other]
            if later - peak > NEIGHBOURHOOD:
                break
            share = 1.0 if later - peak < MIN_STEP else MIN_SHARE_OF_NEIGHBOUR
            if prominence < share * its_prominence:
                outdone.add(peak)
            elif its_prominence < share * prominence:
                outdone.add(later)
    return [each for each in peaks if each[0] not in outdone]


@njit(cache=True)
def _write_prominences(signal: Floats, prominences: Floats) -> None:
    """At each peak, write how far it stands above the higher of its two valleys within `PEAK_REACH`."""
    for peak in range(1, len(signal) - 1):
        top = signal[peak]
        if signal[peak - 1] < top >= signal[peak + 1]:
            base = -math.inf
            for way in range(-1, 2, 2):
                valley, i = top, peak
                while 0 <= i < len(signal) and way * (i - peak) <= PEAK_REACH and signal[i] <= top:
                    valley, i = min(valley, signal[i]), i + way
                base = max(base, valley)
            prominences[peak] = top - base


def _sharpest(jerk_mps3: Floats, start: int, stop: int) -> int:
    return start + int(jerk_mps3[start:stop].argmax())
