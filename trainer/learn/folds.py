"""Splits people, never their rows."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from protocols.errors import KinegateError
from protocols.samples import Floats

Mask = NDArray[np.bool_]


def folds_by_person(person: NDArray[np.str_], positives: Floats, count: int) -> Iterator[Mask]:
    """Yields the held-out rows of each fold. People are assigned in serpentine order of their count of positives."""
    people, index = np.unique(person, return_inverse=True)
    amount = np.bincount(index, positives)
    if (amount > 0).sum() < count:
        raise KinegateError(f"{count} folds need {count} people with the outcome, not {(amount > 0).sum()}; add people")
    turn = np.empty(len(people), int)
    turn[np.argsort(-amount, kind="stable")] = np.arange(len(people)) % (2 * count)
    fold = np.minimum(turn, 2 * count - 1 - turn)[index]
    return (fold == number for number in range(count))
