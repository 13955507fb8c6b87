"""Checks the walk measures against real labels, beside the wavelet method: python -m benchmarks.gait_events"""

import csv
import json
import sys
import tempfile
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.io import loadmat
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, detrend, find_peaks, sosfiltfilt

from benchmarks import recordings
from edge.pipeline.feed import Feed
from protocols import Stream
from protocols.samples import RATE_HZ

TOLERANCE_S = 0.25  # The scorer's, for heel strikes.
TOE_OFF_SHARE = 0.2  # Of a step: the textbook stance of 60% of a stride.
WAVELET_SCALES = (6, 10, 16)  # In samples. The thesis gives none.
IPOL_LEG_M, TUG_LEG_M = 10.0, 3.0
TIMES = ("step_time_s", "stride_time_s", "stance_time_s", "swing_time_s", "double_support_time_s")


@dataclass
class Leg:
    """A stretch of walking in which the reference marked the contacts."""

    strikes_s: np.ndarray
    left: np.ndarray
    toe_offs_s: np.ndarray


def _leg(strikes_s, left, toe_offs_s):
    order = np.argsort(strikes_s)[: np.isfinite(strikes_s).sum()]
    strikes_s = strikes_s[order]
    return Leg(strikes_s, left[order], np.sort(toe_offs_s[(toe_offs_s > strikes_s[0]) & (toe_offs_s < strikes_s[-1])]))


def ipol(root):
    """Each recording, with its height, and its legs before and after the U-turn."""
    for case in recordings.scorer().SETS["ipol"](root):
        about = json.loads((root / "GaitData" / f"{case.name}.json").read_text())
        offs_s, strikes_s = np.transpose(about["LeftFootEvents"] + about["RightFootEvents"]) / RATE_HZ
        left = np.arange(len(strikes_s)) < len(about["LeftFootEvents"])
        start_s, end_s = case.truth["turn"]
        in_trial = strikes_s <= about["TrialBoundaries"][1] / RATE_HZ  # Some files mark shuffles long after it.
        sides = (strikes_s < start_s, (strikes_s > end_s) & in_trial)
        legs = [_leg(strikes_s[on], left[on], offs_s) for on in sides if on.any()]
        yield replace(case, height_m=about["Height"] / 100 if about["Height"] > 0 else None), legs


def mobilised(root):
    for case in recordings.scorer().SETS["mobilised"](root):
        group, person, test, trial = case.name.split("-")
        tests = loadmat(root / "lab" / group / person / "data.mat", simplify_cells=True)["data"]["TimeMeasure1"]
        bouts = tests[test][trial]["Standards"]["INDIP"]["MicroWB"]
        legs = [
            _leg(bout["InitialContact_Event"], bout["InitialContact_LeftRight"] == "Left", bout["FinalContact_Event"])
            for bout in ([bouts] if isinstance(bouts, dict) else bouts)
        ]
        yield case, legs


def walks_of(case):
    feed = Feed(Stream("sensor", case.placement, height_m=case.height_m), ())
    return [event for event in feed.push(recordings.readings(case)) + feed.close() if event.type == "walk"]


def wavelet_events(case, scale):
    """Heel strikes and toe-offs by Dimitrov 2022, §4.3.1. At one scale, a Gaussian wavelet is a smoothed derivative."""
    time_s = np.arange(0, case.time_s[-1], 1 / RATE_HZ)
    up = case.acc_mps2.mean(axis=0)
    vertical_mps2 = detrend(np.interp(time_s, case.time_s, case.acc_mps2 @ up / np.linalg.norm(up)))
    rising_mps = cumulative_trapezoid(sosfiltfilt(butter(4, 10, fs=RATE_HZ, output="sos"), vertical_mps2), initial=0)
    sigma = scale / np.sqrt(2)
    first = -gaussian_filter1d(rising_mps, sigma, order=1)
    # The thesis's second transform, taken as the same wavelet once more: the second order of the integrated signal.
    second = gaussian_filter1d(first, sigma, order=1)
    events_s = []
    for signal, keep_later in ((-first, False), (second, True)):
        peaks = find_peaks(signal, height=0)[0]
        peaks_s = time_s[peaks[signal[peaks] > 0.25 * signal[peaks].mean()]]
        apart = np.diff(peaks_s) >= 0.25  # Of a double peak, the first is the strike and the second the toe-off.
        events_s.append(peaks_s[np.r_[apart, True] if keep_later else np.r_[True, apart]])
    return events_s


def _pairs(found_s, true_s):
    """Indices into each of the events that match, and how many events were found in the labelled stretch."""
    free = list(np.flatnonzero((found_s > true_s[0] - TOLERANCE_S) & (found_s < true_s[-1] + TOLERANCE_S)))
    count, pairs = len(free), []
    for k, time_s in enumerate(true_s):
        if free and abs(found_s[best := min(free, key=lambda i: abs(found_s[i] - time_s))] - time_s) <= TOLERANCE_S:
            free.remove(best)
            pairs.append((best, k))
    return *np.array(pairs, int).reshape(-1, 2).T, count


def _score_events(found, truth):
    """F1, mean absolute error, and that error with the method's constant offset taken out."""
    errors_s, events = [], 0
    for found_s, legs_s in zip(found, truth, strict=True):
        for true_s in filter(len, legs_s):
            ours, theirs, count = _pairs(found_s, true_s)
            errors_s += list(found_s[ours] - true_s[theirs])
            events += count + len(true_s)
    return 2 * len(errors_s) / events, np.abs(errors_s).mean(), np.abs(errors_s - np.median(errors_s)).mean()


def _true_steps(leg, walk):
    """The time, foot and double support of the reference's steps within a walk, less the ends and any pause."""
    starts_s, steps_s, left = leg.strikes_s[1:-2], np.diff(leg.strikes_s)[1:-1], leg.left[1:-2]
    after_s = leg.toe_offs_s - starts_s[:, None]
    supports_s = np.where((after_s > 0) & (after_s < steps_s[:, None]), after_s, np.inf).min(axis=1, initial=np.inf)
    kept = (left != leg.left[2:-1]) & (np.abs(steps_s / steps_s.mean() - 1) < 0.5) & np.isfinite(supports_s)
    kept &= (starts_s > walk.start_s) & (starts_s < walk.end_s)
    return steps_s[kept], left[kept], supports_s[kept]


def _joined(walks, field, dtype=float):
    return np.array([each for walk in walks for each in getattr(walk, field)], dtype)


def _most_within(walks, start_s, end_s):
    return max(walks, key=lambda walk: min(walk.end_s, end_s) - max(walk.start_s, start_s))


def score(labelled, scales=()):
    """The figures of one set, from its (case, legs) pairs."""
    walks = [walks_of(case) for case, _ in labelled]
    strikes = [_joined(each, "heel_strikes_s") for each in walks]
    shares = [each[:-1] + TOE_OFF_SHARE * np.diff(each) for each in strikes]
    true_strikes = [[leg.strikes_s for leg in legs] for _, legs in labelled]
    true_offs = [[leg.toe_offs_s for leg in legs] for _, legs in labelled]
    figures = {
        "heel strikes": _score_events(strikes, true_strikes),
        "toe-offs": _score_events([_joined(each, "toe_offs_s") for each in walks], true_offs),
        "toe-offs, fixed share": _score_events(shares, true_offs),
    }
    for scale in scales:
        wavelet_strikes, wavelet_offs = zip(*(wavelet_events(case, scale) for case, _ in labelled), strict=True)
        figures[f"heel strikes, wavelet {scale}"] = _score_events(wavelet_strikes, true_strikes)
        figures[f"toe-offs, wavelet {scale}"] = _score_events(wavelet_offs, true_offs)
    log = defaultdict(list)
    for (_, legs), found, strikes_s in zip(labelled, walks, strikes, strict=True):
        left = _joined(found, "heel_strike_sides", str) == "left"
        for leg in legs:
            ours, theirs, _ = _pairs(strikes_s, leg.strikes_s)
            log["correct side"] += list(left[ours] == leg.left[theirs])
            walk = _most_within(found, leg.strikes_s[0], leg.strikes_s[-1])
            log["times given"].append(walk.stance_time_s is not None)
            _log_times(log, walk, *_true_steps(leg, walk))
    means = {name: (np.mean(log.pop(name)),) for name in ("correct side", "times given")}
    return figures | means | {name: _agreement(*np.transpose(pairs)) for name, pairs in log.items()}


def _log_times(log, walk, steps_s, left, supports_s):
    """Pairs of our value and the reference's."""
    feet = steps_s[left], steps_s[~left]
    if walk.stance_time_s is None or min(map(len, feet)) < 2:
        return
    step_s, support_s = np.mean([foot.mean() for foot in feet]), supports_s.mean()
    for name, true_s in zip(
        TIMES, (step_s, 2 * step_s, step_s + support_s, step_s - support_s, support_s), strict=True
    ):
        log[name].append((getattr(walk, name), true_s))
    log["double_support_time_s, fixed share"].append((TOE_OFF_SHARE * walk.step_time_s, support_s))
    if walk.step_time_asymmetry_s is not None:
        variability_s = np.sqrt(np.mean([foot.var(ddof=1) for foot in feet]))
        log["step_time_variability_s"].append((walk.step_time_variability_s, variability_s))
        log["step_time_asymmetry_s"].append((walk.step_time_asymmetry_s, abs(feet[0].mean() - feet[1].mean())))


def _agreement(ours, true):
    """Bias, mean absolute error and correlation."""
    return np.mean(ours - true), np.abs(ours - true).mean(), np.corrcoef(ours, true)[0, 1] if len(true) > 2 else np.nan


def _score_course(rows):
    """From rows of (speed, true speed, distance) for each leg."""
    speed_mps, true_mps, distance_m = np.transpose(rows)
    return {
        "speed_mps": _agreement(speed_mps, true_mps),
        "leg in metres: mean, SD": (distance_m.mean(), distance_m.std()),
    }


def score_ipol_course(labelled):
    """The 10 m legs, timed from the first toe-off to the middle of the turn, and from there to the last strike."""
    rows = []
    for case, legs in labelled:
        step_s = np.median(np.diff(legs[0].strikes_s))
        edges_s = legs[0].strikes_s[0] - (1 - TOE_OFF_SHARE) * step_s, case.truth["turn"].mean(), legs[-1].strikes_s[-1]
        walks = walks_of(case)
        for start_s, end_s in (edges_s[:2], edges_s[1:]):
            speed_mps = _most_within(walks, start_s, end_s).speed_mps
            rows.append((speed_mps, IPOL_LEG_M / (end_s - start_s), speed_mps * (end_s - start_s)))
    return _score_course(rows)


def _thigh_stride_s(case, start_s, end_s):
    """The period of the thigh's swing, from the gyroscope alone, which finding steps does not rely on."""
    time_s = np.arange(start_s, end_s, 1 / RATE_HZ)
    gyr_dps = np.transpose([np.interp(time_s, case.time_s, axis) for axis in case.gyr_dps.T])
    lags = np.arange(round(0.7 * RATE_HZ), min(round(1.7 * RATE_HZ), len(time_s) - RATE_HZ // 2))
    return lags[np.argmin([np.mean((gyr_dps[lag:] - gyr_dps[:-lag]) ** 2) for lag in lags])] / RATE_HZ


def score_pocket(root, every=1):
    """The 3 m legs of `pocket-tug`. It marks phases but not steps, so the thigh's swing stands in for those."""
    with (root / "DATA" / "subjects_info.csv").open() as file:
        heights_m = {row["subject_id"]: float(row["height"]) / 100 for row in csv.DictReader(file)}
    rows, log = [], defaultdict(list)
    for case in list(recordings.scorer().SETS["pocket-tug"](root))[::every]:
        person = case.name.split("_")[0]
        labels = np.loadtxt(root / "DATA" / person / f"{case.name}.csv", str, delimiter=",", skiprows=1, usecols=7)
        spans_s = case.time_s[np.flatnonzero(np.diff(labels == "WALKING")).reshape(-1, 2)]
        walks = walks_of(replace(case, height_m=heights_m[person]))
        for start_s, end_s in spans_s[np.diff(spans_s)[:, 0] > 1]:
            walk = _most_within(walks, start_s, end_s)
            rows.append((walk.speed_mps, TUG_LEG_M / (end_s - start_s), walk.speed_mps * (walk.end_s - walk.start_s)))
            if end_s - start_s > 2.2:  # Long enough to show the slowest stride repeat.
                step_s = _thigh_stride_s(case, start_s, end_s) / 2
                steps = sum(start_s <= each < end_s for each in _joined(walks, "heel_strikes_s"))
                log["cadence_spm error"].append(abs(walk.cadence_spm - 60 / step_s))
                log["steps within one"].append(abs(steps - (end_s - start_s) / step_s) <= 1)
    return _score_course(rows) | {name: (np.mean(values),) for name, values in log.items()}


def _show(title, figures):
    print(f"\n{title}")
    for name, values in figures.items():
        print(f"  {name:44}" + "".join(f"{value:8.3f}" for value in values), flush=True)


def main():
    print("Events: F1, mean absolute error in seconds, and that error less its constant offset.")
    print("Fields, leg by leg: bias, mean absolute error and correlation.")
    with tempfile.TemporaryDirectory() as folder:
        for read in (ipol, mobilised):
            labelled = list(read(recordings.unpack(read.__name__, Path(folder))))
            _show(read.__name__, score(labelled, WAVELET_SCALES))
            without_gyr = [(replace(case, gyr_dps=None), legs) for case, legs in labelled]
            _show(f"{read.__name__}, accelerometer alone", score(without_gyr))
            if read is ipol:
                _show("ipol, 10 m legs", score_ipol_course(labelled))
        _show("pocket-tug, 3 m legs", score_pocket(recordings.unpack("pocket-tug", Path(folder))))


if __name__ == "__main__":
    try:
        main()
    except FileNotFoundError as missing:
        sys.exit(f"The benchmark {missing}")
