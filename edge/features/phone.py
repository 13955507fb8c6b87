"""The gait and sway features of Abujrida et al. 2020, on five-second windows. docs/reference/features.md defines them.

Names are `phone_acc.<feature>` and `phone_gyr.<feature>`. They are no part of the catalogue: only a model, or the
study that trains one, has them computed.
"""

from collections.abc import Callable, Collection, Mapping

import numpy as np
from numba import njit
from numpy.typing import NDArray

from edge.features import amplitude, spectral
from edge.features.kernel import Values, features
from edge.features.reductions import dot
from edge.features.views import HZ, POWER, centre, spectrum
from protocols.samples import RATE_HZ, Floats, samples_in

WINDOW = samples_in(5.0)
SMOOTHING = 5  # Samples in the paper's moving average.
# The paper's entropy counts distinct values, so they are rounded: to steps well above a phone's noise, in m/s² and °/s.
RESOLUTION = {"acc": 0.1, "gyr": 1.0}
AXES = {"acc": ("acc_major", "acc_minor", "acc_v"), "gyr": ("gyr_major", "gyr_minor", "gyr_yaw")}

CHI_SQUARED_95 = -2 * np.log(0.05)  # With two degrees of freedom.
SHAPE_NAMES = ("sd", "skewness", "kurtosis", "rms", "entropy_rate", "wavelet_bandwidth", "wavelet_entropy_rate")

WELCH_SEGMENT = 200  # Samples. Four of them, overlapping by half, cover a window, and each holds a stride.
BAND_HZ = (0.5, 3.0)
SPECTRAL_NAMES = (
    *("average_power", "peak_ratio_welch", "peak_ratio_fft", "peak_ratio_dct", "signal_to_noise_db", "band_energy"),
    *("peak_frequency_hz", "peak_power", "spectral_centroid_hz", "bandwidth_hz2"),
)

Peaks = NDArray[np.intp]

# The paper sets neither limit. Without them a heel strike's ringing counts as steps, and so does the noise of sitting.
MIN_STEP = samples_in(0.35)  # 170 steps a minute is running.
MIN_PEAK_MPS2 = 0.3  # Above breathing and fidgeting, and below a shuffling step.
HARMONICS = 20  # As in Menz et al. 2003.


def phone_features(
    vectors: Mapping[str, Floats], in_body_axes: Callable[[int, int], Mapping[str, Floats]], wanted: Collection[str]
) -> dict[str, float]:
    """Return each `wanted` feature as its mean over the windows in which it is defined, or else NaN.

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
        rows.append({f"phone_{key}.windowed_band_energy": windowed_energy(x) for key, x in lengths.items()})
    known = {name: [row[name] for row in rows if np.isfinite(row.get(name, np.nan))] for name in wanted}
    return {name: float(np.mean(values)) if values else np.nan for name, values in known.items()}


def window_features(vectors: Mapping[str, Floats], axes: Mapping[str, Floats]) -> dict[str, float]:
    """Return the features of one window by name. An undefined one is not finite."""
    lengths = {sensor: smooth_length(each) for sensor, each in vectors.items()}
    peaks = step_peaks(lengths["acc"]) if "acc" in lengths else np.empty(0, np.intp)
    found: dict[str, float] = {}
    for sensor, x in lengths.items():
        noise = centre(np.linalg.norm(vectors[sensor], axis=1)) - x
        smooth_axes = [centre(smoothed(axes[name])) for name in AXES[sensor]]
        with np.errstate(invalid="ignore", divide="ignore"):
            own = shape_features(x, RESOLUTION[sensor]) | spectral_features(x, noise)
        own |= by_step.named(x, peaks) | correlations.named(*smooth_axes)
        own |= timing.named(peaks, len(x)) if sensor == "acc" else sway_areas.named(*smooth_axes)
        found |= {f"phone_{sensor}.{name}": value for name, value in own.items()}
    return found


def smooth_length(vectors: Floats) -> Floats:
    """The paper's MagNG: the length of the smoothed vector, less its mean."""
    return centre(np.linalg.norm([smoothed(axis) for axis in vectors.T], axis=0))


def smoothed(x: Floats) -> Floats:
    """A centred moving average, over fewer samples at the ends."""
    ones = np.ones(SMOOTHING)
    return np.convolve(x, ones, "same") / np.convolve(np.ones(len(x)), ones, "same")


def shape_features(x: Floats, resolution: float) -> dict[str, float]:
    """Return the statistical and wavelet features of a centred signal. Entropies round it to `resolution`."""
    found = amplitude.moments.named(x) | amplitude.magnitude.named(x)
    approximation, detail = (x[::2] + x[1::2]) / np.sqrt(2), (x[::2] - x[1::2]) / np.sqrt(2)  # One level of Haar's.
    found |= {
        "entropy_rate": entropy_bits(x, resolution),
        "wavelet_bandwidth": approximation @ approximation / (approximation @ approximation + detail @ detail),
        "wavelet_entropy_rate": entropy_bits(np.concatenate((approximation, detail)), resolution),
    }
    return {name: found[name] for name in SHAPE_NAMES}


def entropy_bits(x: Floats, resolution: float) -> float:
    """The entropy of the signal's values, rounded to `resolution`."""
    shares = np.unique(np.round(x / resolution), return_counts=True)[1] / len(x)
    return float(shares @ np.log2(1 / shares))


@njit(cache=True)
def _covariance(x: Floats, y: Floats) -> float:
    return dot(x, y) / (len(x) - 1)


@features("correlation_major_vertical", "correlation_minor_vertical")
def correlations(major: Floats, minor: Floats, vertical: Floats) -> Values:
    """The unsigned correlation of each level axis with the vertical. The level axes are uncorrelated by design."""
    variance = _covariance(vertical, vertical)
    return (
        abs(_covariance(major, vertical)) / np.sqrt(_covariance(major, major) * variance),
        abs(_covariance(minor, vertical)) / np.sqrt(_covariance(minor, minor) * variance),
    )


@njit(cache=True)
def _ellipse_area(x: Floats, y: Floats) -> float:
    """π·A·B, where each semi-axis is √(χ² times an eigenvalue of the covariance)."""
    determinant = _covariance(x, x) * _covariance(y, y) - _covariance(x, y) ** 2
    return float(np.pi * CHI_SQUARED_95 * np.sqrt(max(determinant, 0.0)))


@features("sway_area_level", "sway_area_major_vertical", "sway_area_minor_vertical")
def sway_areas(major: Floats, minor: Floats, vertical: Floats) -> Values:
    """The area of the ellipse that holds 95% of the angular velocities in each plane, in (°/s)²."""
    return _ellipse_area(major, minor), _ellipse_area(major, vertical), _ellipse_area(minor, vertical)


def spectral_features(x: Floats, noise: Floats) -> dict[str, float]:
    """Return the frequency-domain features of a centred signal. `noise` is what smoothing took out of `x`."""
    bins = spectrum(x)
    peak = spectral.spectral_peak.named(bins)
    weighted = spectral.spectral_moments.named(np.array([bins[HZ], bins[POWER] ** 2]))  # The paper squares the power.
    untapered = 2 * np.abs(np.fft.rfft(x) / len(x)) ** 2
    starts = range(0, len(x) - WELCH_SEGMENT + 1, WELCH_SEGMENT // 2)
    welch = np.mean([spectrum(x[start : start + WELCH_SEGMENT])[POWER] for start in starts], axis=0)
    values = (
        bins[POWER].sum() / (RATE_HZ / 2),
        *(power.max() / power.mean() for power in (welch, untapered, _cosine_transform(x) ** 2)),
        10 * np.log10(x @ x / (noise @ noise)),
        _in_band(bins[HZ], untapered),
        *(peak["peak_frequency_hz"], peak["peak_power"]),
        *(weighted["mean_frequency_hz"], weighted["frequency_variance"]),
    )
    return dict(zip(SPECTRAL_NAMES, map(float, values), strict=True))


def windowed_energy(x: Floats) -> float:
    hz, power = spectrum(x)
    return _in_band(hz, power)


def _in_band(hz: Floats, power: Floats) -> float:
    return float(power[(hz >= BAND_HZ[0]) & (hz <= BAND_HZ[1])].sum())


def _cosine_transform(x: Floats) -> Floats:
    """The DCT-II, to within a factor, from a padded DFT."""
    count = len(x)
    turned: Floats = (np.fft.rfft(x, 2 * count)[:count] * np.exp(-0.5j * np.pi * np.arange(count) / count)).real
    return turned


@njit(cache=True)
def step_peaks(x: Floats) -> Peaks:
    """Find the paper's steps: peaks of a centred signal over one standard deviation. Of two too close, the higher.

    They are cruder than the steps of a `walk` event.
    """
    height = max(x.std(), MIN_PEAK_MPS2)
    is_step = np.zeros(len(x), np.bool_)
    left = np.zeros(len(x))
    for i in range(1, len(x) - 1):
        if x[i] > height and x[i - 1] < x[i] >= x[i + 1]:
            left[i] = x[i]
    while left.max() > 0:
        highest = np.argmax(left)
        is_step[highest] = True
        left[np.abs(np.arange(len(x)) - highest) < MIN_STEP] = 0.0
    return np.nonzero(is_step)[0]


@features("steps", "cadence_spm", "step_time_s", "step_time_variation", "step_length_index", "velocity_index")
def timing(peaks: Peaks, count: int) -> Values:
    """Step counts and times. The paper gives no unit for its step length, which depends only on the step time."""
    steps = float(len(peaks))
    cadence_spm = 60 * steps * RATE_HZ / count
    if steps < 2:
        return steps, cadence_spm, np.nan, np.nan, np.nan, np.nan
    intervals_s = (peaks[1:] - peaks[:-1]) / RATE_HZ
    step_s = intervals_s.mean()
    length = 0.084 / step_s + 1.89
    return steps, cadence_spm, step_s, intervals_s.std() / step_s if steps > 2 else np.nan, length, length / step_s


@features("min_max_difference", "harmonic_ratio")
def by_step(x: Floats, peaks: Peaks) -> Values:
    """The mean range within a step, and the mean over strides of the odd harmonics' amplitudes over the even."""
    ranges = ratios = 0.0
    for step in range(len(peaks) - 1):
        one = x[peaks[step] : peaks[step + 1]]
        ranges += one.max() - one.min()
    for step in range(len(peaks) - 2):
        stride = x[peaks[step] : peaks[step + 2]]
        amplitudes = np.zeros(2)
        for harmonic in range(1, HARMONICS + 1):
            total = 0j
            for i in range(len(stride)):
                total += stride[i] * np.exp(-2j * np.pi * harmonic * i / len(stride))
            amplitudes[harmonic % 2] += abs(total)
        ratios += amplitudes[1] / amplitudes[0]
    steps, strides = len(peaks) - 1, len(peaks) - 2
    return ranges / steps if steps > 0 else np.nan, ratios / strides if strides > 0 else np.nan


_OF_EITHER = (*SHAPE_NAMES, *SPECTRAL_NAMES, *by_step.names, *correlations.names, "windowed_band_energy")
_FEATURES = {"acc": (*_OF_EITHER, *timing.names), "gyr": (*_OF_EITHER, *sway_areas.names)}
NAMES = tuple(f"phone_{sensor}.{feature}" for sensor, features in _FEATURES.items() for feature in features)
