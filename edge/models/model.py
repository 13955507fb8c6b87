"""Loads a model's folder, and refuses one that this gateway would score wrongly."""

import json
import os
from collections.abc import Sequence
from hashlib import sha256
from pathlib import Path
from typing import get_args

import numpy as np
import onnxruntime
from pydantic import ValidationError

from edge.features import catalogue
from edge.features.gravity_axes import CHANNELS, WINDOW
from edge.features.hand.recognition import feature_names
from protocols.errors import KinegateError
from protocols.manifest import (
    MANIFEST_FILE,
    MANIFEST_VERSION,
    ONNX_FILE,
    ActivityManifest,
    AnyManifest,
    Manifest,
    TaskManifest,
    TrialManifest,
)
from protocols.samples import RATE_HZ, Floats

SHIPPED = Path(__file__).with_name("shipped")
MAX_MANIFEST_MB = 4  # Room for the names of 100,000 features.
MAX_ONNX_MB = 256  # More would not fit in a small gateway's memory.
_JOBS = {
    Manifest: "finds freezing",
    ActivityManifest: "tells activity",
    TrialManifest: "scores trials",
    TaskManifest: "recognises hand tasks",
}


class Model:
    """A checked ONNX graph and its manifest. One model may serve any number of streams.

    Get one from `load_model`, and pass it on: its constructor and members are not public.
    """

    def __init__(self, manifest: AnyManifest, onnx: bytes) -> None:
        if sha256(onnx).hexdigest() != manifest.sha256:
            raise KinegateError(f"{ONNX_FILE} is damaged or is not the one that its manifest describes; copy it again")
        if manifest.catalogue_version != catalogue.VERSION:
            raise KinegateError(
                f"it was trained on version {manifest.catalogue_version} of the features, "
                f"and this Kinegate has version {catalogue.VERSION}; train it again"
            )
        self.manifest = manifest
        if isinstance(manifest, Manifest | ActivityManifest):
            if (window_s := manifest.window_s) != WINDOW / RATE_HZ:
                raise KinegateError(f"its window is {window_s:g} s, not {WINDOW / RATE_HZ:g} s; train it again")
            catalogue.plan(manifest.features, CHANNELS)  # Refuses a feature that the catalogue lacks.
        if isinstance(manifest, TaskManifest) and manifest.features != feature_names():
            raise KinegateError("its features are not those that this Kinegate recognises tasks by; train it again")
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 4  # Its errors reach the user as exceptions.
        width = len(manifest.features)
        try:
            self._session = onnxruntime.InferenceSession(onnx, options, providers=["CPUExecutionProvider"])
            self._input = self._session.get_inputs()[0].name
            self._outputs = [self._session.get_outputs()[-1].name]
            trial = np.asarray(self._session.run(self._outputs, {self._input: np.zeros((1, width), np.float32)})[0])
            if isinstance(manifest, Manifest) and trial.shape == (1, 2):  # Windows are scored many at once.
                _, _ = self.probability_of_each([np.zeros(width)] * 2)
        except Exception as error:  # onnxruntime's errors share no narrower base.
            cause = " ".join(str(error).split())[:200]
            raise KinegateError(f"{ONNX_FILE} cannot score its {width} features ({cause}); train it again") from error
        _check_output(trial, len(getattr(manifest, "classes", (False, True))))

    @property
    def freeze_manifest(self) -> Manifest:
        if not isinstance(self.manifest, Manifest):
            raise KinegateError(f"model {self.manifest.name!r} {_JOBS[type(self.manifest)]}: give a model of freezing")
        return self.manifest

    @property
    def activity_manifest(self) -> ActivityManifest:
        if not isinstance(self.manifest, ActivityManifest):
            raise KinegateError(f"model {self.manifest.name!r} {_JOBS[type(self.manifest)]}: give a model of activity")
        return self.manifest

    @property
    def trial_manifest(self) -> TrialManifest:
        if not isinstance(self.manifest, TrialManifest):
            job = _JOBS[type(self.manifest)]
            raise KinegateError(f"model {self.manifest.name!r} {job}: give a model that scores trials")
        return self.manifest

    @property
    def task_manifest(self) -> TaskManifest:
        if not isinstance(self.manifest, TaskManifest):
            raise KinegateError(f"model {self.manifest.name!r} {_JOBS[type(self.manifest)]}: give a model of tasks")
        return self.manifest

    def probability(self, features: Floats) -> float:
        """The probability of the positive class, from one value for each of the manifest's features."""
        return min(1.0, max(0.0, float(self._run(features).item(1))))

    def probability_of_each(self, rows: Floats | Sequence[Floats]) -> list[float]:
        """`probability` for many rows at once, at a quarter of the cost."""
        return [min(1.0, max(0.0, positive)) for _, positive in self.probabilities_of_each(rows)]

    def probabilities_of_each(self, rows: Floats | Sequence[Floats]) -> list[list[float]]:
        """`probabilities` for many rows at once."""
        output: list[list[float]] = self._session.run(self._outputs, {self._input: np.array(rows, np.float32)})[
            0
        ].tolist()
        return output

    def probabilities(self, features: Floats) -> Floats:
        """The probability of each of the manifest's classes."""
        return self._run(features).ravel().astype(float).clip(0, 1)

    def value(self, features: Floats) -> float:
        """The output of a model that predicts a number."""
        return float(self._run(features).item(0))

    def _run(self, features: Floats) -> Floats:
        output: Floats = self._session.run(self._outputs, {self._input: features.astype(np.float32)[np.newaxis]})[0]
        return output


def _check_output(output: Floats, classes: int) -> None:
    is_shaped = output.shape == (1, classes or 1) and output.dtype.kind == "f"
    if not classes and not (is_shaped and np.isfinite(output).all()):
        raise KinegateError(f"{ONNX_FILE} does not give one number; train it again")
    if classes and not (is_shaped and output.min() >= 0 and abs(output.sum() - 1) < 1e-3):
        count = "two" if classes == 2 else classes
        raise KinegateError(f"{ONNX_FILE} does not give the probabilities of {count} classes; train it again")


def _shipped() -> list[str]:
    return sorted(path.parent.name for path in SHIPPED.glob(f"*/{MANIFEST_FILE}"))


def model_folder(name_or_folder: str) -> Path:
    return SHIPPED / name_or_folder if name_or_folder in _shipped() else Path(name_or_folder).expanduser()


def load_model(name_or_folder: str | os.PathLike[str]) -> Model:
    """Load and check a model, for the `models` argument of `analyze` or `Analyzer`.

    Args:
        name_or_folder: A shipped model's name, or a folder that `kinegate-train` wrote. For a folder that has a shipped
            model's name, write ./name.

    Raises:
        KinegateError: If the model is missing or damaged, or this version would score it wrongly.
    """
    folder = model_folder(name_or_folder) if isinstance(name_or_folder, str) else Path(name_or_folder)
    try:
        if not folder.is_dir():
            raise KinegateError(f"there is no such folder; give a model's folder, or one of: {', '.join(_shipped())}")
        manifest = _parse(_read(folder / MANIFEST_FILE, MAX_MANIFEST_MB))
        return Model(manifest, _read(folder / ONNX_FILE, MAX_ONNX_MB))
    except KinegateError as error:
        raise KinegateError(f"model {os.fspath(name_or_folder)!r}: {error}") from error
    except OSError as error:
        raise KinegateError(f"model {os.fspath(name_or_folder)!r}: cannot be read ({error.strerror})") from error


def _read(path: Path, limit_mb: int) -> bytes:
    if not path.is_file():
        raise KinegateError(f"{path.name} is missing; give the model/ folder that kinegate-train wrote")
    if path.stat().st_size > limit_mb << 20:
        raise KinegateError(f"{path.name} is over the limit of {limit_mb} MB; train a smaller model")
    return path.read_bytes()


def _parse(content: bytes) -> AnyManifest:
    try:
        fields = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise KinegateError(f"{MANIFEST_FILE} is not JSON ({error}); copy it again") from error
    version = fields.get("version") if isinstance(fields, dict) else None
    if isinstance(version, int) and version > MANIFEST_VERSION:
        raise KinegateError(f"its manifest is version {version}, newer than {MANIFEST_VERSION}; upgrade Kinegate")
    trial_tasks = get_args(TrialManifest.model_fields["task"].annotation)
    is_of_trials = isinstance(fields, dict) and fields.get("task") in trial_tasks
    try:
        if isinstance(fields, dict) and fields.get("task") == "hand-task":
            return TaskManifest.model_validate(fields)
        if isinstance(fields, dict) and fields.get("task") == "activity":
            return ActivityManifest.model_validate(fields)
        return (TrialManifest if is_of_trials else Manifest).model_validate(fields)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise KinegateError(f"{MANIFEST_FILE} is wrong at {where!r} ({first['msg']}); copy it again") from error
