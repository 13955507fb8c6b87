"""Scores heel strikes, toe-offs, their sides and the times between them."""

from collections import defaultdict

import numpy as np

from benchmarks.accuracy.gait_events.walks import TOE_OFF_SHARE, agreement, joined, most_within, walks_of
from benchmarks.accuracy.gait_events.wavelet import wavelet_events

TOLERANCE_S = 0.25  # The scorer's, for heel strikes.
TIMES = ("step_time_s", "stride_time_s", "stance_time_s", "swing_time_s", "double_support_time_s")


def _pairs(found_s, true_s):
    """Returns the indices of the events that match, and how many events were found in the labelled stretch."""
    free = list(np.flatnonzero((found_s > true_s[0] - TOLERANCE_S) & (found_s < true_s[-1] + TOLERANCE_S)))
    count, pairs = len(free), []
    for k, time_s in enumerate(true_s):
        if free and abs(found_s[best := min(free, key=lambda i: abs(found_s[i] - time_s))] - time_s) <= TOLERANCE_S:
            free.remove(best)
            pairs.append((best, k))
    return *np.array(pairs, int).reshape(-1, 2).T, count


def _score_events(found, truth):
    """Returns the F1, the mean absolute error, and that error with the method's constant offset taken out."""
    errors_s, events = [], 0
    for found_s, legs_s in zip(found, truth, strict=True):
        for true_s in filter(len, legs_s):
            ours, theirs, count = _pairs(found_s, true_s)
            errors_s += list(found_s[ours] - true_s[theirs])
            events += count + len(true_s)
    return 2 * len(errors_s) / events, np.abs(errors_s).mean(), np.abs(errors_s - np.median(errors_s)).mean()


def _true_steps(leg, walk):
    """Returns the time, foot and double support of the reference's steps in a walk, but for the ends and any pause."""
    starts_s, steps_s, left = leg.strikes_s[1:-2], np.diff(leg.strikes_s)[1:-1], leg.left[1:-2]
    after_s = leg.toe_offs_s - starts_s[:, None]
    supports_s = np.where((after_s > 0) & (after_s < steps_s[:, None]), after_s, np.inf).min(axis=1, initial=np.inf)
    kept = (left != leg.left[2:-1]) & (np.abs(steps_s / steps_s.mean() - 1) < 0.5) & np.isfinite(supports_s)
    kept &= (starts_s > walk.start_s) & (starts_s < walk.end_s)
    return steps_s[kept], left[kept], supports_s[kept]


def score(labelled, scales=()):
    """Returns the figures of one set, from its (case, legs) pairs."""
    walks = [walks_of(case) for case, _ in labelled]
    strikes = [joined(each, "heel_strikes_s") for each in walks]
    shares = [each[:-1] + TOE_OFF_SHARE * np.diff(each) for each in strikes]
    true_strikes = [[leg.strikes_s for leg in legs] for _, legs in labelled]
    true_offs = [[leg.toe_offs_s for leg in legs] for _, legs in labelled]
    figures = {
        "heel strikes": _score_events(strikes, true_strikes),
        "toe-offs": _score_events([joined(each, "toe_offs_s") for each in walks], true_offs),
        "toe-offs, fixed share": _score_events(shares, true_offs),
    }
    for scale in scales:
        wavelet_strikes, wavelet_offs = zip(*(wavelet_events(case, scale) for case, _ in labelled), strict=True)
        figures[f"heel strikes, wavelet {scale}"] = _score_events(wavelet_strikes, true_strikes)
        figures[f"toe-offs, wavelet {scale}"] = _score_events(wavelet_offs, true_offs)
    log = defaultdict(list)
    for (_, legs), found, strikes_s in zip(labelled, walks, strikes, strict=True):
        left = joined(found, "heel_strike_sides", str) == "left"
        for leg in legs:
            ours, theirs, _ = _pairs(strikes_s, leg.strikes_s)
            log["correct side"] += list(left[ours] == leg.left[theirs])
            walk = most_within(found, leg.strikes_s[0], leg.strikes_s[-1])
            log["times given"].append(walk.stance_time_s is not None)
            _log_times(log, walk, *_true_steps(leg, walk))
    means = {name: (np.mean(log.pop(name)),) for name in ("correct side", "times given")}
    return figures | means | {name: agreement(*np.transpose(pairs)) for name, pairs in log.items()}


def _log_times(log, walk, steps_s, left, supports_s):
    """Adds pairs of our value and the reference's to the log."""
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
