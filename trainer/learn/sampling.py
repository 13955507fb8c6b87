"""Random folds of people, and rows drawn so that both classes count alike."""

from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from protocols.errors import KinegateError
from protocols.samples import Floats
from trainer.learn.folds import Mask
from trainer.learn.scaling import Indices


def require_people(y: Mask, person: Indices, least: int) -> None:
    fewest = min(len(np.unique(person[rows])) for rows in (y, ~y))
    if fewest < least:
        raise KinegateError(f"each class needs {least} people, and one has {fewest}; add people")


def cases(y: Mask, person: Indices) -> Indices:
    """Numbers each row by its person and class. A case counts once, however many rows it has."""
    return np.unique(2 * person + y, return_inverse=True)[1]


def stratified_folds(y: Mask, person: Indices, count: int, random: Generator) -> Indices:
    """Returns each row's fold. People are shuffled, and stratified by whether they are negative, positive or both."""
    person = np.unique(person, return_inverse=True)[1]
    stratum = np.sign(np.bincount(person, y)) - np.sign(np.bincount(person, ~y))
    return _assign_folds(stratum, count, random)[person]


def outcome_stratified_folds(y: Floats, person: Indices, classes: int, count: int, random: Generator) -> Indices:
    """Returns each row's fold, stratified by each person's mean class, or by their value if there are no classes."""
    person = np.unique(person, return_inverse=True)[1]
    mean = np.bincount(person, y) / np.bincount(person)
    stratum = mean if classes else np.lexsort((random.random(len(mean)), mean)).argsort() // count
    return _assign_folds(stratum, count, random)[person]


def _assign_folds(stratum: NDArray[Any], count: int, random: Generator) -> Indices:
    fold = np.empty(len(stratum), np.intp)
    fold[np.lexsort((random.random(len(stratum)), stratum))] = np.arange(len(stratum)) % count
    return fold


def undersampled(y: Mask, random: Generator) -> Indices:
    return _drawn(y, int(min(y.sum(), (~y).sum())), random)


def resampled_to_mean(y: Mask, random: Generator) -> Indices:
    return _drawn(y, len(y) // 2, random)


def _drawn(y: Mask, size: int, random: Generator) -> Indices:
    """Draws `size` rows of each class. No row is drawn again until all have been."""
    return np.concatenate([np.resize(random.permutation(np.flatnonzero(rows)), size) for rows in (~y, y)])


def seed_from(random: Generator) -> int:
    return int(random.integers(2**31))
