"""The task model's prediction for one window, on the gateway and in the trainer alike."""

from typing import NamedTuple

import numpy as np

from edge.features.hand.recognition import feature_names
from edge.models.domain import BRIDGED_S
from edge.models.model import Model
from protocols.manifest import TaskManifest
from protocols.samples import ACC, GYR, SPACING, Floats

RATE_TOLERANCE = 0.95  # A sensor's clock may run a little under its nominal rate.


class TaskPrediction(NamedTuple):
    task: str | None
    """None if the model abstains."""
    probability: float = 0.0


def predict_task(model: Model, features: Floats) -> TaskPrediction:
    """The likeliest task, unless the model is unsure, or the movement is beyond that task's ranges."""
    manifest = model.task_manifest
    if not np.isfinite(features).all():
        return TaskPrediction(None)
    probabilities = model.probabilities(features)
    task, probability = manifest.classes[probabilities.argmax()], float(probabilities.max())
    for name, (low, high) in manifest.ranges[task].items():
        value = features[feature_names().index(name)]
        if (low is not None and value < low) or (high is not None and value > high):
            return TaskPrediction(None)
    return TaskPrediction(task, probability) if probability >= manifest.threshold else TaskPrediction(None)


def outside_domain(manifest: TaskManifest, rows: Floats) -> str | None:
    """Why the model cannot classify this signal, if it cannot."""
    for sensor, columns in (("accelerometer", ACC), ("gyroscope", GYR)):
        if np.isnan(rows[0, columns]).any():
            return f"it needs the {sensor}"
    if np.median(rows[:, SPACING]) * manifest.min_source_rate_hz * RATE_TOLERANCE > 1:
        return f"it needs at least {manifest.min_source_rate_hz:g} readings a second"
    if np.mean(rows[:, SPACING] > BRIDGED_S) > manifest.max_bridged_share:
        return f"more than {manifest.max_bridged_share:.0%} of the readings were lost"
    return None
