"""The demo's wearer at home: a Timed Up and Go, a rest, a lie-down, and then a walk that ends in a fall."""

import numpy as np

from firmware_bridge.simulator.wearer import SCRIPT, Activity, ease, pose, wobble
from protocols.samples import Floats

LIE_DOWN_S, SIT_UP_S = (37.0, 40.5), (53.0, 56.5)
TRIP_S, IMPACT_S = 66.3, 67.0
KNEEL_S, STAND_UP_S = (79.0, 82.0), (82.0, 85.5)
HOME_SCRIPT = (
    *SCRIPT,
    Activity("sit_to_stand", 59.0, 60.8),
    Activity("walk", 60.8, IMPACT_S),
    Activity("turn", 90.0, 92.2, 180.0),
    Activity("walk", 92.2, 98.4),
    Activity("turn", 98.4, 100.4, -180.0),
    Activity("stand_to_sit", 100.4, 102.2),
)
HOME_DURATION_S = 106.0

LYING_BACK_DEG, LYING_DROP_M = 78.0, 0.1  # From the seat.
FALL_DEG, FALL_M, FALL_AHEAD_M = 88.0, 0.8, 0.5
KNEELING_DEG, KNEELING_M = 15.0, 0.4  # What getting onto hands and knees takes back.
STOPPING_S = 0.1
REBOUND_M, REBOUND_HZ, REBOUND_DECAY_S = 0.012, 4.0, 0.3
BREATH_DEG, BREATH_M, BREATH_HZ = 0.4, 0.003, (0.2, 0.35)  # RMS.


def home_pose(time_s: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Position in metres, and roll, pitch and yaw in degrees, at evenly spaced times. Each has shape (n, 3)."""
    position_m, angles_deg = pose(time_s, rng, HOME_SCRIPT)
    lying = _eased(time_s, *LIE_DOWN_S) - _eased(time_s, *SIT_UP_S)
    # A toppling body gains speed until the floor stops it.
    speed = (time_s - TRIP_S).clip(0) * (1 - ease((time_s - IMPACT_S) / STOPPING_S + 0.5))
    fallen = speed.cumsum() / speed.sum()
    kneeling, risen = _eased(time_s, *KNEEL_S), _eased(time_s, *STAND_UP_S)
    after_s = (time_s - IMPACT_S).clip(0)
    rebound = ease(after_s / STOPPING_S) * np.exp(-after_s / REBOUND_DECAY_S) * np.sin(2 * np.pi * REBOUND_HZ * after_s)
    breath = wobble(time_s, BREATH_HZ, rng)

    position_m[:, 0] += FALL_AHEAD_M * fallen
    position_m[:, 2] += KNEELING_M * (kneeling - risen) - FALL_M * (fallen - risen) - LYING_DROP_M * lying
    position_m[:, 2] += REBOUND_M * rebound + BREATH_M * breath[:, 0]
    angles_deg[:, 1] += FALL_DEG * (fallen - risen) - KNEELING_DEG * (kneeling - risen) - LYING_BACK_DEG * lying
    angles_deg[:, 1] += BREATH_DEG * breath[:, 0]
    return position_m, angles_deg


def _eased(time_s: Floats, start_s: float, end_s: float) -> Floats:
    return ease((time_s - start_s) / (end_s - start_s))
