"""Drops features that are mostly missing, or that the others already explain."""

from typing import NamedTuple

import numpy as np

from protocols.samples import Floats
from trainer.learn.scaling import Indices, Singles


class Pruning(NamedTuple):
    missing_share: float
    """A feature that this share of the training rows lack, or more, is dropped."""
    max_vif: float
    """The largest variance inflation factor, 1 / (1 − R²), of a kept feature regressed on the other kept ones."""
    most: int
    """How many features may be kept."""

    def present(self, x: Singles, columns: Indices) -> Indices:
        return columns.compress(np.isnan(x[:, columns]).mean(axis=0) < self.missing_share)

    def independent(self, z: Floats, y: Floats) -> Indices:
        """Returns the columns that keep every VIF within the limit, trying those most correlated with `y` first.

        Working up from none, and not down from all, matters: with more features than rows, every VIF is infinite.
        """
        centred = z - z.mean(axis=0)
        units = (centred / np.linalg.norm(centred, axis=0).clip(np.finfo(float).tiny)).T
        kept: list[int] = []
        inverse = np.empty((0, 0))  # Of the kept columns' correlations. Its diagonal holds their VIFs.
        for column in np.argsort(-np.abs(units @ (y - y.mean())).round(9), kind="stable"):
            correlations = units[kept] @ units[column]
            slopes = inverse @ correlations
            unexplained = units[column] @ units[column] - correlations @ slopes
            if unexplained * self.max_vif < 1 or (inverse.diagonal() + slopes**2 / unexplained > self.max_vif).any():
                continue
            border = np.append(-slopes, 1)
            inverse = np.pad(inverse, (0, 1)) + np.outer(border, border) / unexplained
            kept.append(column)
            if len(kept) == self.most:
                break
        return np.sort(np.array(kept, np.intp))
