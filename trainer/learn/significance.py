"""Whether models differ, from a score of each on the same people (Demšar 2006). Higher scores are better."""

from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy import stats

from protocols.samples import Floats

ALPHA = 0.05


class PairedT(NamedTuple):
    difference: float
    t: float | None
    """None if everyone's difference is the same."""
    p: float
    """Two-sided."""


class Ranking(NamedTuple):
    mean_ranks: Floats
    """1 is best, and ties share."""
    chi_squared: float
    p: float
    """Friedman's, corrected for ties: of all the models being alike."""
    critical_difference: float
    """Nemenyi's: mean ranks further apart than this differ."""
    pairwise_p: Floats


def paired_t(scores: Floats, baseline: Floats) -> PairedT:
    gains = scores - baseline
    mean, error = float(gains.mean()), float(gains.std(ddof=1)) / sqrt(len(gains))
    if not np.ptp(gains):
        return PairedT(mean, None, float(mean == 0))
    return PairedT(mean, mean / error, float(2 * stats.t.sf(abs(mean) / error, len(gains) - 1)))


def holm(p: Floats) -> Floats:
    """Returns the p-values with Holm's correction for multiple comparisons."""
    order = np.argsort(p)
    raised = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)).clip(max=1)
    return np.asarray(raised[np.argsort(order)])


def ranking(scores: Floats) -> Ranking:
    """Ranks the models and tests their differences. `scores` has a row for each person and a column for each model."""
    people, models = scores.shape
    ranks = stats.rankdata(-scores.round(12), axis=1)
    mean, middle = ranks.mean(axis=0), (models + 1) / 2
    spread = np.sum((ranks - middle) ** 2)
    chi_squared = float((models - 1) * people**2 * np.sum((mean - middle) ** 2) / spread) if spread else 0.0
    error, ranges = sqrt(models * (models + 1) / (12 * people)), stats.studentized_range(models, np.inf)
    return Ranking(
        mean,
        chi_squared,
        float(stats.chi2.sf(chi_squared, models - 1)),
        float(ranges.isf(ALPHA) * error),
        ranges.sf(np.abs(mean[:, None] - mean) / error),
    )
