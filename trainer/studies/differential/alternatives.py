"""The selectors and samplers that section 5.3.5 compares with the ensemble. Each ends in one forest."""

from collections.abc import Callable
from functools import partial
from typing import Self

import numpy as np
from imblearn import FunctionSampler
from imblearn.over_sampling import SMOTE
from imblearn.pipeline import make_pipeline
from imblearn.under_sampling import NeighbourhoodCleaningRule, RandomUnderSampler
from numpy.random import Generator
from sklearn.base import BaseEstimator
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import SelectorMixin

from protocols.samples import Floats
from trainer.learn.balanced_subsets import FEATURES
from trainer.learn.column_scores import best, mutual_information, split_f1
from trainer.learn.folds import Mask
from trainer.learn.sampling import seed_from
from trainer.learn.scaling import Indices
from trainer.learn.selection import FEWEST_CANDIDATES, count_by_aic, elbow
from trainer.studies.recipe import Learner

SMOTE_NEIGHBOURS = 5  # As Chawla et al. (2002) have it.
CLEANING_NEIGHBOURS = 3  # As Laurikkala (2001) has it.
COUNTS = (5, 10, 20, FEATURES)  # Of the unsupervised ranking's first features. Each costs a forest.


class FunctionSelector(SelectorMixin, BaseEstimator):  # type: ignore[misc]
    """A pipeline step that keeps the columns which a function chooses."""

    def __init__(self, choose: Callable[[Floats, Mask, Generator], Indices], random_state: int | None = None) -> None:
        self.choose, self.random_state = choose, random_state

    def fit(self, z: Floats, y: Indices) -> Self:
        self.n_features_in_ = z.shape[1]
        self.columns_ = self.choose(z, y == 1, np.random.default_rng(self.random_state))
        return self

    def _get_support_mask(self) -> Mask:
        return np.isin(np.arange(self.n_features_in_), self.columns_)


def alternatives(trees: int, seed: int) -> dict[str, Learner]:
    by_aic = FunctionSelector(partial(_by_aic, trees))
    sampler = FunctionSampler(func=partial(clean_and_oversample, seed=seed))
    steps = {
        "Unsupervised forest": [FunctionSelector(partial(_unsupervised, trees))],
        "Mutual information": [FunctionSelector(partial(_by_score, mutual_information))],
        "F1 of one split": [FunctionSelector(partial(_by_score, split_f1))],
        "Forest and AIC": [by_aic],
        "SMOTE for selection only": [FunctionSelector(partial(_by_aic_when_sampled, trees))],
        "SMOTE, then selection": [sampler, by_aic],
        "Selection, then SMOTE": [by_aic, sampler],
        "Random undersampling": [RandomUnderSampler(), by_aic],
    }
    return {name: Learner(make_pipeline(*first, RandomForestClassifier(trees))) for name, first in steps.items()}


def clean_and_oversample(z: Floats, y: Indices, seed: int) -> tuple[Floats, Indices]:
    """Cleans the majority class by neighbourhood, unless too few would remain, then evens the classes with SMOTE."""
    if len(y) > CLEANING_NEIGHBOURS:
        cleaned = NeighbourhoodCleaningRule(n_neighbors=CLEANING_NEIGHBOURS).fit_resample(z, y)
        z, y = cleaned if _fewest(cleaned[1]) > 1 else (z, y)
    if neighbours := min(SMOTE_NEIGHBOURS, _fewest(y) - 1):
        z, y = SMOTE(k_neighbors=neighbours, random_state=seed).fit_resample(z, y)
    return z, y


def _fewest(y: Indices) -> int:
    return int(np.bincount(y, minlength=2).min())


def _by_score(score: Callable[[Floats, Mask], Floats], z: Floats, y: Mask, _: Generator) -> Indices:
    return best(score(z, y), z, y, FEATURES)


def _importance(trees: int, z: Floats, y: Mask, random: Generator) -> Floats:
    forest = RandomForestClassifier(trees, random_state=seed_from(random))
    return np.asarray(forest.fit(np.asfortranarray(z, np.float32), y).feature_importances_)


def _by_aic(trees: int, z: Floats, y: Mask, random: Generator) -> Indices:
    importance = _importance(trees, z, y, random)
    ranked = np.argsort(-importance, kind="stable")
    ranked = ranked[: max(elbow(importance[ranked]), FEWEST_CANDIDATES)]
    return ranked[: count_by_aic(z[:, ranked], y, np.ones(len(y)))]


def _by_aic_when_sampled(trees: int, z: Floats, y: Mask, random: Generator) -> Indices:
    z, sampled = clean_and_oversample(z, y.astype(np.intp), seed_from(random))
    return _by_aic(trees, z, sampled == 1, random)


def _unsupervised(trees: int, z: Floats, y: Mask, random: Generator) -> Indices:
    """Returns the best leading columns, as ranked by a forest that separates the rows from a shuffled copy."""
    both = np.vstack((z, random.permuted(z, axis=0)))
    ranked = np.argsort(-_importance(trees, both, np.arange(len(both)) < len(z), random), kind="stable")
    forest = RandomForestClassifier(trees, oob_score=True, random_state=seed_from(random))

    def balanced_accuracy(count: int) -> float:
        """Scores the first `count` columns out of bag, since a forest is right on all its training rows."""
        y_pred = forest.fit(z[:, ranked[:count]], y).oob_decision_function_[:, 1] >= 0.5
        return float(y_pred[y].mean() + 1 - y_pred[~y].mean()) / 2

    return ranked[: max(COUNTS, key=balanced_accuracy)]
