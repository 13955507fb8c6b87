"""How well a yes-or-no outcome was predicted. What the data cannot tell is None."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from protocols.samples import Floats

RESAMPLES = 10_000
SEED = 0


def rates(tallies: Floats) -> dict[str, Floats]:
    hits, misses, false, rejected = tallies
    with np.errstate(invalid="ignore"):
        sensitivity, specificity = hits / (hits + misses), rejected / (rejected + false)
        return {
            "f1": 2 * hits / (2 * hits + misses + false),
            "balanced_accuracy": (sensitivity + specificity) / 2,
            "sensitivity": sensitivity,
            "specificity": specificity,
            "precision": hits / (hits + false),
        }


def weighted_auroc(score: Floats, positive: NDArray[np.bool_], owner: NDArray[np.intp], weight: Floats) -> Floats:
    """Returns an AUROC for each row of `weight`, which says how many times each owner's scores count.

    Ties count half.
    """
    score = score.round(12)  # Or the order of a sum would part two that are equal.
    levels, owners = np.unique(score[positive]), np.ascontiguousarray(weight.T)

    def by_level(rows: NDArray[np.bool_], side: Literal["left", "right"]) -> csr_array:
        """Counts each owner's rows at each level of the score, or between it and the level before."""
        places = levels.searchsorted(score[rows], side), owner[rows]
        return csr_array((np.ones(rows.sum()), places), shape=(len(levels) + 1, len(owners)))

    positives = by_level(positive, "left") @ owners
    beaten = ((by_level(~positive, "left") + by_level(~positive, "right")) / 2 @ owners).cumsum(axis=0)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.einsum("ij,ij->j", positives, beaten) / (positives.sum(axis=0) * beaten[-1]))


def plain(value: float | Floats) -> float | None:
    return round(float(value), 3) if np.isfinite(value) else None
