"""Fits the classifier of windows, and gives its answers as the gateway would."""

from hashlib import sha256
from typing import Any

import numpy as np
import pandas as pd
from skl2onnx import to_onnx
from sklearn.ensemble import HistGradientBoostingClassifier

from edge.features import catalogue
from edge.features.gravity_axes import CHANNELS, WINDOW
from edge.mobility.activity.movement import IDLE, MovementDecoder
from edge.models.model import Model
from protocols.errors import KinegateError
from protocols.manifest import MOVEMENTS, ActivityManifest, Domain
from protocols.samples import RATE_HZ
from trainer.export import check_parity
from trainer.learn.metrics import SEED
from trainer.learn.onnx_graph import OPSETS
from trainer.studies.activity.table import ON_FOOT

# None looks above 12 Hz alone, so that a slow sensor gives much the same values.
_OF_EACH_CHANNEL = (
    *(f"{band}_power" for band in ("posture", "stride", "step", "shuffle", "tremble", "fast")),
    *("freeze_index", "low_high_ratio", "sd", "skewness", "kurtosis", "quietest_sd", "loudest_sd"),
    *("mean_crossings_hz", "regularity", "period_s"),
)
FEATURES = tuple(f"{channel}.{feature}" for channel in CHANNELS for feature in _OF_EACH_CHANNEL)
DOMAIN = Domain(
    placement="lower_back",
    sensors=("accelerometer",),
    min_source_rate_hz=15,
    max_bridged_share=1,
    mean_acceleration_mps2=(6.0, 14.0),
)
CLASS_WEIGHTS = {"stairs": 3.0}  # They are a twentieth of the walking, and would otherwise seldom be named.
MIN_WINDOWS = 40
TREES, QUICK_TREES = 50, 15


def fit(table: pd.DataFrame, *, quick: bool) -> tuple[ActivityManifest, bytes]:
    """Returns the manifest and graph of a model fitted to the table's labelled, moving windows."""
    table = table[table.is_moving & table.movement.notna()]
    rows, movements = table[list(FEATURES)].to_numpy(np.float32), table.movement.to_numpy(object).copy()
    is_open = movements == ON_FOOT
    if not all((movements == name).sum() >= MIN_WINDOWS for name in ("idle", "walking")):
        raise KinegateError(f"the activity study needs {MIN_WINDOWS} labelled windows each of walking and of fidgeting")
    if is_open.any():  # Patients' shuffling and trembling must be neither cycling nor exercise.
        is_either = np.isin(movements, ("idle", "walking"))
        movements[is_open] = _boosted(quick=True).fit(rows[is_either], movements[is_either]).predict(rows[is_open])
    weights = [CLASS_WEIGHTS.get(name, 1.0) for name in movements]
    # One weightless row of each class, so that the graph has all its columns even if the cohort lacks a movement.
    classifier = _boosted(quick=quick).fit(
        np.vstack((rows, rows[: len(MOVEMENTS)])),
        [MOVEMENTS.index(name) for name in (*movements, *MOVEMENTS)],
        sample_weight=weights + [1e-6] * len(MOVEMENTS),
    )
    graph = to_onnx(classifier, rows[:1], name="activity", options={"zipmap": False}, target_opset=OPSETS)
    onnx: bytes = graph.SerializeToString()
    manifest = ActivityManifest(
        name="activity",
        features=FEATURES,
        window_s=WINDOW / RATE_HZ,
        domain=DOMAIN,
        catalogue_version=catalogue.VERSION,
        sha256=sha256(onnx).hexdigest(),
    )
    check_parity(Model(manifest, onnx), rows[::10], classifier.predict_proba(rows[::10]))
    return manifest, onnx


def _boosted(*, quick: bool) -> Any:
    return HistGradientBoostingClassifier(
        max_iter=QUICK_TREES if quick else TREES,
        learning_rate=0.3 if quick else 0.15,
        max_depth=4,
        min_samples_leaf=40,
        max_features=0.3,
        l2_regularization=1.0,
        early_stopping=False,
        random_state=SEED,
    )


def predict(model: Model, table: pd.DataFrame) -> pd.DataFrame:
    """Returns the labelled rows, with each movement's probability and, as `y_pred`, the choice made over time."""
    probabilities = np.tile(IDLE, (len(table), 1))
    if table.is_moving.any():
        rows = table.loc[table.is_moving, list(model.manifest.features)].to_numpy()
        probabilities[table.is_moving] = model.probabilities_of_each(rows)
    y_pred: list[str] = []
    for indices in table.groupby("recording", sort=False).indices.values():
        decoder = MovementDecoder()
        for k, is_moving in enumerate(table.is_moving.iloc[indices].tolist()):
            movement, _ = decoder.push(k, probabilities[indices[k]].tolist() if is_moving else None)
            y_pred.append(movement)
    about = table[["cohort", "person", "movement"]]
    scored = about.assign(y_pred=y_pred, **dict(zip(MOVEMENTS, probabilities.T, strict=True)))
    return scored[scored.movement.notna()]
