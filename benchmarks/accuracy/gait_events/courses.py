"""Scores speed and distance over a course of known length."""

import csv
from collections import defaultdict
from dataclasses import replace

import numpy as np

from benchmarks.accuracy.gait_events.walks import TOE_OFF_SHARE, agreement, joined, most_within, walks_of
from benchmarks.cases import SETS
from protocols.samples import RATE_HZ

IPOL_LEG_M, TUG_LEG_M = 10.0, 3.0


def _score_course(rows):
    """Returns the errors over a course, given a row of (speed, true speed, distance) for each leg."""
    speed_mps, true_mps, distance_m = np.transpose(rows)
    return {
        "speed_mps": agreement(speed_mps, true_mps),
        "leg in metres: mean, SD": (distance_m.mean(), distance_m.std()),
    }


def score_ipol_course(labelled):
    """Scores the 10 m legs, from the first toe-off to the middle of the turn, and from there to the last strike."""
    rows = []
    for case, legs in labelled:
        step_s = np.median(np.diff(legs[0].strikes_s))
        edges_s = legs[0].strikes_s[0] - (1 - TOE_OFF_SHARE) * step_s, case.truth["turn"].mean(), legs[-1].strikes_s[-1]
        walks = walks_of(case)
        for start_s, end_s in (edges_s[:2], edges_s[1:]):
            speed_mps = most_within(walks, start_s, end_s).speed_mps
            rows.append((speed_mps, IPOL_LEG_M / (end_s - start_s), speed_mps * (end_s - start_s)))
    return _score_course(rows)


def _thigh_stride_s(case, start_s, end_s):
    """Returns the period of the thigh's swing from the gyroscope alone, which finding steps does not rely on."""
    time_s = np.arange(start_s, end_s, 1 / RATE_HZ)
    gyr_dps = np.transpose([np.interp(time_s, case.time_s, axis) for axis in case.gyr_dps.T])
    lags = np.arange(round(0.7 * RATE_HZ), min(round(1.7 * RATE_HZ), len(time_s) - RATE_HZ // 2))
    return lags[np.argmin([np.mean((gyr_dps[lag:] - gyr_dps[:-lag]) ** 2) for lag in lags])] / RATE_HZ


def score_pocket(root, every=1):
    """Scores the 3 m legs of `pocket-tug`. It marks no steps, so the thigh's swing stands in for those."""
    with (root / "DATA" / "subjects_info.csv").open() as file:
        heights_m = {row["subject_id"]: float(row["height"]) / 100 for row in csv.DictReader(file)}
    rows, log = [], defaultdict(list)
    for case in list(SETS["pocket-tug"](root))[::every]:
        person = case.name.split("_")[0]
        labels = np.loadtxt(root / "DATA" / person / f"{case.name}.csv", str, delimiter=",", skiprows=1, usecols=7)
        spans_s = case.time_s[np.flatnonzero(np.diff(labels == "WALKING")).reshape(-1, 2)]
        walks = walks_of(replace(case, height_m=heights_m[person]))
        for start_s, end_s in spans_s[np.diff(spans_s)[:, 0] > 1]:
            walk = most_within(walks, start_s, end_s)
            rows.append((walk.speed_mps, TUG_LEG_M / (end_s - start_s), walk.speed_mps * (walk.end_s - walk.start_s)))
            if end_s - start_s > 2.2:  # Long enough to show the slowest stride repeat.
                step_s = _thigh_stride_s(case, start_s, end_s) / 2
                steps = sum(start_s <= each < end_s for each in joined(walks, "heel_strikes_s"))
                log["cadence_spm error"].append(abs(walk.cadence_spm - 60 / step_s))
                log["steps within one"].append(abs(steps - (end_s - start_s) / step_s) <= 1)
    return _score_course(rows) | {name: (np.mean(values),) for name, values in log.items()}
