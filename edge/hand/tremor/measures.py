"""Tremor, frame by frame: whether there is any, how fast and how large."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from edge.hand.tremor.peaks import HIGHEST_HZ, LOWEST_HZ, Bins, hump_bins, tremor_bins
from edge.hand.tremor.spectra import FRAME, FRAME_HOP, HZ, Phasors, peak_to_peak, phasors, power
from edge.signal.hand_motion import HandMotion
from protocols.samples import RATE_HZ, Floats, samples_in


@dataclass(frozen=True)
class NoiseFloor:
    """The amplitudes that a healthy hand's spectral peaks stay below in a task, and whether the task is a reach."""

    floor_dps: float
    floor_mps2: float
    is_reaching: bool = False


STILL = NoiseFloor(3.0, 0.1)  # At 5 Hz these are 0.2° and 0.2 mm, peak to peak.
STRAINED = NoiseFloor(4.0, 0.2)  # Effort strengthens everybody's physiological tremor.
NOISE_FLOORS = {
    "hold_weight": STRAINED,
    "drink": STRAINED,
    "cross_arms": STRAINED,
    "finger_nose": NoiseFloor(4.0, 0.2, is_reaching=True),
    "entrainment": NoiseFloor(10.0, 0.8),  # A tapping foot shakes the whole body.
}
MIN_SHARE_OF_MOVEMENT = 0.05  # Of a voluntary movement's RMS: less may be its own unevenness.
LEVER_M = 0.15  # From a joint to the sensor, to weigh rotation against travel.
MIN_SAMPLES = samples_in(3.0)
MIN_SOURCE_RATE_HZ = 15.0  # Slower readings fold even a parkinsonian tremor onto a false frequency.
NYQUIST_SHARE = 0.47

_RAD_PER_S = 2 * np.pi * np.maximum(HZ, HZ[1])


@dataclass(frozen=True)
class Tremor:
    """One value for each frame: NaN without tremor, or without the sensor that it needs."""

    hz: Floats
    amplitude_cm: Floats
    rotation_deg: Floats

    @property
    def present(self) -> NDArray[np.bool_]:
        return np.isfinite(self.hz)

    @property
    def share(self) -> float:
        """The share of the time with tremor. The first and last frames stand for the ends."""
        return float(np.pad(self.present, FRAME // 2 // FRAME_HOP, "edge").mean())


def can_show_tremor(motion: HandMotion) -> bool:
    return motion.count >= MIN_SAMPLES and motion.source_rate_hz >= MIN_SOURCE_RATE_HZ


def find_tremor(
    motion: HandMotion, noise: NoiseFloor = STILL, voluntary: HandMotion | None = None, rhythm_hz: Floats | None = None
) -> Tremor:
    """Find the tremor in a motion that `can_show_tremor`, less a `voluntary` part that repeats at `rhythm_hz`."""
    highest_hz = min(HIGHEST_HZ, NYQUIST_SHARE * motion.source_rate_hz)
    spectra: list[Phasors | None] = []
    found: list[tuple[Bins, Floats]] = []
    for signal, intended, floor, to_mps in (
        (motion.acc_mps2, voluntary.acc_mps2 if voluntary else None, noise.floor_mps2, 1 / _RAD_PER_S),
        (motion.gyr_dps, voluntary.gyr_dps if voluntary else None, noise.floor_dps, np.radians(LEVER_M)),
    ):
        if signal is None:
            spectra.append(None)
            continue
        if intended is not None:
            signal, floor = signal - intended, max(floor, MIN_SHARE_OF_MOVEMENT * rms(intended))
        spectra.append(sensed := phasors(signal) / _resampling_gain(motion.source_rate_hz))
        powers = power(sensed)
        speed_mps = np.sqrt(powers) * to_mps
        bins = tremor_bins(powers, speed_mps, floor, highest_hz, rhythm_hz)
        if noise.is_reaching and signal is motion.gyr_dps and not bins.any():
            bins = hump_bins(powers, highest_hz)
        found.append((bins, np.where(bins, speed_mps[np.arange(len(bins)), bins], 0.0)))

    bins, speed_mps = max(found, key=lambda each: each[1].sum())
    frames = np.flatnonzero(bins.astype(bool) & _is_mostly_inside(speed_mps))
    bins = bins[frames]
    hz, amplitude_cm, rotation_deg = np.full((3, len(speed_mps)), np.nan)
    hz[frames] = HZ[bins].clip(LOWEST_HZ, HIGHEST_HZ)
    acc, gyr = spectra
    if acc is not None:
        amplitude_cm[frames] = 100 * peak_to_peak(acc, frames, bins) / _RAD_PER_S[bins] ** 2
    if gyr is not None:
        rotation_deg[frames] = peak_to_peak(gyr, frames, bins) / _RAD_PER_S[bins]
    return Tremor(hz, amplitude_cm, rotation_deg)


def rms(vectors: Floats) -> float:
    return float(np.linalg.norm(vectors) / np.sqrt(len(vectors)))


def median(values: Floats, digits: int) -> float | None:
    """The rounded median of the values that are known, or None."""
    known = values[np.isfinite(values)]
    return round(float(np.median(known)), digits) if len(known) else None


def _is_mostly_inside(amplitude: Floats) -> NDArray[np.bool_]:
    """A frame centred on the edge of a burst has half its amplitude. Those further out only overlap it."""
    reach = FRAME // 2 // FRAME_HOP
    inside: NDArray[np.bool_] = (
        amplitude >= sliding_window_view(np.pad(amplitude, reach), 2 * reach + 1).max(axis=1) / 2
    )
    return inside


def _resampling_gain(source_rate_hz: float) -> Floats:
    """What cubic interpolation between slow readings leaves of each frequency."""
    if source_rate_hz > 0.95 * RATE_HZ:
        return np.ones_like(HZ)
    share = np.minimum(HZ / source_rate_hz, 0.5)
    gain: Floats = np.sinc(share) ** 4 * (1 + (2 * np.pi * share) ** 2 / 6)
    return gain
