"""How much each column, by itself, says of two classes. All columns are scored at once, since there are thousands."""

import numpy as np
from scipy.special import xlogy

from protocols.samples import Floats
from trainer.learn.folds import Mask
from trainer.learn.scaling import Indices


def equal_count_bins(x: Floats) -> Indices:
    """Returns each value's quantile bin in its column. There are cube-root-of-n bins, and equal values share one."""
    count = max(2, round(len(x) ** (1 / 3)))
    edges = np.sort(x, axis=0)[np.arange(1, count) * len(x) // count - 1]
    # An edge at a column's top would part nothing, as where most values are the same.
    above = [np.where(edge < x.max(axis=0), x > edge, x >= edge) for edge in edges]
    return np.asarray(np.sum(above, axis=0), np.intp)


def mutual_information(x: Floats, y: Mask) -> Floats:
    """Returns the mutual information, in nats, between the class and each binned column."""
    bins = equal_count_bins(x)
    joint = np.array([[np.sum(bins[rows] == each, axis=0) for each in range(bins.max() + 1)] for rows in (~y, y)])
    joint = joint / len(y)
    return _entropy(joint.sum(axis=0)) + _entropy(joint.sum(axis=1)) - _entropy(joint.reshape(-1, x.shape[1]))


def _entropy(shares: Floats) -> Floats:
    return np.asarray(-xlogy(shares, shares).sum(axis=0))


def split_f1(x: Floats, y: Mask) -> Floats:
    """Returns the minority class's F1 at each column's best single split, on whichever side that class lies."""
    rare = y if y.mean() <= 0.5 else ~y
    order = np.argsort(x, axis=0)
    hits, predicted, total = rare[order].cumsum(axis=0)[:-1], np.arange(1, len(x))[:, None], rare.sum()
    f1 = 2 * np.maximum(hits / (predicted + total), (total - hits) / (len(x) - predicted + total))
    return np.asarray(np.max(f1 * (np.diff(np.take_along_axis(x, order, axis=0), axis=0) > 0), axis=0))


def best(scores: Floats, z: Floats, y: Mask, count: int) -> Indices:
    """Returns the `count` columns that score highest. The distance between the class means breaks ties."""
    distance = np.abs(z[y].mean(axis=0) - z[~y].mean(axis=0))
    return np.lexsort((-distance, -scores.round(12)))[:count]
