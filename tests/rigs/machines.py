"""Made-up machines that shake a sensor. Each gives a `Motion`: acceleration less gravity, and roll, pitch and yaw."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from firmware_bridge.simulator.sensor import NOISE
from firmware_bridge.simulator.wearer import ease
from protocols import Readings
from protocols.samples import GRAVITY_MPS2


class Motion(NamedTuple):
    acc_mps2: np.ndarray
    """Forward, left and up."""
    angles_deg: np.ndarray


def _noise(time_s, rng, centre_hz, damping):
    """Three channels of noise through a resonance, each with an RMS of one."""
    ratio = np.fft.rfftfreq(len(time_s), time_s[1] - time_s[0])[:, None] / centre_hz
    spectrum = np.fft.rfft(rng.normal(size=(len(time_s), 3)), axis=0)
    noise = np.fft.irfft(spectrum * ratio**2 / (1 - ratio**2 + 2j * damping * ratio) / (1 + ratio**2), len(time_s), 0)
    return noise / noise.std(axis=0)


def _phase(time_s, frequency_hz):
    """Sampled with no filter, so that whatever is above half the rate is aliased."""
    return 2 * np.pi * np.cumsum(frequency_hz + 0 * time_s) * (time_s[1] - time_s[0])


def car(time_s, rng, bounce_mps2=0.3, bounce_hz=1.3, top_mps=14.0, hill_deg=1.5):
    """From stop to stop, with corners, hills and bumps. ISO 2631 calls 0.3 m/s² comfortable, and 0.6 fairly not."""
    speed_mps, curving, bumps, start_s = *np.zeros((3, len(time_s))), 3.0
    while start_s < time_s[-1]:
        length_s, cruise_mps = rng.uniform(40, 90), top_mps * rng.uniform(0.6, 1)
        speeding_s, braking_s = cruise_mps / rng.uniform(0.7, 1.2), cruise_mps / rng.uniform(1, 1.7)
        end_s = start_s + speeding_s + length_s
        speed_mps += cruise_mps * (ease((time_s - start_s) / speeding_s) - ease((time_s - end_s) / braking_s))
        for at_s in np.arange(start_s + speeding_s, end_s - 8, 22):
            curving += rng.uniform(-2.5, 2.5) / cruise_mps * np.sin(np.pi * ((time_s - at_s) / 8).clip(0, 1)) ** 2
            since_s = (time_s - at_s - rng.uniform(0, 15)).clip(0, 10)
            bumps += rng.uniform(1, 3) * np.exp(-since_s / 0.5) * np.sin(2 * np.pi * bounce_hz * since_s)
        start_s = end_s + braking_s + rng.uniform(3, 20)
    rolling = np.sqrt(speed_mps.clip(0) / top_mps)[:, None]
    body, wheel_hop, road = (_noise(time_s, rng, *mode) for mode in ((bounce_hz, 0.25), (12, 0.2), (20, 0.7)))
    acc_mps2 = rolling * bounce_mps2 * (body * (0.3, 0.4, 1) + wheel_hop * (0.3, 0.3, 0.6) + road * 0.3)
    acc_mps2 += np.outer(np.sin(_phase(time_s, 12 + 18 * speed_mps / top_mps)), (0.06, 0.08, 0.15))
    driven_mps2 = np.c_[np.gradient(speed_mps, time_s), speed_mps * curving, bumps * rolling[:, 0]]
    step_s = time_s[1] - time_s[0]
    angles_deg = rolling * bounce_mps2 * _noise(time_s, rng, bounce_hz, 0.25) * (0.5, 0.4, 0.1)
    angles_deg += np.c_[0.5 * driven_mps2[:, 1], -0.4 * driven_mps2[:, 0], np.degrees(np.cumsum(curving) * step_s)]
    angles_deg[:, 1] += hill_deg * np.sin(np.cumsum(speed_mps) * step_s / 150)
    return Motion(acc_mps2 + driven_mps2, angles_deg)


def washing_machine(time_s, rng, spin_hz=15.0, spin_mps2=2.0, resonance_hz=3.5):
    """The lid, over and over: 50 s of tumbling each way in turn, a 40 s sweep through the resonance, and a spin."""
    at_s = time_s % 150
    drum_hz = np.interp(at_s, (50, 90, 135, 150), (0.85, spin_hz, spin_hz, 0.85))
    ratio, phase = drum_hz / resonance_hz, _phase(time_s, drum_hz)
    passed_on = ratio**2 / np.hypot(1 - ratio**2, 0.4 * ratio) * np.hypot(1, 0.4 * ratio)
    is_turning = gaussian_filter1d(((at_s > 50) | (at_s % 16 < 12)) * 1.0, 20)
    shaking_mps2 = is_turning * spin_mps2 * passed_on / passed_on[np.argmax(drum_hz)] * 0.6
    acc_mps2 = shaking_mps2[:, None] * np.c_[0.4 * np.sin(phase + 1), np.cos(phase), 0.6 * np.sin(phase)]
    thuds = (is_turning * (at_s < 50) * np.sin(phase / 2) ** 8)[:, None]  # The washing drops once in each turn.
    acc_mps2 += thuds * _noise(time_s, rng, 6, 0.3) * (0.15, 0.3, 0.4)
    return Motion(acc_mps2, np.outer(shaking_mps2 * np.cos(phase) / np.maximum(drum_hz, 3) ** 2, (1.5, 0.3, 0.5)))


def charger(time_s, rng, tone_hz=5.0, size_mps2=0.5, pulse_s=None):
    """A buzz, as the tone that it is aliased to. With `pulse_s`, it is on for half of each such period."""
    is_on = 1.0 if pulse_s is None else time_s % pulse_s < pulse_s / 2
    buzz = is_on * np.sin(_phase(time_s, tone_hz + 0.05 * np.sin(time_s / 20 + rng.uniform(0, 6))))
    return Motion(np.outer(buzz, (0.6, 0.4, 1)) * size_mps2, np.outer(buzz, (0.01, 0.01, 0.02)))


MACHINES = {
    "car in town": (car, {}),
    "car on a rough road": (car, {"bounce_mps2": 0.6, "bounce_hz": 1.7, "hill_deg": 3.0}),
    "car on a motorway": (car, {"bounce_mps2": 0.2, "bounce_hz": 1.1, "top_mps": 30.0}),
    "washing machine": (washing_machine, {}),
    "unbalanced washing machine": (washing_machine, {"spin_hz": 12.0, "spin_mps2": 4.0, "resonance_hz": 2.5}),
    "charger at 3 Hz": (charger, {"tone_hz": 3.2}),
    "charger at 8 Hz": (charger, {"tone_hz": 8.0, "size_mps2": 1.5}),
    "charger in quick pulses": (charger, {"size_mps2": 1.0, "pulse_s": 0.6}),
    "charger in slow pulses": (charger, {"tone_hz": 6.3, "pulse_s": 5.0}),
}


def shaken(name, duration_s, *, has_gyr=True, **options):
    """A sensor on one of `MACHINES`."""
    time_s, values = _sensed(name, duration_s, **options)
    return Readings(time_s, values * (1 if has_gyr else np.repeat([1, np.nan], 3)))


@cache
def _sensed(name, duration_s, *, is_worn=False, tilt_deg=80.0, rate_hz=50, seed=0):
    """It lies `tilt_deg` from z up. If `is_worn`, it is on someone who sits there and shifts at times."""
    time_s, rng = np.arange(duration_s * rate_hz) / rate_hz, np.random.default_rng(seed)
    machine, options = MACHINES[name]
    acc_mps2, angles_deg = machine(time_s, rng, **options)
    own_deg = np.zeros_like(angles_deg) + np.array((0, -tilt_deg, 0))
    if is_worn:
        acc_mps2 = acc_mps2 + _noise(time_s, rng, 4.5, 0.3) * 0.4 * acc_mps2[:, 2].std()  # The body on its seat.
        own_deg[:, :2] += gaussian_filter1d(acc_mps2[:, 1::-1], rate_hz / 4, axis=0) * (1.0, -0.5)
        own_deg[:, 1] += 0.2 * np.sin(2 * np.pi * 0.25 * time_s)  # Breathing.
        for at_s in np.arange(20, duration_s, 100):
            leaning = ease((time_s - at_s) / 1.5) - ease((time_s - at_s - rng.uniform(3, 60)) / 1.5)
            own_deg += np.outer(leaning, rng.normal(size=3) * (4, 7, 4))
    heading = Rotation.from_euler("z", angles_deg[:, 2:], degrees=True)
    turned = Rotation.from_euler("xyz", angles_deg, degrees=True) * Rotation.from_euler("xyz", own_deg, degrees=True)
    felt_mps2 = turned.inv().apply(heading.apply(acc_mps2) + np.array((0, 0, GRAVITY_MPS2)))
    gyr_dps = (turned[:-1].inv() * turned[1:]).as_rotvec(degrees=True) * rate_hz
    values = np.c_[felt_mps2, np.r_[gyr_dps, gyr_dps[-1:]]] + rng.normal(size=(len(time_s), 6)) * NOISE
    return time_s, values
