"""Runs arrays and public recordings through the gateway's own path."""

import numpy as np

from benchmarks.recordings import readings
from edge.pipeline.pipeline import Pipeline
from firmware_bridge.simulator import sensor, wearer
from protocols import Readings
from protocols.samples import GRAVITY_MPS2, RATE_HZ, Stream
from tests.rigs.recordings import cases, everyday_cases


def recording(set_name, name):
    return readings(next(case for case in cases(set_name) if case.name == name))


def everyday(set_name, name):
    return readings(everyday_cases(set_name)[name])


def events_of(readings, placement="lower_back", models=(), **stream):
    feed = Pipeline(Stream("test", placement, id="run", **stream), models)
    return feed.push(readings) + feed.close()


def only(events, *types):
    return [event for event in events if event.type in types]


def problems(events):
    return {event.problem: event.message for event in only(events, "quality")}


def at_rest(duration_s, seed=0):
    """A noisy sensor with z up. Add movement to its `values`."""
    time_s = np.arange(round(duration_s * RATE_HZ)) / RATE_HZ
    noise = np.random.default_rng(seed).normal(size=(len(time_s), 6)) * np.repeat([0.02, 0.1], 3)
    noise[:, 2] += GRAVITY_MPS2
    return Readings(time_s, noise)


def add_turn(readings, start_s, duration_s, angle_deg):
    """A turn whose rate is a half sine."""
    progress = ((readings.time_s - start_s) / duration_s).clip(0, 1)
    readings.values[:, 5] += angle_deg * np.pi / 2 / duration_s * np.sin(np.pi * progress)


def add_steps(readings, start_s, duration_s, cadence_spm=120.0, vault_m=0.03):
    """An inverted pendulum that faces along x, with a swinging pelvis."""
    time_s = readings.time_s - start_s
    walking = (time_s >= 0) & (time_s < duration_s)
    rate = 2 * np.pi * cadence_spm / 60
    push_mps2 = walking * vault_m / 2 * rate**2
    readings.values[:, 2] += push_mps2 * np.sin(rate * time_s)
    readings.values[:, 0] += push_mps2 * np.cos(rate * time_s) / 2
    readings.values[:, 5] += walking * 25 * np.cos(rate * time_s / 2)


def acted(monkeypatch, *script):
    """The simulated wearer, doing each (activity, seconds[, degrees]) in turn. None is a rest."""
    activities, now_s = [], 0.0
    for kind, duration_s, *angle_deg in script:
        if kind:
            activities.append(wearer.Activity(kind, now_s, now_s + duration_s, *angle_deg))
        now_s += duration_s
    monkeypatch.setattr(wearer, "SCRIPT", activities)
    time_s = np.arange(0, now_s, 1 / 400)
    rng = np.random.default_rng(0)
    position_m, angles_deg = wearer.pose(time_s, rng)
    values = sensor.sense(position_m, sensor.rotations(angles_deg), 1 / 400)[::4]
    return Readings(time_s[::4], values + rng.normal(size=values.shape) * sensor.NOISE)
