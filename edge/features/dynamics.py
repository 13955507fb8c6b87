"""Time-domain features of how a signal changes and repeats."""

import numpy as np

from edge.features.kernel import Values, features
from edge.features.reductions import dot
from edge.features.views import AUTOCORRELATION, CENTRED
from protocols.samples import RATE_HZ, Floats

LARGE_CHANGE_SD = 0.2  # Relative to the signal, since channels differ in unit.
ENVELOPE_PARTS = 5  # Odd, so that one part is the middle.
AR_ORDER = 4  # As in Khalil's dissertation, table A.3.


@features("waveform_length", "mean_abs_rate", "rms_rate", "max_fractal_length", "large_change_share", of=CENTRED)
def change(x: Floats) -> Values:
    steps = len(x) - 1
    limit = LARGE_CHANGE_SD * np.sqrt(dot(x, x) / steps)
    length = squares = large = 0.0
    for i in range(steps):
        step = abs(x[i + 1] - x[i])
        length += step
        squares += step**2
        large += step > limit
    return length, length / steps * RATE_HZ, np.sqrt(squares / steps) * RATE_HZ, np.log10(squares) / 2, large / steps


@features("mean_crossings_hz", "slope_changes_hz", of=CENTRED)
def reversals(x: Floats) -> Values:
    crossings = turns = 0
    for i in range(len(x) - 1):
        crossings += (x[i] > 0) != (x[i + 1] > 0)
    for i in range(len(x) - 2):
        turns += (x[i + 1] - x[i]) * (x[i + 1] - x[i + 2]) > 0
    return crossings * RATE_HZ / len(x), turns * RATE_HZ / len(x)


@features("quietest_sd", "loudest_sd", "middle_sd", of=CENTRED)
def envelope(x: Floats) -> Values:
    """The standard deviation in fifths of the signal, which tells sustained movement from a jolt of equal power."""
    size = len(x) // ENVELOPE_PARTS
    quietest, loudest, middle = np.inf, 0.0, 0.0
    for part in range(ENVELOPE_PARTS):
        own, total, squares = x[part * size :], 0.0, 0.0
        for i in range(size):
            total, squares = total + own[i], squares + own[i] ** 2
        sd = np.sqrt(max(0.0, squares - total**2 / size) / (size - 1))
        quietest, loudest = min(quietest, sd), max(loudest, sd)
        if part == ENVELOPE_PARTS // 2:
            middle = sd
    return quietest, loudest, middle


@features("teager_energy", of=CENTRED)
def teager_energy(x: Floats) -> Values:
    total = 0.0
    for i in range(1, len(x) - 1):
        total += x[i] ** 2 - x[i - 1] * x[i + 1]
    return (total / (len(x) - 2),)


@features("autoregression_1", "autoregression_2", "autoregression_3", "autoregression_4", of=AUTOCORRELATION)
def autoregression(sums: Floats) -> Values:
    """The Yule–Walker equations, solved by Levinson's recursion."""
    weights = np.zeros(AR_ORDER)
    error = sums[0]
    for order in range(AR_ORDER):
        unexplained = sums[order + 1]
        for k in range(order):
            unexplained -= weights[k] * sums[order - k]
        reflection = unexplained / error
        earlier = weights.copy()
        for k in range(order):
            weights[k] -= reflection * earlier[order - 1 - k]
        weights[order] = reflection
        error *= 1 - reflection**2
    return weights[0], weights[1], weights[2], weights[3]


@features("regularity", "period_s", of=AUTOCORRELATION)
def rhythm(sums: Floats) -> Values:
    """The highest peak of the autocorrelation after it has first fallen below zero."""
    best, fallen = 0, False
    for lag in range(1, len(sums) - 1):
        fallen |= sums[lag] < 0
        if fallen and sums[lag - 1] < sums[lag] >= sums[lag + 1] and (not best or sums[lag] > sums[best]):
            best = lag
    return (sums[best] / sums[0], best / RATE_HZ) if best else (np.nan, np.nan)


KERNELS = (change, reversals, envelope, teager_energy, autoregression, rhythm)
