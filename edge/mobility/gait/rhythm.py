"""How evenly the trunk moves in steady walking, along each of the wearer's axes."""

from functools import lru_cache
from itertools import groupby, pairwise
from math import nan

import numpy as np

from edge.mobility.gait.cycle import Indices, Mask
from edge.signal.body import LEFT
from protocols.samples import RATE_HZ, Floats

AXES = ("forward", "sideways", "vertical")  # The columns of `in_body_axes`.
MIN_RUN_STEPS = 6  # Three strides, so that two of them overlap at a lag of one.
LAG_REACH = 0.25  # Of a step, on each side of the expected lag.
HARMONICS = 20  # As in Menz et al. 2003.
BANDS_HZ = ((0.3, 5.0), (5.0, 8.0))  # Dimitrov 2022, table 4.3.

_MEASURES = ("step_regularity", "stride_regularity", "harmonic_ratio", "low_band_power_m2ps4", "high_band_power_m2ps4")
_FIELDS = [f"{axis}_{measure}" for measure in _MEASURES for axis in AXES]


def rhythm_measures(body_mps2: Floats, strikes: Indices, is_steady: Mask) -> dict[str, float]:
    """The mean of each measure over the runs of steady steps that are long enough, weighted by their steps."""
    total, steps, begin = np.zeros((len(_MEASURES), len(AXES))), 0, 0
    for steady, group in groupby(is_steady.tolist()):
        count = len(list(group))
        if steady and count >= MIN_RUN_STEPS:
            total += count * _measure_strides(body_mps2, strikes[begin : begin + count + 1 : 2].tolist())
            steps += count
        begin += count
    if not steps:
        return {}
    measures = dict(zip(_FIELDS, (total / steps).ravel().tolist(), strict=True))
    for axis in AXES:
        of_step, of_stride = measures[f"{axis}_step_regularity"], measures[f"{axis}_stride_regularity"]
        measures[f"{axis}_symmetry"] = of_step / of_stride if of_stride > 0 else nan
    return measures


def _measure_strides(body_mps2: Floats, edges: list[int]) -> Floats:
    """A row for each of `_MEASURES` and a column for each axis, over the whole strides between these samples."""
    swings = body_mps2[edges[0] : edges[-1]].T
    count = swings.shape[1]
    swings = swings - swings.sum(axis=1, keepdims=True) / count
    step = count / (len(edges) - 1) / 2
    with np.errstate(divide="ignore", invalid="ignore"):  # A signal that does not move has no rhythm.
        variances = np.vecdot(swings, swings) / count
        of_step, of_stride = _autocovariances(swings, step, 1), _autocovariances(swings, step, 2)
        of_step[LEFT] *= -1  # The next step sways the other way.
        ratios = _harmonic_ratios([swings[:, start - edges[0] : stop - edges[0]] for start, stop in pairwise(edges)])
        return np.array((of_step.max(axis=1) / variances, of_stride.max(axis=1) / variances, ratios, *_powers(swings)))


def _autocovariances(swings: Floats, step: float, steps: int) -> Floats:
    """The unbiased autocovariance of each axis, at the lags near so many steps (Moe-Nilssen and Helbostad 2004)."""
    count, shortest, longest = swings.shape[1], int((steps - LAG_REACH) * step), int((steps + LAG_REACH) * step)
    later = np.zeros((len(swings), count + longest - shortest))
    later[:, : count - shortest] = swings[:, shortest:]
    sums = [np.correlate(lagged, swing) for lagged, swing in zip(later, swings, strict=True)]
    covariances: Floats = sums / np.arange(count - shortest, count - longest - 1, -1)
    return covariances


def _harmonic_ratios(strides: list[Floats]) -> Floats:
    """Each axis's even harmonics over its odd ones, in amplitude, averaged over strides. Sideways, the inverse."""
    harmonics = np.array([stride @ _harmonic_waves(stride.shape[1]) for stride in strides]).view(np.complex128)
    odd, even = np.abs(harmonics).reshape(len(strides), len(AXES), -1, 2).sum(axis=2).T
    ratios: Floats = even / odd
    ratios[LEFT] = odd[LEFT] / even[LEFT]
    return np.asarray(ratios.sum(axis=1) / len(strides))


@lru_cache(maxsize=64)  # More lengths than one walker's strides have, in 2 MB.
def _harmonic_waves(length: int) -> Floats:
    """The first columns of the Fourier transform of a stride, real and imaginary parts side by side."""
    turns = np.exp(-2j * np.pi / length * np.arange(length))
    waves = turns[np.outer(np.arange(length), np.arange(1, HARMONICS + 1)) % length]
    waves[:, length // 2 :] = 0.0  # A short stride has no higher harmonics.
    return np.asarray(waves.view(np.float64))


def _powers(swings: Floats) -> list[Floats]:
    """The integral of each axis's periodogram over each band. Whole strides repeat, so they need no taper."""
    count = swings.shape[1]
    hz = np.arange(int(BANDS_HZ[-1][1] * count / RATE_HZ) + 1) * RATE_HZ / count
    powers = np.abs(np.fft.rfft(swings)[:, : len(hz)]) ** 2 * (2 / count**2)
    return [powers[:, slice(*hz.searchsorted(band))].sum(axis=1) for band in BANDS_HZ]
