"""Cohorts in, reports and models out."""

import edge.models  # Turns onnxruntime's telemetry off before any library can load it.
from trainer.api import evaluate_model, run_study

__all__ = ["evaluate_model", "run_study"]
