"""Features of the three axes of acceleration together (Dimitrov 2022, tables 4.4 and 4.5)."""

import numpy as np

from edge.features.kernel import Values, features
from edge.features.views import CENTRED, PASSBAND_AMPLITUDES
from protocols.samples import Floats


@features("signal_magnitude_area", "resultant_mean", "resultant_rms", "resultant_range", of=CENTRED)
def resultant(x: Floats, y: Floats, z: Floats) -> Values:
    area = total = squares = high = 0.0
    low = np.inf
    for i in range(len(x)):
        size = np.sqrt(x[i] ** 2 + y[i] ** 2 + z[i] ** 2)
        area += abs(x[i]) + abs(y[i]) + abs(z[i])
        total, squares, low, high = total + size, squares + size**2, min(low, size), max(high, size)
    return area / len(x), total / len(x), np.sqrt(squares / len(x)), high - low


@features("dft_resultant_mean", of=PASSBAND_AMPLITUDES)
def dft_resultant(x: Floats, y: Floats, z: Floats) -> Values:
    total = 0.0
    for k in range(len(x)):
        total += np.sqrt(x[k] ** 2 + y[k] ** 2 + z[k] ** 2)
    return (total / len(x),)


KERNELS = (resultant, dft_resultant)
