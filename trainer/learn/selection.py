"""Chooses features as in section 2.8 of Khalil et al. (2024): forest importance, its elbow, then AIC."""

import numpy as np
from numpy.random import Generator
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression

from protocols.errors import KinegateError
from protocols.samples import Floats
from trainer.learn.folds import Mask
from trainer.learn.sampling import cases, seed_from, undersampled
from trainer.learn.scaling import Indices, Scaling, Singles, usable_columns

FEWEST_CANDIDATES = 10  # So short a curve has no elbow worth the name, and AIC can judge all of it.


def select(x: Singles, y: Mask, person: Indices, trees: int, random: Generator) -> Indices:
    """Returns the chosen columns, most important first."""
    usable = usable_columns(x)
    if not len(usable):
        raise KinegateError("every feature is constant, empty or infinite among the training rows; add features")
    x = x[:, usable]
    z = Scaling.fit(x)(x)
    rows = undersampled(y, random)
    forest = RandomForestClassifier(trees, random_state=seed_from(random), n_jobs=1)
    importance = forest.fit(np.asfortranarray(z[rows]), y[rows]).feature_importances_
    ranked = np.argsort(-importance, kind="stable")
    candidates = ranked[: max(elbow(importance[ranked]), FEWEST_CANDIDATES)]
    case = cases(y, person)
    count = count_by_aic(z[:, candidates].astype(float), y, 1 / np.bincount(case)[case])
    return usable[candidates[:count]]


def elbow(descending: Floats) -> int:
    """Returns how many values there are up to the one farthest below the line from the first to the last."""
    return int(np.argmax(np.linspace(descending[0], descending[-1], len(descending)) - descending)) + 1


def count_by_aic(z: Floats, y: Mask, weight: Floats) -> int:
    """Returns how many leading columns give the logistic regression with the least AIC.

    Its ridge penalty keeps the fit finite when the classes separate, as they soon do with many features to pick from.
    """
    least, best = np.inf, 1
    for count in range(1, z.shape[1] + 1):
        penalty = 2 * (count + 1)
        if penalty >= least:  # Not even a perfect fit could win from here on.
            break
        model = LogisticRegression(solver="newton-cholesky").fit(z[:, :count], y, weight)
        margin = model.decision_function(z[:, :count]) * np.where(y, 1, -1)
        aic = 2 * weight @ np.logaddexp(0, -margin) + penalty
        if aic < least:
            least, best = aic, count
    return best
