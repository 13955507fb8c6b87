"""How well repeated measurements agree: Khalil et al., Sensors 24:8096 (2024), and Bland and Altman (1986)."""

from math import isfinite, sqrt
from typing import Any

import numpy as np
from scipy.stats import f, t

from protocols.samples import Floats

Z_95 = 1.96
UPPER_TAIL = 0.975
MIN_PAIRS = 5  # With fewer, an ICC's interval spans nearly all that it can be.
GRADES = {"excellent": 0.9, "good": 0.75, "moderate": 0.5, "poor": -np.inf}  # The paper's least ICC for each.


def icc(values: Floats) -> tuple[float, float, float]:
    """Returns Shrout and Fleiss's ICC(2,1), then the two ends of its 95% interval.

    `values` has a row for each person and a column for each trial, and must vary.
    """
    n, k = values.shape
    z = (values - values.mean()) / values.std()
    people, trials = k * z.mean(axis=1).var(ddof=1), n * z.mean(axis=0).var(ddof=1)
    error = np.sum((z - z.mean(axis=1, keepdims=True) - z.mean(axis=0)) ** 2) / ((n - 1) * (k - 1))
    estimate = (people - error) / (people + (k - 1) * error + k * (trials - error) / n)
    if np.isclose(estimate, 1, rtol=0, atol=1e-12):
        return 1.0, 1.0, 1.0
    of_trials, of_error = k * estimate * trials, (n * (1 + (k - 1) * estimate) - k * estimate) * error
    with np.errstate(all="ignore"):  # People who are all alike leave no degrees of freedom, and so no interval.
        freedom = (of_trials + of_error) ** 2 / (of_trials**2 / (k - 1) + of_error**2 / ((n - 1) * (k - 1)))
        below, above = f.ppf(UPPER_TAIL, n - 1, freedom), f.ppf(UPPER_TAIL, freedom, n - 1)
        noise = k * trials + (k * n - k - n) * error
        low = n * (people - below * error) / (below * noise + n * people)
        high = n * (above * people - error) / (noise + n * above * people)
    return float(estimate), float(low), float(high)


def complete(pairs: Floats) -> Floats:
    return pairs[np.isfinite(pairs).all(axis=1)]


def agreement(pairs: Floats) -> dict[str, Any] | None:
    """Returns one measure's figures, given a column for each of two trials, or None if too few or all alike."""
    pairs = complete(pairs)
    n = len(pairs)
    if n < MIN_PAIRS or np.allclose(pairs, pairs[0, 0], rtol=1e-12, atol=0):
        return None
    estimate, *interval = icc(pairs)
    sem = pairs.std(ddof=1) * sqrt(1 - estimate)
    mdc = Z_95 * sqrt(2) * sem
    first, change = pairs[:, 0], pairs[:, 1] - pairs[:, 0]
    relative_pct = 100 * change[first != 0] / np.abs(first[first != 0])
    bias, spread = change.mean(), change.std(ddof=1)
    margin = t.ppf(UPPER_TAIL, n - 1) * spread / sqrt(n) * np.array([-1, 1])
    figures = {"icc": estimate, "icc_interval": interval, "sem": sem, "mdc": mdc}
    figures |= {"mdc_pct": 100 * mdc / pairs.mean() if pairs.min() >= 0 else None, "mean": pairs.mean()}
    figures |= {"trial_means": pairs.mean(axis=0), "trial_sds": pairs.std(axis=0, ddof=1)}
    for name, values in (("relative_change_pct", relative_pct), ("absolute_relative_change_pct", abs(relative_pct))):
        figures[name] = np.median(values) if len(values) else None
    figures |= {"bias": bias, "bias_interval": bias + margin}
    for name, limit in (("lower_limit", bias - Z_95 * spread), ("upper_limit", bias + Z_95 * spread)):
        figures |= {name: limit, f"{name}_interval": limit + sqrt(3) * margin}
    return {"pairs": n} | {name: _plain(value) for name, value in figures.items()}


def grade(value: float) -> str:
    return next(name for name, least in GRADES.items() if value >= least)


def _plain(value: Any) -> Any:
    """Rounds to six significant figures for JSON, with None for what is not finite."""
    if np.ndim(value):
        parts = [_plain(part) for part in value]
        return None if None in parts else parts
    return float(f"{value:.6g}") if value is not None and isfinite(value) else None
