"""How a wrist's acceleration and rotation go together in each band, and the forearm's axes that this reveals."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge.features.frames import frame_spectra
from protocols.samples import ACC, GYR, RATE_HZ, Floats

FRAME, FRAME_STEP = 128, 32  # Samples. Bins are 0.78 Hz apart.
EDGES = (1, 2, 3, 4, 6, 8, 10, 13, 16, 20)  # Bins. Above 15 Hz, sensors and their rates differ more than tasks do.
BANDS_HZ = tuple((low + high - 1) / 2 * RATE_HZ / FRAME for low, high in pairwise(EDGES))
VOLUNTARY = slice(3)  # The bands below 3 Hz, which tremor leaves alone.
TREMBLING = slice(2, None)  # The bands from 2 Hz, where a limb shakes about its joints.
CALM_EXPONENT = 1.5  # Above 1, a frame with a jolt counts for less than a calm one, despite its power.
FLOOR = 1e-9  # Of power: far below any sensor's noise. It keeps logarithms and ratios finite.

_TAPER = np.hanning(FRAME + 2)[1:-1] / FRAME
_BINS = slice(EDGES[0], EDGES[-1])
_BAND_STARTS = np.subtract(EDGES[:-1], EDGES[0])
_DPS_TO_RADPS2 = 2j * np.pi * np.radians(np.fft.rfftfreq(FRAME, 1 / RATE_HZ)[_BINS])


class Spectra(NamedTuple):
    cross: NDArray[np.complex128]
    """Shape (bands, 6, 6): the cross-power of linear, then angular, acceleration."""
    frames: Floats
    """Shape (frames, bands, 2): the logarithm of each one's power."""


def spectra(motion: Floats) -> Spectra:
    """From (n, 6): `ACC` without gravity, then `GYR`."""
    lines = frame_spectra(motion.T, _TAPER, FRAME_STEP)[..., _BINS]
    lines[GYR] *= _DPS_TO_RADPS2
    power = np.add.reduceat(lines.real**2 + lines.imag**2, _BAND_STARTS, axis=2)
    levels = np.log(np.stack((power[ACC].sum(axis=0), power[GYR].sum(axis=0)), axis=2) + FLOOR)
    loudness = levels.mean(axis=(1, 2))
    weights = np.exp(-CALM_EXPONENT * np.maximum(loudness - np.median(loudness), 0))
    weighted = lines.transpose(2, 0, 1) * np.sqrt(weights / weights.sum())
    cross = np.add.reduceat(weighted @ weighted.conj().transpose(0, 2, 1), _BAND_STARTS, axis=0)
    return Spectra(np.asarray(cross + FLOOR * np.eye(6), complex), levels)


def lever(coupling: Floats) -> Floats:
    """At a distance r from a joint, acceleration is angular acceleration crossed with r. This lies along that r."""
    skew = coupling - coupling.swapaxes(-1, -2)
    return skew[..., (1, 2, 0), (2, 0, 1)]


def limb_axes(shares: Floats) -> Floats:
    """Rows: along the forearm, across the wrist, and through it. `shares` is `cross`, each sensor's power made 1.

    A forearm rolls more easily than it swings, and hardly moves along its length. Rolling carries the sensor sideways.
    """
    mean = shares[TREMBLING].mean(axis=0)
    along = np.linalg.eigh(mean[GYR, GYR] - mean[ACC, ACC] / 2)[1][:, -1]
    across = mean[ACC, GYR] @ along
    across -= along * (along @ across)
    across /= np.linalg.norm(across) + FLOOR
    return np.array([along, across, np.cross(along, across)])
