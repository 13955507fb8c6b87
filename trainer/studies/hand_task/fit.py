"""The task model and its rule for abstaining. Both are fitted on the table that they are given alone."""

from hashlib import sha256
from typing import Any, NamedTuple

import numpy as np
from skl2onnx import to_onnx
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

from edge.features import catalogue
from edge.features.hand.recognition import feature_names
from edge.models.model import Model
from protocols.errors import KinegateError
from protocols.manifest import TaskManifest
from protocols.samples import Floats
from trainer.learn.folds import Mask, folds_by_person
from trainer.learn.onnx_graph import OPSETS
from trainer.studies.hand_task.ranges import Ranges, Tasks, fit_ranges
from trainer.studies.hand_task.table import Table

INNER_FOLDS = 3
STRENGTHS = (0.01, 0.03, 0.1)  # Logistic regression's C.
QUICK_STRENGTHS = (0.03,)
PARITY = 1e-4  # What float32 explains, in a sum over hundreds of features.
MIN_PROBABILITY = 0.4  # Below it, the likeliest task is more often wrong than right.
MIN_SOURCE_RATE_HZ = 50.0  # Slower readings blunt the features' highest band, at 15 Hz.
MAX_BRIDGED_SHARE = 0.1


class Fitted(NamedTuple):
    model: Model
    onnx: bytes


def folds(table: Table, count: int) -> list[Mask]:
    return list(folds_by_person(table.about["person"].to_numpy(str), np.ones(len(table.about)), count))


def fit(table: Table, name: str = "hand-task", *, quick: bool) -> Fitted:
    """Fits the model. Inner folds of people choose the regularisation, and how far to widen the ranges."""
    x, y = table.features, table.about["task"].to_numpy(str)
    inner = folds(table, INNER_FOLDS)
    with threadpool_limits(1):  # The cores are for --jobs.
        unseen = {each: _unseen(x, y, inner, each) for each in (QUICK_STRENGTHS if quick else STRENGTHS)}
        strength = min(unseen, key=lambda each: log_loss(y, unseen[each]))
        classifier = _classifier(strength).fit(x, y)
    return _exported(classifier, x, name, fit_ranges(x, y, unseen[strength].argmax(axis=1), inner))


def _classifier(strength: float) -> Any:
    return make_pipeline(StandardScaler(), LogisticRegression(C=strength, class_weight="balanced", max_iter=500))


def _unseen(x: Floats, y: Tasks, inner: list[Mask], strength: float) -> Floats:
    probabilities = np.empty((len(y), len(np.unique(y))))
    for left_out in inner:
        probabilities[left_out] = _classifier(strength).fit(x[~left_out], y[~left_out]).predict_proba(x[left_out])
    return probabilities


def _exported(classifier: Any, x: Floats, name: str, ranges: Ranges) -> Fitted:
    graph = to_onnx(classifier, x[:1].astype(np.float32), name=name, options={"zipmap": False}, target_opset=OPSETS)
    onnx: bytes = graph.SerializeToString()
    manifest = TaskManifest(
        name=name,
        catalogue_version=catalogue.VERSION,
        features=feature_names(),
        sha256=sha256(onnx).hexdigest(),
        classes=tuple(ranges),
        threshold=MIN_PROBABILITY,
        ranges=ranges,
        min_source_rate_hz=MIN_SOURCE_RATE_HZ,
        max_bridged_share=MAX_BRIDGED_SHARE,
    )
    model = Model(manifest, onnx)
    worst = np.abs(classifier.predict_proba(x) - [model.probabilities(row) for row in x]).max()
    if not worst <= PARITY:
        raise KinegateError(f"the ONNX graph is off by up to {worst:.2g} in probability, so no model was written")
    return Fitted(model, onnx)
