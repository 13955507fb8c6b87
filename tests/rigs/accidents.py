"""Made-up mishaps that are not falls. Each is a rigid sensor's path through a room, so its signal obeys physics."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from firmware_bridge.simulator.sensor import NOISE, sense
from firmware_bridge.simulator.wearer import ease
from protocols import Readings
from protocols.samples import GRAVITY_MPS2

STEP_S = 0.001
TIME_S = np.arange(0, 14, STEP_S)
SINCE_S = TIME_S - 5.0  # Everything begins at five seconds.


def sensed(height_m, pitch_deg, seed, lever_m=0.0):
    """The readings at 100 Hz of a sensor that is mounted any way, `lever_m` from the point that it turns about."""
    rng = np.random.default_rng(seed)
    turned = Rotation.from_euler("y", pitch_deg[:, None], degrees=True)
    position_m = np.outer(height_m, (0, 0, 1)) + turned.apply((0, 0, lever_m))
    values = sense(position_m, (turned * Rotation.random(random_state=seed)).as_matrix(), STEP_S)
    values = gaussian_filter1d(values, 3, axis=0)[::10]  # Its anti-aliasing filter.
    values += rng.normal(size=values.shape) * NOISE
    return Readings(TIME_S[::10], values.clip(-np.repeat([157, 2000], 3), np.repeat([157, 2000], 3)))


def bouncing(height_m, speed_mps, stiffness, damping, throw_s=0.1):
    """The height of a thing that is thrown down at this speed onto a damped spring, and when it first lands."""
    heights_m, velocity_mps, landed_s = [], 0.0, None
    for since_s in SINCE_S:
        if 0 <= since_s < throw_s:
            velocity_mps -= speed_mps * STEP_S / throw_s
        elif since_s >= throw_s:
            support_mps2 = max(-stiffness * height_m - damping * velocity_mps, 0) if height_m < 0 else 0
            velocity_mps += (support_mps2 - GRAVITY_MPS2) * STEP_S
            landed_s = landed_s or (since_s if height_m < 0 else None)
        height_m += velocity_mps * STEP_S
        heights_m.append(height_m)
    return np.array(heights_m), landed_s


def dropped(height_m=1.0, thrown_mps=0.0, spin_deg=450.0, onto="floor", seed=0):
    """Free fall with spin, a bounce, and then dead stillness."""
    heights_m, landed_s = bouncing(height_m, thrown_mps, *{"floor": (1e5, 200), "sofa": (1500, 35)}[onto])
    pitch_deg = gaussian_filter1d(spin_deg * (SINCE_S / (landed_s + 0.1)).clip(0, 1), 15)
    return sensed(heights_m, pitch_deg, seed, lever_m=0.015)


def flop_onto_a_bed(seed=0, duration_s=0.9, drop_m=0.45):
    """The trunk swings back through a right angle while a mattress brakes it and rebounds."""
    after_s = (SINCE_S - 0.8 * duration_s).clip(0)
    rebound_m = -0.04 * ease(after_s / 0.2) * np.exp(-after_s / 0.4) * np.sin(2 * np.pi * 2.2 * after_s)
    progress = ease(SINCE_S / duration_s)
    return sensed(rebound_m - drop_m * progress, -90 * progress, seed)


def put_on_a_table(seed=0, knock_mps=0.4):
    """Unclipped, turned flat, and lowered until it knocks."""
    lowered_m = knock_mps * gaussian_filter1d((SINCE_S - 1.0).clip(0, 0.5), 4)
    return sensed(0.2 * ease(SINCE_S / 0.8) - lowered_m, 90 * ease(SINCE_S / 1.3), seed)


def pulled_from_a_pocket(seed=0, duration_s=0.55):
    """Jerked up by half a metre, turned to be read, and held."""
    return sensed(0.5 * ease(SINCE_S / duration_s), 110 * ease((SINCE_S - 0.2) / duration_s), seed)
