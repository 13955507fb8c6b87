"""Postural sway: the measures of Prieto et al. 1996, taken from acceleration as in ISway (Mancini et al. 2012).

A trace has one row per sample and two level axes. docs/reference/measures.md gives each formula.
"""

import numpy as np

from edge.signal.body import unit
from edge.signal.butterworth import zero_phase
from protocols.samples import RATE_HZ, Floats, samples_in

TOP_HZ = 3.5  # Sway lies below, and a parkinsonian rest tremor above.
BOTTOM_HZ = 0.15  # A trial holds too few cycles of anything slower to give its spectrum or its integral.
EDGE = samples_in(1.0)  # Left out at each end, where a last step or a press of the sensor's button would outweigh sway.
SEGMENT = samples_in(8.0)  # All of the shortest stance, so that the spectrum is as sharp for any length.
CHI_SQUARED_95 = -2 * np.log(0.05)  # With two degrees of freedom.
Z_95 = 1.645  # One-sided.
NO_SWAY_MPS2 = 1e-9  # Rounding error, which has no frequency.

_BIN_HZ = 0.1
_PADDED = round(RATE_HZ / _BIN_HZ)
_BINS = np.arange(round(BOTTOM_HZ / _BIN_HZ + 0.5), round(TOP_HZ / _BIN_HZ) + 1)
_HANN = np.hanning(SEGMENT + 1)[:-1]
_ANGLES = np.linspace(0, np.pi, 32, endpoint=False)  # The widest of these is within 0.13% of the true range.
_DIRECTIONS = np.column_stack((np.cos(_ANGLES), np.sin(_ANGLES)))


def level_trace(acc_mps2: Floats, forward: Floats | None) -> Floats:
    """Ahead and to the left, or along any two level axes if `forward` is unknown.

    This is the tilt correction of Moe-Nilssen 1998: someone who stays in one place has no mean acceleration, so the
    mean is gravity. It is done as one rotation, which holds for any mounting.
    """
    up = unit(acc_mps2[EDGE:-EDGE].mean(axis=0))
    left = unit(np.cross(up, np.eye(3)[np.abs(up).argmin()] if forward is None else forward))
    trace = zero_phase(acc_mps2 @ np.column_stack((np.cross(left, up), left)), TOP_HZ)[EDGE:-EDGE]
    centred: Floats = trace - trace.mean(axis=0)
    return centred


def extent(trace: Floats) -> dict[str, float]:
    """How far the trace strays."""
    distance = np.hypot(*trace.T)
    variances, axes = np.linalg.eigh(trace.T @ trace / len(trace))
    minor, major = np.sqrt(np.maximum(variances, 0.0))
    return {
        "sway_rms_mps2": np.hypot(major, minor),
        "sway_mean_distance_mps2": distance.mean(),
        "sway_range_mps2": np.ptp(_DIRECTIONS @ axes.T @ trace.T, axis=1).max(),
        "sway_major_rms_mps2": major,
        "sway_minor_rms_mps2": minor,
        "ellipse_area_m2ps4": np.pi * CHI_SQUARED_95 * major * minor,
        "circle_area_m2ps4": np.pi * (distance.mean() + Z_95 * distance.std()) ** 2,
    }


def by_direction(trace: Floats) -> dict[str, float]:
    """For a trace whose axes are ahead and to the left."""
    ahead, left = trace.T
    return {
        "sway_forward_rms_mps2": ahead.std(),
        "sway_sideways_rms_mps2": left.std(),
        "sway_forward_range_mps2": np.ptp(ahead),
        "sway_sideways_range_mps2": np.ptp(left),
    }


def motion(trace: Floats) -> dict[str, float]:
    """How much the trace moves."""
    duration_s = (len(trace) - 1) / RATE_HZ
    x, y = trace.T
    moves = np.hypot(np.diff(x), np.diff(y))
    path, jerk = moves.sum(), moves @ moves * RATE_HZ / 2
    distance = np.hypot(x, y).mean()
    velocity_mps = zero_phase(np.cumsum(trace, axis=0) / RATE_HZ, BOTTOM_HZ, high_pass=True)
    return {
        "sway_path_mps2": path,
        "sway_path_rate_mps3": path / duration_s,
        "sway_jerk_m2ps5": jerk,
        "sway_jerk_rate_m2ps6": jerk / duration_s,
        "sway_mean_velocity_mps": np.hypot(*velocity_mps.T).mean(),
        "sway_area_m2ps5": np.abs(x[1:] * y[:-1] - x[:-1] * y[1:]).sum() / 2 / duration_s,
        "sway_mean_frequency_hz": path / duration_s / (2 * np.pi * distance) if distance > NO_SWAY_MPS2 else np.nan,
    }


def frequencies(trace: Floats) -> dict[str, float]:
    """From the sum of the two axes' spectra, which is the same whichever two they are."""
    power = _welch(trace)
    total = power.sum()
    hz = _BINS * _BIN_HZ
    share = power / total if total > NO_SWAY_MPS2**2 else np.full_like(power, np.nan)
    edges_hz = np.append(hz, hz[-1] + _BIN_HZ) - _BIN_HZ / 2
    f50_hz, f95_hz = np.interp((0.5, 0.95), np.append(0.0, np.cumsum(share)), edges_hz)
    mean_hz, centroid_hz = share @ hz, np.sqrt(share @ hz**2)
    return {
        "sway_power_m2ps4": total,
        "sway_f50_hz": f50_hz,
        "sway_f95_hz": f95_hz,
        "sway_centroid_hz": centroid_hz,
        "sway_dispersion": np.sqrt(np.maximum(1 - (mean_hz / centroid_hz) ** 2, 0.0)),
    }


def _welch(trace: Floats) -> Floats:
    """The power in each of `_BINS`. Segments overlap by half or a little more, so that they reach both ends."""
    spare = len(trace) - SEGMENT
    starts = np.linspace(0, spare, 1 + int(np.ceil(2 * spare / SEGMENT))).round().astype(int)
    segments = np.array([trace[start : start + SEGMENT].T for start in starts])
    spectra = np.fft.rfft((segments - segments.mean(axis=2, keepdims=True)) * _HANN, _PADDED)[..., _BINS]
    power: Floats = (np.abs(spectra) ** 2).sum(axis=1).mean(axis=0) * 2 / (_PADDED * (_HANN @ _HANN))
    return power
