"""The 13 features of the hand-task paper (sections 2.3 and 2.4), for each half of a recording's central 5 s.

Names are `<sensor>_<norm, x, y or z>.paper_<feature>_<half>`, such as `gyr_norm.paper_sample_entropy_2`. Only those of
a `norm`, the vector's length, are the same however the sensor is worn. Departures are in docs/reference/studies.md.
"""

from collections.abc import Collection
from functools import cache
from math import inf, log
from typing import Protocol

import numpy as np
from numba import njit

from edge.features.complexity import MATCH_TOLERANCE_SD, template_matches
from edge.features.frames import frame_spectra, hann
from protocols.samples import RATE_HZ, Floats

PAPER_RATE_HZ = 50
CUTOFF_HZ = 20.0
HALF = 125  # Samples: 2.5 s.
WELCH_SEGMENT = 64  # Samples. The longest power of two of which a half holds more than one.
WELCH_STEP = 30  # Samples. Three segments then cover the half, and overlap by about half.
WELCH_POINTS = 250  # Zero-padded, for bins 0.2 Hz apart.
TOP_HZ = 10.0
ROUNDING_SHARE = 1e-9  # A spread this small beside the signal's size is the filter's rounding: the signal is flat.

SENSORS = ("acc", "gyr")
CHANNELS = ("norm", "x", "y", "z")
FEATURES = (
    *("rms", "range", "mean", "variance", "skewness", "kurtosis"),
    *("dominant_hz", "dominant_share", "psd_mean", "psd_sd", "psd_skewness", "psd_kurtosis"),
    "sample_entropy",
)


class Motion(Protocol):
    """Acceleration and angular velocity, each (n, 3) at 100 Hz, or None for a sensor that is absent."""

    @property
    def acc_mps2(self) -> Floats | None: ...
    @property
    def gyr_dps(self) -> Floats | None: ...


def paper_feature_names(sensors: Collection[str] = SENSORS, channels: Collection[str] = CHANNELS) -> list[str]:
    return [name for sensor in sensors for channel in channels for name in _names(sensor, channel)]


def paper_features(motion: Motion, wanted: Collection[str] | None = None) -> dict[str, float]:
    """Return every feature by name, or only those `wanted`. They are NaN for an absent sensor, or under 5 s."""
    return sensor_features("acc", motion.acc_mps2, wanted) | sensor_features("gyr", motion.gyr_dps, wanted)


def sensor_features(sensor: str, vectors: Floats | None, wanted: Collection[str] | None = None) -> dict[str, float]:
    """Return the features of one three-axis sensor, given as (n, 3) at 100 Hz, or only those `wanted`."""
    found: dict[str, float] = {}
    for channel in CHANNELS:
        names = _names(sensor, channel)
        if wanted is None or any(name in wanted for name in names):
            halves = None if vectors is None else central_halves(vectors, channel)
            values = np.full(len(names), np.nan) if halves is None else _thirteen(halves).ravel()
            found |= zip(names, np.where(np.isfinite(values), values, np.nan).tolist(), strict=True)
    return found if wanted is None else {name: value for name, value in found.items() if name in wanted}


def central_halves(vectors: Floats, channel: str) -> Floats | None:
    """Return one channel's central 5 s at 50 Hz, filtered forward only, as (2, `HALF`). None if it is too short."""
    slow = vectors[:: round(RATE_HZ / PAPER_RATE_HZ)]
    if len(slow) < 2 * HALF:
        return None
    series = np.linalg.norm(slow, axis=1) if channel == "norm" else slow[:, "xyz".index(channel)]
    start = len(slow) // 2 - HALF
    filtered = np.array(series[: start + 2 * HALF], float)
    _filter_in_place(_third_order(), filtered)
    return filtered[start:].reshape(2, HALF)


@cache
def _names(sensor: str, channel: str) -> tuple[str, ...]:
    return tuple(f"{sensor}_{channel}.paper_{feature}_{half}" for half in (1, 2) for feature in FEATURES)


@cache
def _third_order() -> Floats:
    """A Butterworth low-pass by the bilinear transform: its real pole, then its pair."""
    w = np.tan(np.pi * CUTOFF_HZ / PAPER_RATE_HZ)
    real, pair = [w, w, 0, 1 + w, w - 1, 0], [w**2, 2 * w**2, w**2, 1 + w + w**2, 2 * (w**2 - 1), 1 - w + w**2]
    return np.array([np.divide(section, section[3]) for section in (real, pair)])


@njit(cache=True)
def _filter_in_place(sections: Floats, x: Floats) -> None:
    """Filter forward in transposed direct form II, starting as if `x[0]` had always been the input."""
    for k in range(len(sections)):
        b0, b1, b2, a1, a2 = sections[k, 0], sections[k, 1], sections[k, 2], sections[k, 4], sections[k, 5]
        steady = x[0] * (b0 + b1 + b2) / (1 + a1 + a2)
        next_term, later_term = steady - b0 * x[0], b2 * x[0] - a2 * steady
        for i in range(len(x)):
            out = b0 * x[i] + next_term
            next_term, later_term = b1 * x[i] - a1 * out + later_term, b2 * x[i] - a2 * out
            x[i] = out


def _thirteen(halves: Floats) -> Floats:
    """Return a row of `FEATURES` for each half. A flat half has no shape, so those features are NaN."""
    rms = np.sqrt(np.mean(halves**2, axis=1))
    shaped = np.where(halves.std(axis=1) > ROUNDING_SHARE * rms, 1.0, np.nan)
    density = _welch(halves)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean, variance, *shape = _moments(halves)
        psd_mean, psd_variance, *psd_shape = _moments(density)
        peak = density.argmax(axis=1) * PAPER_RATE_HZ / WELCH_POINTS, density.max(axis=1) / density.sum(axis=1)
    entropy = np.array([sample_entropy(half) for half in halves])
    in_time = rms, np.ptp(halves, axis=1), mean, variance, *(shape * shaped)
    in_frequency = *(peak * shaped), psd_mean, np.sqrt(psd_variance), *(psd_shape * shaped)
    return np.column_stack((*in_time, *in_frequency, entropy * shaped))


def _moments(rows: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Mean, variance, skewness and excess kurtosis."""
    mean = rows.mean(axis=1)
    centred = rows - mean[:, None]
    squares = centred * centred
    variance = squares.mean(axis=1)
    return mean, variance, (squares * centred).mean(1) / variance**1.5, (squares * squares).mean(1) / variance**2 - 3


def _welch(rows: Floats) -> Floats:
    """The one-sided power spectral density up to `TOP_HZ`, from Hann-windowed segments less their means."""
    window = hann(WELCH_SEGMENT)
    spectra = frame_spectra(rows, window, WELCH_STEP, WELCH_POINTS)
    bins = round(TOP_HZ * WELCH_POINTS / PAPER_RATE_HZ) + 1
    density: Floats = 2 * np.mean(np.abs(spectra[..., :bins]) ** 2, axis=1) / (PAPER_RATE_HZ * window @ window)
    density[:, 0] /= 2
    return density


def sample_entropy(x: Floats) -> float:
    """Return the sample entropy. If no triples match, one is counted, so that irregular signals still have a value."""
    pairs, triples = template_matches(np.ascontiguousarray(x), MATCH_TOLERANCE_SD * float(x.std()))
    return log(pairs / max(triples, 1)) if pairs else -inf
