"""Fits the whole model of Khalil et al. (2024, sections 2.7 to 2.9), from raw features to a threshold."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy.optimize import minimize
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

from protocols.errors import KinegateError
from protocols.samples import Floats
from trainer.learn.folds import Mask
from trainer.learn.grid import Candidate, grid
from trainer.learn.sampling import cases, require_people, resampled_to_mean, seed_from, stratified_folds
from trainer.learn.scaling import Indices, Matrix, Scaling, Singles, single, usable_columns
from trainer.learn.selection import select
from trainer.learn.settings import Settings

STACK_FOLDS = 5
STACK_RIDGE = 0.25  # A prior of 2 log-odds on each weight: it stays finite when a base model makes no mistake.


@dataclass(frozen=True, slots=True)
class Fitted:
    columns: Indices
    """The chosen columns of the table, most important first."""
    scaling: Scaling
    models: dict[str, Any]
    """The base models that earned a weight, by name."""
    weights: dict[str, float]
    """The log-odds that each of them adds when it is certain."""
    intercept: float
    threshold: float
    """A probability at or above this is positive."""

    def predict_proba(self, x: Matrix) -> Floats:
        """Returns the probabilities of the two classes, (n, 2), for rows of the whole table."""
        return self.predict_chosen(np.asarray(x)[:, self.columns])

    def predict_chosen(self, chosen: Matrix) -> Floats:
        """Returns the same probabilities for rows of the chosen columns alone, as the ONNX graph takes them."""
        positive = self.probability_of_z(self.scaling(single(chosen)).astype(float))
        return np.column_stack((1 - positive, positive))

    def probability_of_z(self, z: Floats) -> Floats:
        """Returns the probability of the positive class, given the chosen columns as z-scores."""
        votes = sum(self.weights[name] * _probability(model, z) for name, model in self.models.items())
        return np.asarray(expit(self.intercept + votes))


def fit_model(
    x: Matrix, y: ArrayLike, people: ArrayLike, settings: Settings, columns: ArrayLike | None = None
) -> Fitted:
    """Fits the model on every row. It selects features, unless `columns` gives their indices."""
    x, y, person = as_arrays(x, y, people)
    chosen = None if columns is None else np.asarray(columns, np.intp)
    return fit_seeded(x, y, person, settings, chosen, np.random.default_rng(settings.seed))


def as_arrays(x: Matrix, y: ArrayLike, people: ArrayLike) -> tuple[Singles, Mask, Indices]:
    x, labels, person = single(x), np.asarray(y), np.unique(np.asarray(people), return_inverse=True)[1]
    if x.ndim != 2 or not labels.shape == person.shape == x.shape[:1] or not np.isin(labels, (0, 1)).all():
        raise KinegateError("the features, labels and people do not match; give each row one person and a 0 or 1")
    return x, labels.astype(bool), person


@contextmanager
def repeatable() -> Iterator[None]:
    """Limits the block to one thread, so that sums repeat, and silences the networks' warnings of stopping early."""
    with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        yield


@repeatable()
def fit_seeded(
    x: Singles, y: Mask, person: Indices, settings: Settings, columns: Indices | None, random: Generator
) -> Fitted:
    require_people(y, person, 2)
    if columns is None:
        columns = select(x, y, person, settings.ranking_trees, random)
    columns = columns[usable_columns(x[:, columns])]
    if not len(columns):
        raise KinegateError("every chosen feature is constant, empty or infinite among the training rows; add people")
    scaling = Scaling.fit(x[:, columns])
    z = scaling(x[:, columns]).astype(float)

    def fit_each(candidates: list[Candidate], rows: Mask) -> dict[str, Any]:
        drawn = np.flatnonzero(rows)[resampled_to_mean(y[rows], random)]  # After the split: no copy is held out.
        seed = seed_from(random)
        return {c.name: c.make(settings.trees, seed).fit(z[drawn], y[drawn].astype(int)) for c in candidates}

    candidates = grid(settings.models)
    fold = stratified_folds(y, person, STACK_FOLDS, random)
    held_out = np.empty((len(y), len(candidates)))
    for number in np.unique(fold):
        models = fit_each(candidates, fold != number).values()
        held_out[fold == number] = np.column_stack([_probability(model, z[fold == number]) for model in models])

    case = cases(y, person)
    share = 1 / np.bincount(case)[case]
    intercept, weights = stack(held_out, y, share)
    kept = np.flatnonzero(weights) if weights.any() else [0]
    return Fitted(
        columns,
        scaling,
        models=fit_each([candidates[i] for i in kept], np.ones(len(y), bool)),
        weights={candidates[i].name: float(weights[i]) for i in kept},
        intercept=intercept,
        threshold=best_f1_threshold(expit(intercept + held_out @ weights), y, share),
    )


def stack(probabilities: Floats, y: Mask, share: Floats) -> tuple[float, Floats]:
    """Returns the intercept and weights of a logistic regression in which no weight is negative."""

    def loss(parameters: Floats) -> tuple[float, Floats]:
        weights = parameters[1:]
        odds = parameters[0] + probabilities @ weights
        residual = share * (expit(odds) - y)
        value = share @ (np.logaddexp(0, odds) - y * odds) + STACK_RIDGE * weights @ weights / 2
        return float(value), np.append(residual.sum(), residual @ probabilities + STACK_RIDGE * weights)

    count = probabilities.shape[1]
    best = minimize(loss, np.zeros(count + 1), jac=True, method="L-BFGS-B", bounds=[(None, None)] + [(0, None)] * count)
    return float(best.x[0]), best.x[1:]


def best_f1_threshold(probability: Floats, y: Mask, share: Floats) -> float:
    """Returns the threshold with the best F1, halfway between the two probabilities that it separates."""
    levels, level = np.unique(probability, return_inverse=True)
    hits, predicted = (np.bincount(level, counted)[::-1].cumsum()[::-1] for counted in (share * y, share))
    best = int(np.argmax(2 * hits / (predicted + hits[0])))
    return float(levels[best] + (levels[best - 1] if best else 0)) / 2


def _probability(model: Any, z: Floats) -> Floats:
    return np.asarray(model.predict_proba(z)[:, 1], float)
