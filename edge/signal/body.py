"""Vectors and signals in the wearer's own axes: up from gravity, forward from the way the wearer moves."""

import math

import numpy as np
from numba import njit

from edge.signal.butterworth import zero_phase
from edge.signal.ring import UP
from protocols.samples import ACC, RATE_HZ, Floats

AHEAD, LEFT, UPWARD = range(3)

LEAN_CUTOFF_HZ = 1.0  # Without a gyroscope, slower changes of acceleration are taken as tilt and faster ones as steps.


def dot(a: Floats, b: Floats) -> Floats:
    """The dot product of each pair of rows."""
    products: Floats = np.einsum("...i,...i->...", a, b)
    return products


def unit(vectors: Floats) -> Floats:
    """Scale each row to a length of one."""
    return vectors / np.maximum(np.sqrt(dot(vectors, vectors)), 1e-12)[..., None]


def angle_deg(a: Floats, b: Floats) -> Floats:
    """The angle between unit vectors."""
    return np.degrees(np.arccos(np.clip(dot(a, b), -1.0, 1.0)))


def widest_angle_deg(directions: Floats) -> float:
    """The angle between the two unit vectors that lie furthest apart. It is exact for a movement in one plane."""
    extreme = directions[np.argmin(directions @ directions[0])]
    return float(angle_deg(directions, extreme).max())


def up_vectors(rows: Floats, *, has_gyr: bool) -> Floats:
    """Up at each of these ring rows, with no lag."""
    return rows[:, UP] if has_gyr else unit(zero_phase(rows[:, ACC], LEAN_CUTOFF_HZ, order=2))


def major_axis(vectors: Floats) -> Floats:
    """The direction of most variance, signed so that the vectors are skewed along it."""
    centred = vectors - vectors.mean(axis=0)
    axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    return unit(axis if ((centred @ axis) ** 3).sum() >= 0 else -axis)


def integral(signal: Floats) -> Floats:
    """Integrate along the first axis over time in seconds, up to and including each sample."""
    summed = np.array(signal.T, np.float64, order="C", ndmin=2)
    _integrate_rows(summed)
    return summed.T.reshape(signal.shape)


@njit(cache=True)
def _integrate_rows(signals: Floats) -> None:
    """Four times as fast as `np.cumsum`, which reads each sum back from memory."""
    for row in range(len(signals)):
        total = 0.0
        for i in range(signals.shape[1]):
            total += signals[row, i]
            signals[row, i] = total * (1 / RATE_HZ)


def derivative(signal: Floats) -> Floats:
    """Differentiate along the first axis, per second, as `np.gradient` does. A lone sample gives zero."""
    if len(signal) < 2:
        return np.zeros_like(signal)
    rate = np.empty_like(signal)
    rate[1:-1] = (signal[2:] - signal[:-2]) * (RATE_HZ / 2)
    rate[0], rate[-1] = (signal[1] - signal[0]) * RATE_HZ, (signal[-1] - signal[-2]) * RATE_HZ
    return rate


@njit(cache=True, fastmath={"contract"})
def lagged_products(signal: Floats, first_lag: int, thinning: int, sums: Floats) -> None:
    """For each lag from `first_lag`, add `signal[i] * signal[i + lag]` to `sums`, over every `thinning`th i."""
    for i in range(0, len(signal) - first_lag, thinning):
        value = signal[i]
        for k in range(min(len(sums), len(signal) - first_lag - i)):
            sums[k] += value * signal[np.uintp(i + first_lag + k)]


def in_body_axes(vectors: Floats, up: Floats, forward: Floats) -> Floats:
    """Rotate each row into the columns `AHEAD`, `LEFT` and `UPWARD`.

    Ahead is `forward` made level at each sample, so a lean is taken out.
    """
    axes = np.array(vectors.T, order="C")
    _rotate_to_body(axes, np.ascontiguousarray(up.T), *forward.tolist())
    return axes.T


@njit(cache=True, error_model="numpy")
def _rotate_to_body(axes: Floats, up: Floats, fx: float, fy: float, fz: float) -> None:
    for i in range(axes.shape[1]):
        x, y, z, ux, uy, uz = axes[0, i], axes[1, i], axes[2, i], up[0, i], up[1, i], up[2, i]
        lx, ly, lz = uy * fz - uz * fy, uz * fx - ux * fz, ux * fy - uy * fx
        scale = 1 / max(math.sqrt(lx * lx + ly * ly + lz * lz), 1e-12)
        axes[AHEAD, i] = (x * (ly * uz - lz * uy) + y * (lz * ux - lx * uz) + z * (lx * uy - ly * ux)) * scale
        axes[LEFT, i] = (x * lx + y * ly + z * lz) * scale
        axes[UPWARD, i] = x * ux + y * uy + z * uz
