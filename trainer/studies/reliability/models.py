"""The paper's model, and its question: does a second trial tell the classes apart any better than the first?"""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import SelectorMixin
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from protocols.samples import Floats
from trainer.cohorts.question import MIN_PEOPLE_PER_CLASS
from trainer.cohorts.table import Table
from trainer.learn.folds import Mask
from trainer.learn.held_out import HeldOut, figures
from trainer.learn.learner_graph import written
from trainer.learn.onnx_graph import Graph
from trainer.learn.sampling import undersampled
from trainer.learn.scaling import single
from trainer.learn.selection import select
from trainer.studies.recipe import Design, Learner, Run
from trainer.studies.reliability.repeats import DURATION, Repeat

USUAL_TREES, QUICK_TREES = 100, 25  # The paper has 10,000.


class ForestSelection(SelectorMixin, BaseEstimator):  # type: ignore[misc]
    def __init__(self, trees: int, random_state: int | None = None) -> None:
        self.trees, self.random_state = trees, random_state

    def fit(self, x: Floats, y: Floats) -> Self:
        chosen = select(single(x), y == 1, np.arange(len(y)), self.trees, np.random.default_rng(self.random_state))
        self.n_features_in_ = x.shape[1]
        self.support_: Mask = np.isin(np.arange(x.shape[1]), chosen)
        return self

    def _get_support_mask(self) -> Mask:
        return self.support_


class UndersampledForest(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    def __init__(self, trees: int, random_state: int | None = None) -> None:
        self.trees, self.random_state = trees, random_state

    def fit(self, x: Floats, y: Floats) -> Self:
        rows = undersampled(y == 1, np.random.default_rng(self.random_state))
        self.forest_ = RandomForestClassifier(self.trees, random_state=self.random_state).fit(x[rows], y[rows])
        self.classes_ = self.forest_.classes_
        return self

    def predict_proba(self, x: Floats) -> Floats:
        return np.asarray(self.forest_.predict_proba(x))

    def write_graph(self, add: Graph, z: str) -> str:
        return written(add, z, self.forest_)


def trees(study: Run) -> int:
    return QUICK_TREES if study.quick else study.plan.trees or USUAL_TREES


def design(study: Run) -> Design:
    forest = make_pipeline(ForestSelection(trees(study)), UndersampledForest(trees(study)))
    return study.design({"forest": Learner(forest)}, folds=5, repeats=5)


def has_two_trials(table: Table, repeats: list[Repeat]) -> Mask:
    """Marks the people who have two trials, so that every model is compared on the same people."""
    both = [table.features[each.of_trial(place)].notna().any(axis=1) for each in repeats for place in (0, 1)]
    return np.asarray(np.logical_and(both[0::2], both[1::2]).any(axis=0))


def why_no_model(table: Table) -> str | None:
    if len(table.classes) == 1:
        return "the data has no outcome with two classes"
    if len(table.classes) > 2:
        return f"{table.outcome} has {len(table.classes)} classes; keep two with `where`, or set `positive`"
    if min(table.about["person"][table.labels == label].nunique() for label in (0, 1)) < MIN_PEOPLE_PER_CLASS:
        return f"a class of {table.outcome} has fewer than {MIN_PEOPLE_PER_CLASS} people with two trials"
    return None


def compare(study: Run, table: Table, repeat: Repeat, title: str) -> dict[str, Any]:
    """Returns the paper's table 4.2 for one test and one group, on the same folds."""
    means = pd.DataFrame(
        {f"mean of {name}": table.features[list(pair)].mean(axis=1) for name, pair in repeat.columns.items()}
    )
    table = replace(table, features=table.features.join(means))
    forest, first, second = design(study), repeat.of_trial(0), repeat.of_trial(1)
    variants = {"first": (forest, first), "second": (forest, second), "both": (forest, [*first, *second, *means])}
    if DURATION in repeat.headlines:
        logistic = {"logistic": Learner(LogisticRegression(class_weight="balanced"))}
        variants["mean time alone"] = replace(forest, learners=logistic), [f"mean of {DURATION}"]
    found = {}
    for name, (made, columns) in variants.items():
        held_out = study.validate(table, made, columns, f"{title}: {name}").best
        found[name] = figures(held_out, seed=made.seed) | {"voted_accuracy": voted(held_out)["accuracy"]}
    return found


def voted(held_out: HeldOut) -> dict[str, Any]:
    """Returns the figures as the paper scores them, with each person's class as the majority of the repeats."""
    outputs, votes = held_out.outputs.mean(axis=0, keepdims=True), held_out.y_pred.mean(axis=0, keepdims=True)
    y_pred = np.where(votes == 0.5, outputs[..., 1] >= 0.5, votes > 0.5)
    return figures(replace(held_out, outputs=outputs, y_pred=y_pred.astype(float)))


def selected(study: Run, table: Table, repeat: Repeat) -> set[str]:
    """Returns the measures that the selection keeps from everyone.

    They are only described, and no estimate uses them.
    """
    names = [name for name in repeat.columns for _ in (0, 1)]
    x = table.features[[column for pair in repeat.columns.values() for column in pair]].to_numpy(float)
    return {
        names[index]
        for index in ForestSelection(trees(study), design(study).seed).fit(x, table.labels).get_support(True)
    }
