"""Features of two channels together."""

import numpy as np

from edge.features.kernel import Values, features
from edge.features.reductions import bin_at, extremes
from edge.features.views import CENTRED
from protocols.samples import Floats

MAX_LAG = 25  # Samples: half a step, within which one axis leads or follows another.
HISTOGRAM_BINS = 10


@features("cross_correlation", of=CENTRED)
def cross_correlation(x: Floats, y: Floats) -> Values:
    count = len(x)
    x_energy = y_energy = best = 0.0
    for i in range(count):
        x_energy, y_energy = x_energy + x[i] ** 2, y_energy + y[i] ** 2
    for lag in range(min(MAX_LAG, count - 1) + 1):
        x_later, y_later = x[lag:], y[lag:]
        x_leads = y_leads = 0.0
        for i in range(count - lag):
            x_leads, y_leads = x_leads + x[i] * y_later[i], y_leads + y[i] * x_later[i]
        best = max(best, abs(x_leads), abs(y_leads))
    return (best / np.sqrt(x_energy * y_energy),)


@features("mutual_information", "cross_entropy", of=CENTRED)
def shared_information(x: Floats, y: Floats) -> Values:
    (x_low, x_high), (y_low, y_high) = extremes(x), extremes(y)
    x_range, y_range = x_high - x_low, y_high - y_low
    if not (0 < x_range < np.inf and 0 < y_range < np.inf):
        return np.nan, np.nan
    count, bins = len(x), HISTOGRAM_BINS
    joint, in_x, in_y = np.zeros((bins, bins)), np.zeros(bins), np.zeros(bins)
    for i in range(count):
        row, column = bin_at((x[i] - x_low) / x_range * bins, bins), bin_at((y[i] - y_low) / y_range * bins, bins)
        joint[row, column] += 1
        in_x[row] += 1
        in_y[column] += 1
    mutual = cross = 0.0
    for row in range(bins):
        cross -= in_x[row] * np.log((in_y[row] + 1) / (count + bins))  # One more in each bin keeps it finite.
        for column in range(bins):
            if joint[row, column]:
                mutual += joint[row, column] * np.log(joint[row, column] * count / (in_x[row] * in_y[column]))
    return mutual / count, cross / count


KERNELS = (cross_correlation, shared_information)
