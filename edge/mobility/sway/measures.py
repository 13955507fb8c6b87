"""Postural sway: the measures of Prieto et al. 1996, taken from acceleration as in ISway (Mancini et al. 2012).

A trace has one row per sample and two level axes. docs/reference/measures.md gives each formula.
"""

from itertools import accumulate
from math import atan2, ceil, hypot, log, nan, pi, sqrt

import numpy as np

from edge.signal.body import UPWARD, in_body_axes, integral, unit
from edge.signal.butterworth import zero_phase
from protocols.samples import RATE_HZ, Floats, samples_in

TOP_HZ = 3.5  # Sway lies below, and a parkinsonian rest tremor above.
BOTTOM_HZ = 0.15  # A trial holds too few cycles of anything slower to give its spectrum or its integral.
EDGE = samples_in(1.0)  # Left out at each end, where a last step or a press of the sensor's button would outweigh sway.
SEGMENT = samples_in(8.0)  # All of the shortest stance, so that the spectrum is as sharp for any length.
CHI_SQUARED_95 = -2 * log(0.05)  # With two degrees of freedom.
Z_95 = 1.645  # One-sided.
NO_SWAY_MPS2 = 1e-9  # Rounding error, which has no frequency.

_BIN_HZ = 0.1
_PADDED = round(RATE_HZ / _BIN_HZ)
_BINS = np.arange(round(BOTTOM_HZ / _BIN_HZ + 0.5), round(TOP_HZ / _BIN_HZ) + 1)
_HZ = _BINS.astype(np.float64) * _BIN_HZ
_EDGES_HZ = np.append(_HZ, _HZ[-1] + _BIN_HZ) - _BIN_HZ / 2
_HANN = np.hanning(SEGMENT + 1)[:-1]
_POWER_SCALE = 2 / (_PADDED * (_HANN**2).sum())
_ANGLES = np.linspace(0, np.pi, 32, endpoint=False)  # The widest of these is within 0.13% of the true range.


def level_trace(acc_mps2: Floats, forward: Floats | None) -> Floats:
    """Return the sway ahead and to the left, or along any two level axes if `forward` is unknown.

    This is the tilt correction of Moe-Nilssen 1998: someone who stays in one place has no mean acceleration, so the
    mean is gravity. It is done as one rotation, which holds for any mounting.
    """
    up = unit(acc_mps2[EDGE:-EDGE].mean(axis=0))
    if forward is None:
        forward = np.eye(3)[np.abs(up).argmin()]
    level_mps2 = in_body_axes(acc_mps2, np.broadcast_to(up, acc_mps2.shape), forward)[:, :UPWARD]
    trace = zero_phase(level_mps2, TOP_HZ)[EDGE:-EDGE]
    centred: Floats = trace - trace.mean(axis=0)
    return centred


def extent(trace: Floats) -> dict[str, float]:
    """How far the trace strays."""
    x, y = np.ascontiguousarray(trace.T)
    xx, yy, xy = (float(a @ b) / len(x) for a, b in ((x, x), (y, y), (x, y)))
    # The axes of the ellipse are the eigenvectors of that covariance.
    half_difference, major_angle = hypot((xx - yy) / 2, xy), atan2(2 * xy, xx - yy) / 2
    major, minor = sqrt((xx + yy) / 2 + half_difference), sqrt(max((xx + yy) / 2 - half_difference, 0.0))
    distance = float(_lengths(x, y).mean())
    return {
        "sway_rms_mps2": sqrt(xx + yy),
        "sway_mean_distance_mps2": distance,
        "sway_range_mps2": _widest(x, y, major_angle),
        "sway_major_rms_mps2": major,
        "sway_minor_rms_mps2": minor,
        "ellipse_area_m2ps4": pi * CHI_SQUARED_95 * major * minor,
        "circle_area_m2ps4": pi * (distance + Z_95 * sqrt(max(xx + yy - distance**2, 0.0))) ** 2,
    }


def _lengths(x: Floats, y: Floats) -> Floats:
    lengths: Floats = np.sqrt(x * x + y * y)  # Several times as fast as np.hypot.
    return lengths


def _widest(x: Floats, y: Floats, first_angle: float) -> float:
    angles = first_angle + _ANGLES
    along = np.array((np.cos(angles), np.sin(angles))).T @ np.array((x, y))
    return float((along.max(axis=1) - along.min(axis=1)).max())


def by_direction(trace: Floats) -> dict[str, float]:
    """How far a trace strays along each axis, when those are ahead and to the left."""
    ahead, left = np.ascontiguousarray(trace.T)
    return {
        "sway_forward_rms_mps2": sqrt(ahead @ ahead / len(ahead)),
        "sway_sideways_rms_mps2": sqrt(left @ left / len(left)),
        "sway_forward_range_mps2": ahead.max() - ahead.min(),
        "sway_sideways_range_mps2": left.max() - left.min(),
    }


def motion(trace: Floats) -> dict[str, float]:
    """How much the trace moves."""
    duration_s = (len(trace) - 1) / RATE_HZ
    x, y = np.ascontiguousarray(trace.T)
    moves = _lengths(x[1:] - x[:-1], y[1:] - y[:-1])
    path, jerk = float(moves.sum()), float(moves @ moves) * RATE_HZ / 2
    distance = float(_lengths(x, y).mean())
    speed_mps = _lengths(*zero_phase(integral(trace), BOTTOM_HZ, high_pass=True).T)
    return {
        "sway_path_mps2": path,
        "sway_path_rate_mps3": path / duration_s,
        "sway_jerk_m2ps5": jerk,
        "sway_jerk_rate_m2ps6": jerk / duration_s,
        "sway_mean_velocity_mps": speed_mps.mean(),
        "sway_area_m2ps5": np.abs(x[1:] * y[:-1] - x[:-1] * y[1:]).mean() * RATE_HZ / 2,
        "sway_mean_frequency_hz": path / duration_s / (2 * pi * distance) if distance > NO_SWAY_MPS2 else nan,
    }


def frequencies(trace: Floats) -> dict[str, float]:
    """Measure the sum of the two axes' spectra, which is the same whichever two they are."""
    power = _welch(trace)
    total = power.sum()
    share = power / total if total > NO_SWAY_MPS2**2 else np.full_like(power, nan)
    f50_hz, f95_hz = np.interp((0.5, 0.95), [0.0, *accumulate(share.tolist())], _EDGES_HZ).tolist()
    mean_hz, centroid_hz = float(share @ _HZ), sqrt(share @ _HZ**2)
    return {
        "sway_power_m2ps4": total,
        "sway_f50_hz": f50_hz,
        "sway_f95_hz": f95_hz,
        "sway_centroid_hz": centroid_hz,
        "sway_dispersion": sqrt(max(1 - (mean_hz / centroid_hz) ** 2, 0.0)),
    }


def _welch(trace: Floats) -> Floats:
    """The power in each of `_BINS`. Segments overlap by half or a little more, so that they reach both ends."""
    spare = len(trace) - SEGMENT
    hops = ceil(2 * spare / SEGMENT)
    starts = [round(k * (spare / max(hops, 1))) for k in range(hops + 1)]
    segments = np.vstack([trace[start : start + SEGMENT].T for start in starts])
    spectra = np.fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * _HANN, _PADDED)[:, _BINS]
    power: Floats = (spectra.real**2 + spectra.imag**2).sum(axis=0) * (_POWER_SCALE / len(starts))
    return power
