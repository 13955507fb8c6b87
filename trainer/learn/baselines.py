"""What can be predicted with no sensor."""

import numpy as np
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from protocols.samples import Floats
from trainer.learn.folds import Mask


def majority(positive: Mask, train: Mask) -> Floats:
    """Returns 1 for every row if most training rows are positive, and otherwise 0."""
    return np.full(len(positive), float(positive[train].mean() > 0.5))


def age_and_sex(demographics: Floats, positive: Mask, train: Mask) -> Floats:
    """Returns every row's probability from a class-balanced logistic regression fitted to the training rows."""
    steps = SimpleImputer(keep_empty_features=True), StandardScaler(), LogisticRegression(class_weight="balanced")
    fitted = make_pipeline(*steps).fit(demographics[train], positive[train])
    return np.asarray(fitted.predict_proba(demographics)[:, 1])
