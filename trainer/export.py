"""Turns a fitted classifier into a model's folder, once the gateway's own scorer is seen to agree with it."""

from collections.abc import Callable, Mapping
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
from skl2onnx import to_onnx

from edge.features import catalogue
from edge.models.model import Model
from edge.models.trial_features import NUMBERED, describe
from protocols.errors import KinegateError
from protocols.manifest import (
    CARD_FILE,
    MANIFEST_FILE,
    ONNX_FILE,
    AnyManifest,
    Manifest,
    TrialDomain,
    TrialManifest,
)
from protocols.samples import Floats
from trainer.cohorts.table import Table
from trainer.learn.onnx_graph import OPSETS

PARITY = 1e-5  # The largest difference in probability, or share of a number's size, that float32 arithmetic explains.


def export(classifier: Any, rows: Floats, about: Mapping[str, Any]) -> tuple[Manifest, bytes]:
    """Returns a classifier's manifest and ONNX graph, after checking parity on `rows`.

    `about` holds the study's fields.
    """
    single = rows.astype(np.float32)
    graph = to_onnx(classifier, single[:1], name=about["name"], options={"zipmap": False}, target_opset=OPSETS)
    onnx: bytes = graph.SerializeToString()
    manifest = Manifest(**about, catalogue_version=catalogue.VERSION, sha256=sha256(onnx).hexdigest())
    check_parity(Model(manifest, onnx), rows, classifier.predict_proba(single)[:, 1])
    return manifest, onnx


def export_trial_model(
    onnx: bytes, predict_proba: Callable[[Floats], Floats], rows: Floats, about: Mapping[str, Any]
) -> TrialManifest:
    """Returns the manifest of a graph that scores trials. `rows` are the training rows, with a column for each feature.

    `predict_proba` takes such rows, and gives the positive class's probability, every class's, or a number.
    `about` holds `name`, `features`, `classes` and `threshold`, and what is known of `task`, `outcome`, `placement`,
    `sensors`, `min_source_rate_hz` and `trials` (how many of each test the cohort did, otherwise taken to be two).
    """
    fields = dict(about)
    rows = np.where(np.isfinite(rows), rows, np.nan)
    known = np.where(np.isnan(rows).all(axis=0), 0.0, rows)
    domain = TrialDomain(
        **{key: fields.pop(key) for key in ("placement", "sensors", "min_source_rate_hz") if key in fields},
        ranges=tuple(zip(np.nanmin(known, axis=0).tolist(), np.nanmax(known, axis=0).tolist(), strict=True)),
    )
    done = fields.pop("trials", {})
    trials: dict[str, int] = {}
    for name in map(describe, fields["features"]):
        if name.test:
            needed = 1 if name.trial == NUMBERED[0] else min(done.get(name.test, len(NUMBERED)), len(NUMBERED))
            trials[name.test] = max(needed, trials.get(name.test, 0))
    manifest = TrialManifest(
        **fields,
        trials=trials,
        domain=domain,
        typical=tuple(np.nanmedian(known, axis=0).tolist()),
        catalogue_version=catalogue.VERSION,
        sha256=sha256(onnx).hexdigest(),
    )
    check_parity(Model(manifest, onnx), rows, predict_proba(rows))
    return manifest


def table_domain(table: Table) -> dict[str, Any]:
    """Returns the part of `export_trial_model`'s `about` that the table decides."""
    parts = [describe(name) for name in table.features.dropna(axis=1, how="all")]
    twice = {part.test for part in parts if part.trial == NUMBERED[1]}
    return {
        "outcome": table.outcome,
        "classes": table.classes,
        "trials": {part.test: 2 if part.test in twice else 1 for part in parts if part.test},
        "placement": table.placement,
        "sensors": table.sensors,
        "min_source_rate_hz": table.lowest_rate_hz,
    }


def check_parity(model: Model, rows: Floats, expected: Floats) -> None:
    """Raises unless the graph gives `expected`: each row's number, or its probabilities or the last."""
    expected = np.reshape(expected, (len(rows), -1))
    is_number = getattr(model.manifest, "classes", None) == ()
    given = np.array([[model.value(row)] if is_number else model.probabilities(row) for row in rows])
    worst = np.abs(expected - given[:, -expected.shape[1] :]).max()
    if not worst <= PARITY * (np.abs(expected).max() if is_number else 1):
        unit = "value" if is_number else "probability"
        raise KinegateError(f"the ONNX graph is off by up to {worst:.2g} in {unit}, so no model was written")


def write_model(folder: Path, manifest: AnyManifest, onnx: bytes, card: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / ONNX_FILE).write_bytes(onnx)
    (folder / CARD_FILE).write_text(card, encoding="utf-8")
    (folder / MANIFEST_FILE).write_text(manifest.model_dump_json(indent=2) + "\n", encoding="utf-8")
