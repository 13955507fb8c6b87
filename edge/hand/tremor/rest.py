"""Tells a hand at rest, trembling or not, from one in use and from a sensor on a table."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from edge.hand.tremor.measures import Tremor, find_tremor
from edge.hand.tremor.peaks import HIGHEST_HZ
from edge.hand.tremor.spectra import FRAME, FRAME_HOP
from edge.signal.bands import band
from edge.signal.hand_motion import HandMotion
from protocols.samples import RATE_HZ, Floats

VOLUNTARY_BELOW_HZ = 2.2  # Takes in the steps of a walk, and little of the slowest tremor.
# RMS below that frequency. A walker's wrist has over 1 m/s², even with the arm held still.
MAX_REST_DPS, MAX_REST_MPS2 = 10.0, 0.3
SLOW_PER_FAST = 0.15  # A strong tremor waxes and wanes, and so has a slow part of its own.
# Tremor turns the hand and forearm about their own joints. Brushing and scrubbing drive the arm to and fro.
MIN_STROKE_CM, MAX_TREMOR_RADIUS_CM = 1.0, 35.0  # From the elbow to the middle of the hand.
# Tremor is nearly a sine. Tapping strikes, and its overtones raise the mean frequency well above its rate.
MIN_STROKE_DEG, MAX_MEAN_OVER_RATE, OVERTONES_BELOW_HZ = 5.0, 1.35, 30.0
# RMS from 0.5 to 12 Hz. The pulse alone moves a resting wrist by more.
MOTIONLESS_DPS, MOTIONLESS_MPS2 = 0.15, 0.012
MOTION_ABOVE_HZ = 0.5


@dataclass(frozen=True)
class Frames:
    """One value for each frame."""

    shows_motion: NDArray[np.bool_]
    is_resting: NDArray[np.bool_]
    tremor: Tremor


def classify_frames(motion: HandMotion) -> Frames:
    """For each frame, find whether the sensor moves at all, whether the hand rests, and any tremor."""
    tremor = find_tremor(motion)
    travel_cm = tremor.amplitude_cm
    is_moving = (travel_cm > MIN_STROKE_CM) & (travel_cm > MAX_TREMOR_RADIUS_CM * np.radians(tremor.rotation_deg))
    if motion.gyr_dps is not None and (is_wide := tremor.rotation_deg > MIN_STROKE_DEG).any():
        hertz_dps = np.gradient(band(motion.gyr_dps, 0.0, OVERTONES_BELOW_HZ), 2 * np.pi / RATE_HZ, axis=0)
        is_moving |= is_wide & (_frame_rms(hertz_dps) > MAX_MEAN_OVER_RATE * tremor.hz * _frame_rms(motion.gyr_dps))
    shows_motion = np.zeros_like(is_moving)
    for signal, most, motionless in (
        (motion.acc_mps2, MAX_REST_MPS2, MOTIONLESS_MPS2),
        (motion.gyr_dps, MAX_REST_DPS, MOTIONLESS_DPS),
    ):
        if signal is None:
            continue
        slow = band(signal, 0.0, VOLUNTARY_BELOW_HZ)
        fast = _frame_rms(signal - slow)
        is_moving |= _frame_rms(slow) > most + SLOW_PER_FAST * fast * tremor.present
        shows_motion = (
            _frame_rms(band(signal, MOTION_ABOVE_HZ, HIGHEST_HZ)) > motionless
        )  # The gyroscope has the last word.
    return Frames(shows_motion, ~is_moving, tremor)


def _frame_rms(vectors: Floats) -> Floats:
    rms: Floats = np.sqrt(sliding_window_view(np.square(vectors).sum(axis=1), FRAME)[::FRAME_HOP].mean(axis=1))
    return rms
