"""From one person's features to a class, a number or an abstention, on the gateway and in `kinegate-train evaluate`."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from edge.models.model import Model
from edge.models.trial_features import PERSON
from edge.stamp import significant
from protocols.events import Influence
from protocols.manifest import TrialManifest
from protocols.samples import Floats

MAX_MISSING_SHARE = 0.5  # Beyond it, the medians that fill the holes say more than the person does.
FAR_OUTSIDE = 1.0  # Widths of the trained range. New people often fall a little outside a small cohort's.
MAX_FAR_SHARE = 0.25  # Among many features, a heavy-tailed one or two stray even in a sound recording.
MAX_INFLUENCES = 5


class Prediction(NamedTuple):
    """The fields of a `Score` that the model decides, under the same names: `Score(**prediction._asdict(), ...)`."""

    probability: float | None = None
    """Of the positive class, or of the label if there are more than two. None if the model abstains."""
    label: str | None = None
    abstained: str | None = None
    probabilities: dict[str, float] | None = None
    value: float | None = None


def predict(model: Model, features: Mapping[str, float]) -> Prediction:
    """`features` may hold more than the model uses. One that is absent, NaN or infinite is missing."""
    manifest = model.trial_manifest
    row = _row(manifest, features)
    if reason := _outside(manifest, row):
        return Prediction(abstained=reason)
    if not manifest.classes:
        return Prediction(value=model.value(row))
    each = model.probabilities(row).tolist()
    by_class = dict(zip(manifest.classes, each, strict=True))
    if manifest.threshold is None:
        return Prediction(max(each), manifest.classes[each.index(max(each))], probabilities=by_class)
    return Prediction(each[1], manifest.classes[each[1] >= manifest.threshold], probabilities=by_class)


def influences(model: Model, features: Mapping[str, float]) -> list[Influence]:
    """The features that move the probability or value most when each alone is replaced by its typical value."""
    manifest = model.trial_manifest
    row = _row(manifest, features)
    output = _explained(model, row)
    whole = output(row)
    found = []
    for index in np.flatnonzero(~np.isnan(row)):
        changed = row.copy()
        changed[index] = typical = manifest.typical[index]
        if effect := round(whole - output(changed), 4):
            name, value = manifest.features[index], significant(row[index])
            found.append(Influence(feature=name, value=value, typical=significant(typical), effect=effect))
    return sorted(found, key=lambda each: -abs(each.effect))[:MAX_INFLUENCES]


def _explained(model: Model, row: Floats) -> Callable[[Floats], float]:
    """The output that this row's prediction reports."""
    if len(model.trial_manifest.classes) <= 2:
        return model.probability if model.trial_manifest.classes else model.value
    likeliest = model.probabilities(row).argmax()
    return lambda changed: float(model.probabilities(changed)[likeliest])


def _row(manifest: TrialManifest, features: Mapping[str, float]) -> Floats:
    row = np.array([features.get(name, np.nan) for name in manifest.features], float)
    return np.where(np.abs(row) <= np.finfo(np.float32).max, row, np.nan)


def _outside(manifest: TrialManifest, row: Floats) -> str | None:
    names = np.array(manifest.features)
    personal, missing = np.char.startswith(names, f"{PERSON}."), np.isnan(row)
    if (personal & missing).any():
        lacking = " and ".join(name.partition(".")[2] for name in names[personal & missing])
        return f"it needs the wearer's {lacking}"
    if missing.mean() > MAX_MISSING_SHARE:
        return f"{missing.sum()} of its {len(row)} features could not be measured, such as {names[missing][0]}"
    low, high = np.array(manifest.domain.ranges).T
    far = np.maximum(low - row, row - high) > FAR_OUTSIDE * (high - low)
    telling = far if far.mean() > MAX_FAR_SHARE else far & personal
    if telling.any():
        first = telling.argmax()
        return (
            f"{names[first]} is {row[first]:.4g}, far outside the {low[first]:.4g} to {high[first]:.4g} that it was "
            f"trained on ({far.sum()} of its {len(row)} features are that far out)"
        )
    return None
