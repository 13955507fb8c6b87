"""Cuts labelled stretches out of real days, and joins them into others."""

from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.accuracy import everyday
from benchmarks.recordings import readings
from firmware_bridge.simulator.sensor import NOISE
from firmware_bridge.simulator.wearer import ease
from protocols import Readings
from tests.rigs.recordings import everyday_cases

RATE_HZ = everyday.DAY_RATE_HZ
JOIN_S = 3


@cache
def _longest(set_name, activity):
    """The longest unbroken stretch of an activity in a set, and the mean acceleration while its wearer walks."""
    found = []
    for case in everyday_cases(set_name).values():
        label = case.truth["label"]
        edges = np.r_[0, np.flatnonzero((np.diff(label) != 0) | (np.diff(case.time_s) > 0.1)) + 1, len(label)]
        is_wanted = label[edges[:-1]] == getattr(everyday, activity.upper())
        found += [(case, *span) for span in zip(edges[:-1][is_wanted], edges[1:][is_wanted], strict=True)]
    case, start, stop = max(found, key=lambda each: each[2] - each[1])
    return readings(case).values[start:stop], case.acc_mps2[case.truth["label"] == everyday.WALKING].mean(axis=0)


def real(activity, duration_s=None, set_name="hapt"):
    """The middle of that stretch, turned so that z is up when its wearer is upright."""
    values, upright_mps2 = _longest(set_name, activity)
    count = duration_s * RATE_HZ if duration_s else len(values)
    assert count <= len(values)
    values = values[(len(values) - count) // 2 :][:count]
    return turned(Readings(np.arange(count) / RATE_HZ, values), Rotation.align_vectors((0, 0, 1), upright_mps2)[0])


def turned(readings, rotation):
    values = readings.values.reshape(-1, 2, 3) @ rotation.as_matrix().T
    return Readings(readings.time_s, values.reshape(-1, 6))


def joined(*parts, has_gyr=True):
    """One after another. The sensor turns smoothly from each to the next in `JOIN_S`, unless a number gives a gap."""
    rng, times_s, rows, now_s, before = np.random.default_rng(0), [], [], 0.0, None
    for part in parts:
        if not isinstance(part, Readings):
            now_s, before = now_s + part, None
            continue
        values = part.values
        if before is not None:
            after = values[: 2 * RATE_HZ, :3].mean(axis=0)
            turn, progress = Rotation.align_vectors(after, before)[0], ease(np.linspace(0, 1, JOIN_S * RATE_HZ))
            acc_mps2 = Rotation.from_rotvec(np.outer(progress, turn.as_rotvec())).apply(before)
            gyr_dps = -np.outer(np.gradient(progress) * RATE_HZ, turn.as_rotvec(degrees=True))
            values = np.r_[np.c_[acc_mps2, gyr_dps] + rng.normal(size=(len(progress), 6)) * NOISE, values]
        times_s.append(now_s + np.arange(len(values)) / RATE_HZ)
        rows.append(values)
        now_s, before = now_s + len(values) / RATE_HZ, values[-2 * RATE_HZ :, :3].mean(axis=0)
    values = np.concatenate(rows)
    if not has_gyr:
        values[:, 3:] = np.nan
    return Readings(np.concatenate(times_s), values)
