"""The gait and sway features of Abujrida et al. 2020, on five-second windows. docs/reference/features.md defines them.

Names are `phone_acc.<feature>` and `phone_gyr.<feature>`. They are no part of the catalogue: only a model, or the
study that trains one, has them computed.
"""

from collections.abc import Callable, Collection, Mapping

import numpy as np

from edge.features.phone import shape, spectra, steps
from edge.features.views import centre
from protocols.samples import Floats, samples_in

WINDOW = samples_in(5.0)
SMOOTHING = 5  # Samples in the paper's moving average.
# The paper's entropy counts distinct values, so they are rounded: to steps well above a phone's noise, in m/s² and °/s.
RESOLUTION = {"acc": 0.1, "gyr": 1.0}
AXES = {"acc": ("acc_major", "acc_minor", "acc_v"), "gyr": ("gyr_major", "gyr_minor", "gyr_yaw")}

_OF_EITHER = (*shape.NAMES, *spectra.NAMES, *steps.by_step.names, *shape.correlations.names, "windowed_band_energy")
_FEATURES = {"acc": (*_OF_EITHER, *steps.timing.names), "gyr": (*_OF_EITHER, *shape.sway_areas.names)}
NAMES = tuple(f"phone_{sensor}.{feature}" for sensor, features in _FEATURES.items() for feature in features)


def phone_features(
    vectors: Mapping[str, Floats], in_body_axes: Callable[[int, int], Mapping[str, Floats]], wanted: Collection[str]
) -> dict[str, float]:
    """Each that is wanted, as its mean over the windows that have it, or else NaN.

    `vectors` has (n, 3) for whichever there are of `acc`, with gravity, and `gyr`. `in_body_axes` gives their `AXES`
    between two of those samples.
    """
    count = len(next(iter(vectors.values())))
    first = count % WINDOW // 2  # What is left over is shared between the start and the stop, the least steady parts.
    rows = []
    for start in range(first, count - WINDOW + 1, WINDOW):
        window = {sensor: each[start : start + WINDOW] for sensor, each in vectors.items()}
        rows.append(window_features(window, in_body_axes(start, start + WINDOW)))
    for start in range(first, count - WINDOW + 1, WINDOW // 2):
        lengths = {sensor: smooth_length(each[start : start + WINDOW]) for sensor, each in vectors.items()}
        rows.append({f"phone_{key}.windowed_band_energy": spectra.windowed_energy(x) for key, x in lengths.items()})
    known = {name: [row[name] for row in rows if np.isfinite(row.get(name, np.nan))] for name in wanted}
    return {name: float(np.mean(values)) if values else np.nan for name, values in known.items()}


def window_features(vectors: Mapping[str, Floats], axes: Mapping[str, Floats]) -> dict[str, float]:
    """Of one window. One that is undefined is not finite."""
    lengths = {sensor: smooth_length(each) for sensor, each in vectors.items()}
    peaks = steps.step_peaks(lengths["acc"]) if "acc" in lengths else np.empty(0, np.intp)
    found: dict[str, float] = {}
    for sensor, x in lengths.items():
        noise = centre(np.linalg.norm(vectors[sensor], axis=1)) - x
        smooth_axes = [centre(smoothed(axes[name])) for name in AXES[sensor]]
        with np.errstate(invalid="ignore", divide="ignore"):
            own = shape.shape_features(x, RESOLUTION[sensor]) | spectra.spectral_features(x, noise)
        own |= steps.by_step.named(x, peaks) | shape.correlations.named(*smooth_axes)
        own |= steps.timing.named(peaks, len(x)) if sensor == "acc" else shape.sway_areas.named(*smooth_axes)
        found |= {f"phone_{sensor}.{name}": value for name, value in own.items()}
    return found


def smooth_length(vectors: Floats) -> Floats:
    """The paper's MagNG: the length of the smoothed vector, less its mean."""
    return centre(np.linalg.norm([smoothed(axis) for axis in vectors.T], axis=0))


def smoothed(x: Floats) -> Floats:
    """A centred moving average, over fewer samples at the ends."""
    ones = np.ones(SMOOTHING)
    return np.convolve(x, ones, "same") / np.convolve(np.ones(len(x)), ones, "same")
