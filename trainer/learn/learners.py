"""Any scikit-learn model behind the gateway's imputation and scaling, over only the columns that it chose."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn.base import clone, is_classifier
from sklearn.model_selection import ParameterGrid
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from protocols.errors import KinegateError
from protocols.samples import Floats
from trainer.learn.pruning import Pruning
from trainer.learn.scaling import Indices, Matrix, Scaling, Singles, single, usable_columns

Grid = Mapping[str, Sequence[Any]]


@dataclass(frozen=True, slots=True)
class Learner:
    model: Any
    """A classifier with `predict_proba`, a regressor, or a pipeline. It gets z-scores with no gaps.

    Selectors that begin a pipeline decide which columns the exported graph takes, as does a model's own
    `narrowed() -> (columns, model)`. imbalanced-learn's samplers act only in fitting, and are then dropped.
    """
    grid: Grid | Sequence[Grid] = field(default_factory=dict)
    """As `GridSearchCV` takes it. Of settings that tie, the first is kept."""

    @property
    def settings(self) -> list[dict[str, Any]]:
        return list(ParameterGrid(self.grid))


@dataclass(frozen=True, slots=True)
class Trained:
    columns: Indices
    """Those of the table that it uses."""
    scaling: Scaling
    model: Any
    seen: Indices
    """The classes that it was trained on. A rare one may be absent from a fold."""
    classes: int
    """How many there are in all: none, if it predicts a number."""
    threshold: float = 0.5
    """Of two classes, the second is predicted from this probability up."""
    learner: str = ""
    setting: Mapping[str, Any] = field(default_factory=dict)

    def predict(self, x: Matrix) -> Floats:
        """Returns a column for each class's probability, or one with the number, given rows of the whole table."""
        return self.predict_chosen(np.asarray(x)[:, self.columns])

    def predict_chosen(self, chosen: Matrix) -> Floats:
        return self.predict_z(self.scaling(single(chosen)).astype(float))

    def predict_z(self, z: Floats) -> Floats:
        if not self.classes:
            return np.asarray(self.model.predict(z), float).reshape(-1, 1)
        probabilities = np.zeros((len(z), self.classes))
        probabilities[:, self.seen] = self.model.predict_proba(z) if len(self.seen) > 1 else 1
        return probabilities

    def decide(self, outputs: Floats) -> Floats:
        return decide(outputs, self.threshold)


def decide(outputs: Floats, threshold: float | None) -> Floats:
    """Returns each row's predicted class, or its predicted number."""
    if outputs.shape[1] == 2 and threshold is not None:
        return (outputs[:, 1] >= threshold).astype(float)
    return outputs.argmax(axis=1).astype(float) if outputs.shape[1] > 1 else outputs[:, 0]


class Training:
    """One set of training rows, scaled once for however many models are fitted to it."""

    def __init__(
        self,
        x: Singles,
        y: Floats,
        classes: int,
        seed: int,
        people: Indices | None = None,
        pruning: Pruning | None = None,
    ) -> None:
        self._usable = pruning.present(x, usable_columns(x)) if pruning else usable_columns(x)
        if not len(self._usable):
            raise KinegateError("every feature is constant, empty or infinite among the training rows; add features")
        self._scaling = Scaling.fit(x[:, self._usable])
        self._z = self._scaling(x[:, self._usable]).astype(float)
        if pruning:
            kept = pruning.independent(self._z, y)
            self._usable, self._scaling, self._z = self._usable[kept], self._scaling[kept], self._z[:, kept]
        self._seen: Indices = np.unique(y if classes else []).astype(np.intp)
        self._y = self._seen.searchsorted(y) if classes else y
        self._classes, self._seed, self._people = classes, seed, people

    def fit(self, learner: Learner, setting: Mapping[str, Any]) -> Trained:
        model = clone(learner.model).set_params(**clone(dict(setting), safe=False))
        if is_classifier(model) != bool(self._classes):
            raise TypeError(f"{model} does not predict {'classes' if self._classes else 'a number'}")
        unseeded = [key for key, value in model.get_params().items() if key.endswith("random_state") and value is None]
        model.set_params(**dict.fromkeys(unseeded, self._seed))
        kept = np.arange(len(self._usable))
        if len(self._seen) != 1:  # One class leaves nothing to learn.
            kept, model = _without_selectors(model.fit(self._z, self._y, **self._fit_arguments(model)), kept)
        return Trained(self._usable[kept], self._scaling[kept], model, self._seen, self._classes, setting=setting)

    def _fit_arguments(self, model: Any) -> dict[str, Any]:
        """Returns whichever the model's `fit` accepts of `people`, each row's person, and the usable `columns`."""
        steps = {f"{name}__": step for name, step in model.steps} if isinstance(model, Pipeline) else {"": model}
        known = {"people": self._people, "columns": self._usable}
        return {at + key: known[key] for at, step in steps.items() for key in known if has_fit_parameter(step, key)}


def _without_selectors(model: Any, kept: Indices) -> tuple[Indices, Any]:
    if hasattr(model, "narrowed"):
        used, model = model.narrowed()
        return kept[used], model
    if not isinstance(model, Pipeline):
        return kept, model
    steps = [(name, step) for name, step in model.steps if step != "passthrough" and not hasattr(step, "fit_resample")]
    while len(steps) > 1 and hasattr(steps[0][1], "get_support"):
        kept = kept[steps.pop(0)[1].get_support()]
    return kept, Pipeline(steps) if len(steps) > 1 else steps[0][1]
