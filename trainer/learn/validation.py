"""Repeated cross-validation by person, with a majority vote, and the baselines on the same folds."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from joblib import delayed
from numpy.typing import ArrayLike, NDArray

from protocols.samples import Floats
from trainer.learn.baselines import age_and_sex
from trainer.learn.folds import Mask
from trainer.learn.sampling import cases, require_people, stratified_folds
from trainer.learn.scaling import Indices, Matrix, Singles
from trainer.learn.selection import select
from trainer.learn.settings import Settings
from trainer.learn.super_learner import Fitted, as_arrays, fit_seeded, repeatable
from trainer.progress import completed

FEWEST_PEOPLE = 4  # In each class: half may be held out, and the stack then splits the rest again.


@dataclass(frozen=True, slots=True)
class Fold:
    held_out: Mask
    fitted: Fitted


@dataclass(frozen=True, slots=True)
class Predictions:
    """The predictions for each row while its person was held out. `predictions[rows]` gives a subset of the rows."""

    y: Mask
    people: Indices
    probabilities: Floats
    """(repeats, rows), as are `votes`."""
    votes: Mask
    folds: tuple[Fold, ...] = ()

    @classmethod
    def of(cls, probability: ArrayLike, threshold: float, y: ArrayLike, people: ArrayLike) -> Self:
        """Wraps one model's predictions for people that it was not trained on."""
        probabilities = np.asarray(probability, float)[np.newaxis]
        person = np.unique(np.asarray(people), return_inverse=True)[1]
        return cls(np.asarray(y, bool), person, probabilities, probabilities >= threshold)

    def __getitem__(self, rows: Mask | Indices) -> Self:
        folds = tuple(Fold(fold.held_out[rows], fold.fitted) for fold in self.folds)
        return type(self)(self.y[rows], self.people[rows], self.probabilities[:, rows], self.votes[:, rows], folds)

    @property
    def probability(self) -> Floats:
        """Each row's mean probability over the repeats, and over its person's rows of the same class."""
        return self._pooled(self.probabilities)

    @property
    def y_pred(self) -> Mask:
        """Each row's predicted class, by majority over the same repeats and rows. A tie goes to the likelier class."""
        share = self._pooled(self.votes)
        return np.where(np.isclose(share, 0.5), self.probability >= 0.5, share > 0.5)

    def by_case(self) -> Self:
        """Returns one row for each person, or for each person and class where the outcome varies within people."""
        first = np.unique(cases(self.y, self.people), return_index=True)[1]
        return type(self)(self.y[first], self.people[first], self.probability[None, first], self.y_pred[None, first])

    def _pooled(self, values: NDArray[np.float64 | np.bool_]) -> Floats:
        case = cases(self.y, self.people)
        return (np.bincount(case, values.mean(axis=0)) / np.bincount(case))[case]


def cross_validate(
    x: Matrix,
    y: ArrayLike,
    people: ArrayLike,
    settings: Settings,
    *,
    select_first: bool,
    title: str = "Cross-validating",
) -> Predictions:
    """Cross-validates by person.

    With `select_first`, features are chosen once from everybody, as published, which leaks.
    """
    x, y, person = as_arrays(x, y, people)
    require_people(y, person, max(settings.folds, FEWEST_PEOPLE))
    columns = None
    if select_first:
        with repeatable():
            columns = select(x, y, person, settings.ranking_trees, np.random.default_rng(settings.seed))

    splits = []
    for repeat in range(settings.repeats):
        fold = stratified_folds(y, person, settings.folds, np.random.default_rng([settings.seed, 1 + repeat]))
        splits += [(fold == number, [settings.seed, 1 + repeat, 1 + number]) for number in range(settings.folds)]
    calls = [delayed(_fit_fold)(x, y, person, settings, columns, held_out, seed) for held_out, seed in splits]
    results = completed(calls, title=title)

    probabilities = np.empty((settings.repeats, len(y)))
    votes = np.empty(probabilities.shape, bool)
    for index, (done, probability) in enumerate(results):
        probabilities[index // settings.folds, done.held_out] = probability
        votes[index // settings.folds, done.held_out] = probability >= done.fitted.threshold
    return Predictions(y, person, probabilities, votes, tuple(done for done, _ in results))


def _fit_fold(
    x: Singles, y: Mask, person: Indices, settings: Settings, columns: Indices | None, held_out: Mask, seed: list[int]
) -> tuple[Fold, Floats]:
    train = ~held_out
    fitted = fit_seeded(x[train], y[train], person[train], settings, columns, np.random.default_rng(seed))
    with repeatable():
        return Fold(held_out, fitted), fitted.predict_proba(x[held_out])[:, 1]


def majority_baseline(like: Predictions) -> Predictions:
    """Predicts the whole cohort's larger class.

    A training fold's would be wrong by design where classes are near even.
    """
    probabilities = np.full(like.probabilities.shape, like.by_case().y.mean())
    return replace(like, probabilities=probabilities, votes=probabilities > 0.5, folds=())


def age_and_sex_baseline(like: Predictions, demographics: Floats) -> Predictions:
    """Predicts by logistic regression on the columns of `demographics`, which may have gaps, in the folds of `like`."""
    probabilities = np.empty(like.probabilities.shape)
    per_repeat = len(like.folds) // len(probabilities)
    for index, fold in enumerate(like.folds):
        probability = age_and_sex(np.asarray(demographics, float), like.y, ~fold.held_out)
        probabilities[index // per_repeat, fold.held_out] = probability[fold.held_out]
    return replace(like, probabilities=probabilities, votes=probabilities >= 0.5, folds=())
