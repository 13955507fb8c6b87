"""Where a wearer's lower back is, and how it is turned, as they rise, walk, turn, walk back, freeze and sit.

Axes are x forward, y left and z up.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from protocols.samples import Floats


class Activity(NamedTuple):
    type: Literal["sit_to_stand", "walk", "turn", "freeze", "stand_to_sit"]
    start_s: float
    end_s: float
    angle_deg: float = 0.0


# A Timed Up and Go over three metres, by someone who freezes on reaching the chair.
SCRIPT = (
    Activity("sit_to_stand", 4.0, 5.8),
    Activity("walk", 5.8, 8.8),
    Activity("turn", 8.8, 11.0, 180.0),
    Activity("walk", 11.0, 14.0),
    Activity("freeze", 14.0, 21.0),
    Activity("turn", 21.0, 23.0, -180.0),
    Activity("stand_to_sit", 23.0, 24.8),
)
DURATION_S = 44.0  # Of one pass, which also holds the wrist's tasks.

HEIGHT_M = 1.70
RISE_M = 0.4
SHIFT_M = 0.3  # From the seat to above the feet.
LEAN_DEG = 32.0
RECLINE_DEG = 10.0
SPEED_MPS = 1.05
CADENCE_SPM = 108.0
TURNING_GAIT = 0.55  # The size of a step in a turn, beside one on the straight.
EASE_S = 0.8  # Starting and stopping take a step or two.

# Amplitudes at the lower back, as (forward, left, up) or (roll, pitch, yaw).
STEP_SWING_M = (0.010, 0.022, 0.016)
STEP_TWIST_DEG = (2.0, 1.2, 4.0)
HEEL_STRIKE_MPS2 = (-1.6, 0.8, 1.8)
HEEL_STRIKE_HZ = 9.0
# RMS acceleration in each band: the medians of 79 real freezes of over 5 s in the tdcsfog set.
FREEZE_MPS2 = {(0.8, 3.0): (0.27, 0.54, 0.25), (3.0, 8.0): (0.39, 0.67, 0.55), (8.0, 20.0): (0.27, 0.29, 0.36)}
FREEZE_TWIST_DEG = (0.2, 0.15, 0.3)
SWAY_DEG = (0.15, 0.3, 0.2)


def pose(time_s: Floats, rng: np.random.Generator, script: Sequence[Activity] = ()) -> tuple[Floats, Floats]:
    """Position in metres, and roll, pitch and yaw in degrees, at evenly spaced times. Each has shape (n, 3)."""
    standing, lean, heading_deg, walking, turning, freezing = np.zeros((6, len(time_s)))
    for kind, start_s, end_s, angle_deg in script or SCRIPT:
        progress = (time_s - start_s) / (end_s - start_s)
        during = ease((time_s - start_s) / EASE_S + 0.5) - ease((time_s - end_s) / EASE_S + 0.5)
        heading_deg += angle_deg * (1 - np.cos(np.pi * progress.clip(0, 1))) / 2
        walking += during * (kind == "walk")
        turning += during * (kind == "turn")
        freezing += during * (kind == "freeze")
        if kind in ("sit_to_stand", "stand_to_sit"):
            lean += np.sin(np.pi * progress.clip(0, 1)) ** 2
            # The trunk leans before it lifts, and lands before it straightens.
            standing += ease((progress - 0.2) / 0.8) if kind == "sit_to_stand" else -ease(progress / 0.8)

    swing_m, twist_deg = _steps(time_s)
    gait = (walking + TURNING_GAIT * turning)[:, None]
    tremble_m = sum(wobble(time_s, band_hz, rng, integrations=2) * rms for band_hz, rms in FREEZE_MPS2.items())
    own_m = gait * swing_m + freezing[:, None] * tremble_m

    ahead = np.exp(1j * np.radians(heading_deg))  # The floor is the complex plane.
    floor_m = np.cumsum(SPEED_MPS * walking * ahead) * (time_s[1] - time_s[0]) + SHIFT_M * standing
    floor_m += (own_m[:, 0] + 1j * own_m[:, 1]) * ahead
    position_m = np.column_stack((floor_m.real, floor_m.imag, RISE_M * standing + own_m[:, 2]))

    angles_deg = gait * twist_deg + freezing[:, None] * wobble(time_s, (3.0, 8.0), rng) * FREEZE_TWIST_DEG
    angles_deg += standing[:, None] * wobble(time_s, (0.1, 0.8), rng) * SWAY_DEG
    angles_deg[:, 1] += LEAN_DEG * lean - RECLINE_DEG * (1 - standing)
    angles_deg[:, 2] += heading_deg
    return position_m, angles_deg


def ease(progress: Floats) -> Floats:
    """From 0 to 1 with the least jerk, as people move."""
    x = progress.clip(0, 1)
    eased: Floats = x**3 * (10 - 15 * x + 6 * x**2)
    return eased


def _steps(time_s: Floats) -> tuple[Floats, Floats]:
    """The pelvis's swing and twist in steady walking. A heel strikes at every whole step."""
    steps = time_s * CADENCE_SPM / 60
    step, stride = 2 * np.pi * (steps - 0.1), np.pi * (steps - 0.1)  # The body is lowest just after a strike.
    swing_m = np.column_stack((np.sin(step), np.sin(stride), -np.cos(step))) * STEP_SWING_M
    twist_deg = np.column_stack((np.sin(stride), np.cos(step), -np.cos(stride))) * STEP_TWIST_DEG
    cycles = (steps - steps.round() - 0.08) * 60 / CADENCE_SPM * HEEL_STRIKE_HZ
    jolt = -np.exp(-(cycles**2)) * np.cos(2 * np.pi * cycles) / (2 * np.pi * HEEL_STRIKE_HZ) ** 2
    return swing_m + np.column_stack((jolt, jolt * (-1) ** steps.round(), jolt)) * HEEL_STRIKE_MPS2, twist_deg


def wobble(time_s: Floats, band_hz: tuple[float, float], rng: np.random.Generator, integrations: int = 0) -> Floats:
    """Three columns of noise within a band, with an RMS of one before it is integrated."""
    frequency_hz = np.fft.rfftfreq(len(time_s), time_s[1] - time_s[0])
    band = np.flatnonzero((frequency_hz >= band_hz[0]) & (frequency_hz < band_hz[1]))
    spectrum = np.zeros((len(frequency_hz), 3), complex)
    spectrum[band] = np.exp(2j * np.pi * rng.random((len(band), 3))) * len(time_s) / np.sqrt(2 * len(band))
    spectrum[band] /= (2 * np.pi * frequency_hz[band, None]) ** integrations
    return np.fft.irfft(spectrum, len(time_s), axis=0)
