"""Nested cross-validation by person: the learner, its setting and the threshold are chosen inside each fold."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from joblib import delayed
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy.special import ndtr

from protocols.errors import KinegateError
from protocols.samples import Floats
from trainer.learn.folds import Mask
from trainer.learn.held_out import HeldOut, point_figures
from trainer.learn.learners import Learner, Trained, Training, decide
from trainer.learn.pruning import Pruning
from trainer.learn.sampling import outcome_stratified_folds, seed_from
from trainer.learn.scaling import Indices, Matrix, Singles, single
from trainer.learn.super_learner import repeatable
from trainer.progress import completed


@dataclass(frozen=True, slots=True)
class Design:
    learners: Mapping[str, Learner]
    folds: int | None = 5
    """None leaves out one person at a time."""
    repeats: int = 5
    inner_folds: int = 3
    """With 0 nothing is chosen or tuned: each learner keeps its first setting, and the first is the estimate."""
    criterion: Literal["auroc", "balanced_accuracy"] = "auroc"
    """What chooses among classifiers. AUROC is the less noisy. Regressors are chosen by R²."""
    tune_threshold: bool = False
    """Of two classes, whether the threshold is set for balanced accuracy in the inner folds, and not at 0.5."""
    pool: bool = False
    """Whether a person's rows with the same outcome get one answer. Never for an outcome that each row must show."""
    pruning: Pruning | None = None
    """Done once in each training fold, for all the learners."""
    resamples: int = 2000
    seed: int = 0


@dataclass(frozen=True, slots=True)
class Validation:
    best: HeldOut
    """Of whichever learner each fold's inner folds chose. This is the estimate."""
    each: dict[str, HeldOut]
    """Of each learner by itself, on the same folds."""
    folds: list[tuple[Mask, Trained]]
    """The rows left out, and the model that predicted them, repeat after repeat."""


def nested(
    x: Matrix, y: ArrayLike, people: ArrayLike, classes: int, design: Design, title: str = "Cross-validating"
) -> Validation:
    """Runs nested cross-validation on folds that depend on no feature or learner.

    With no `classes`, `y` is a number.
    """
    x, y, person = _arrays(x, y, people)
    count = design.folds or person.max() + 1
    if person.max() + 1 < max(count, 4):
        raise KinegateError(f"{count} folds need {max(count, 4)} people, not {person.max() + 1}; add people")
    repeats = design.repeats if design.folds else 1
    splits = [
        (repeat, fold == number, np.random.default_rng([design.seed, 1 + repeat, 1 + number]))
        for repeat in range(repeats)
        for fold in [
            outcome_stratified_folds(y, person, classes, count, np.random.default_rng([design.seed, 1 + repeat]))
        ]
        for number in range(count)
    ]
    calls = [delayed(_tuned)(x, y, person, ~rows, classes, design, random) for _, rows, random in splits]
    ranked: list[list[Trained]] = completed(calls, title=title)

    def held_out(models: list[Trained]) -> HeldOut:
        outputs, y_pred = np.empty((repeats, len(y), classes or 1)), np.empty((repeats, len(y)))
        for (repeat, rows, _), model in zip(splits, models, strict=True):
            outputs[repeat, rows] = _pooled(model.predict(x[rows]), y[rows], person[rows], design)
            y_pred[repeat, rows] = model.decide(outputs[repeat, rows])
        return HeldOut(y, person, outputs, y_pred, design.pool)

    best = [models[0] for models in ranked]
    return Validation(
        held_out(best),
        {name: held_out([m for models in ranked for m in models if m.learner == name]) for name in design.learners},
        [(rows, model) for (_, rows, _), model in zip(splits, best, strict=True)],
    )


def train(x: Matrix, y: ArrayLike, people: ArrayLike, classes: int, design: Design) -> Trained:
    """Tunes and fits a model on every row, as each fold does on its own training rows."""
    x, y, person = _arrays(x, y, people)
    return _tuned(x, y, person, np.ones(len(y), bool), classes, design, np.random.default_rng(design.seed))[0]


def _arrays(x: Matrix, y: ArrayLike, people: ArrayLike) -> tuple[Singles, Floats, Indices]:
    return single(x), np.asarray(y, float), np.unique(np.asarray(people), return_inverse=True)[1]


@repeatable()
def _tuned(
    x: Singles, y: Floats, person: Indices, rows: Mask, classes: int, design: Design, random: Generator
) -> list[Trained]:
    """Returns each learner fitted at its best setting, the best learner first."""
    x, y, person, seed = x[rows], y[rows], person[rows], seed_from(random)
    options = [(name, setting) for name, learner in design.learners.items() for setting in learner.settings]
    scores, thresholds = np.zeros(len(options)), np.full(len(options), 0.5)
    tunes_threshold = design.tune_threshold and classes == 2
    if design.inner_folds and (len(options) > 1 or tunes_threshold):
        fold = outcome_stratified_folds(y, person, classes, design.inner_folds, random)
        outputs = np.empty((len(options), len(y), classes or 1))
        for inner in (fold == number for number in np.unique(fold)):
            training = Training(x[~inner], y[~inner], classes, seed, person[~inner], design.pruning)
            for index, (name, setting) in enumerate(options):
                outputs[index, inner] = training.fit(design.learners[name], setting).predict(x[inner])
        for index, output in enumerate(_pooled(each, y, person, design) for each in outputs):
            thresholds[index] = balanced_threshold(output[:, 1], y == 1) if tunes_threshold else 0.5
            found = HeldOut(y, person, output[None], decide(output, thresholds[index])[None], design.pool)
            scores[index] = point_figures(found)[design.criterion if classes else "r2"]
    training = Training(x, y, classes, seed, person, design.pruning)
    best: dict[str, Trained] = {}
    for index in np.argsort(-scores, kind="stable"):
        name, setting = options[index]
        if name not in best:
            trained = training.fit(design.learners[name], setting)
            best[name] = replace(trained, learner=name, threshold=float(thresholds[index]))
    return list(best.values())


def _pooled(outputs: Floats, y: Floats, person: Indices, design: Design) -> Floats:
    if not design.pool:
        return outputs
    case = np.unique(np.column_stack((person, y)), axis=0, return_inverse=True)[1]
    return np.column_stack([(np.bincount(case, column) / np.bincount(case))[case] for column in outputs.T])


def balanced_threshold(probability: Floats, positive: Mask) -> float:
    """Returns the threshold of best balanced accuracy, smoothed by Silverman's rule so that no one person decides."""
    width = 1.06 * probability.std() * len(probability) ** -0.2
    if not width or positive.all() or not positive.any():
        return 0.5
    levels = np.linspace(probability.min(), probability.max(), 201)[1:-1]
    above = ndtr((probability[:, None] - levels) / width)
    return float(levels[np.argmax(above[positive].mean(axis=0) - above[~positive].mean(axis=0))])
