"""The paper's statistical, wavelet and sway features. Every signal here has a mean of zero."""

import numpy as np
from numba import njit

from edge.features import amplitude
from edge.features.kernel import Values, features
from edge.features.reductions import dot
from protocols.samples import Floats

CHI_SQUARED_95 = -2 * np.log(0.05)  # With two degrees of freedom.
NAMES = ("sd", "skewness", "kurtosis", "rms", "entropy_rate", "wavelet_bandwidth", "wavelet_entropy_rate")


def shape_features(x: Floats, resolution: float) -> dict[str, float]:
    found = amplitude.moments.named(x) | amplitude.magnitude.named(x)
    approximation, detail = (x[::2] + x[1::2]) / np.sqrt(2), (x[::2] - x[1::2]) / np.sqrt(2)  # One level of Haar's.
    found |= {
        "entropy_rate": entropy_bits(x, resolution),
        "wavelet_bandwidth": approximation @ approximation / (approximation @ approximation + detail @ detail),
        "wavelet_entropy_rate": entropy_bits(np.concatenate((approximation, detail)), resolution),
    }
    return {name: found[name] for name in NAMES}


def entropy_bits(x: Floats, resolution: float) -> float:
    """Of how often each rounded value occurs."""
    shares = np.unique(np.round(x / resolution), return_counts=True)[1] / len(x)
    return float(shares @ np.log2(1 / shares))


@njit(cache=True)
def _covariance(x: Floats, y: Floats) -> float:
    return dot(x, y) / (len(x) - 1)


@features("correlation_major_vertical", "correlation_minor_vertical")
def correlations(major: Floats, minor: Floats, vertical: Floats) -> Values:
    """At zero lag, and unsigned, as the level axes are. Those two are chosen so as not to correlate."""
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
    """Of the ellipse that holds 95% of the angular velocities in each plane, in (°/s)²."""
    return _ellipse_area(major, minor), _ellipse_area(major, vertical), _ellipse_area(minor, vertical)
