"""A closed segment in the wearer's own axes: up from gravity, forward from the way the wearer moves."""

import numpy as np
from numba import njit

from edge.signal.butterworth import zero_phase
from edge.signal.ring import UP
from protocols.samples import ACC, Floats

AHEAD, LEFT, UPWARD = range(3)

LEAN_CUTOFF_HZ = 1.0  # Without a gyroscope, slower changes of acceleration are taken as tilt and faster ones as steps.

_ACC, _UP = ACC.start, UP.start


def dot(a: Floats, b: Floats) -> Floats:
    """The dot product of each pair of rows."""
    products: Floats = np.einsum("...i,...i->...", a, b)
    return products


def unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.sqrt(dot(vectors, vectors)), 1e-12)[..., None]


def angle_deg(a: Floats, b: Floats) -> Floats:
    """Between unit vectors."""
    return np.degrees(np.arccos(np.clip(dot(a, b), -1.0, 1.0)))


def widest_angle_deg(directions: Floats) -> float:
    """Between the two unit vectors that lie furthest apart, exactly so for a movement in one plane."""
    extreme = directions[np.argmin(directions @ directions[0])]
    return float(angle_deg(directions, extreme).max())


def up_vectors(rows: Floats, *, has_gyr: bool) -> Floats:
    """Up at each of these ring rows, with no lag."""
    return rows[:, UP] if has_gyr else unit(zero_phase(rows[:, ACC], LEAN_CUTOFF_HZ, order=2))


@njit(cache=True)
def acc_and_up(rows: Floats) -> tuple[Floats, Floats]:
    """Of these ring rows, stored column by column, so that a kernel can take several samples at once."""
    acc_mps2, up = np.empty((3, len(rows))).T, np.empty((3, len(rows))).T
    for i in range(len(rows)):
        for axis in range(3):
            acc_mps2[i, axis], up[i, axis] = rows[i, _ACC + axis], rows[i, _UP + axis]
    return acc_mps2, up


@njit(cache=True, error_model="numpy")
def in_body_axes(vectors: Floats, up: Floats, forward: Floats) -> Floats:
    """Columns `AHEAD`, `LEFT` and `UPWARD`. Ahead is `forward` made level at each sample, so a lean is taken out."""
    out = np.empty((3, len(vectors))).T
    fx, fy, fz = forward[0], forward[1], forward[2]
    for i in range(len(vectors)):
        x, y, z, ux, uy, uz = vectors[i, 0], vectors[i, 1], vectors[i, 2], up[i, 0], up[i, 1], up[i, 2]
        lx, ly, lz = uy * fz - uz * fy, uz * fx - ux * fz, ux * fy - uy * fx
        scale = 1 / max(np.sqrt(lx * lx + ly * ly + lz * lz), 1e-12)
        out[i, AHEAD] = (x * (ly * uz - lz * uy) + y * (lz * ux - lx * uz) + z * (lx * uy - ly * ux)) * scale
        out[i, LEFT] = (x * lx + y * ly + z * lz) * scale
        out[i, UPWARD] = x * ux + y * uy + z * uz
    return out
