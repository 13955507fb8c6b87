"""Samples in, events out."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from edge.models.model import Model, load_model
    from edge.pipeline.analyzer import Analyzer, analyze
    from edge.pipeline.parameters import Parameters

__all__ = ["Analyzer", "Model", "Parameters", "analyze", "load_model"]

_MODULES = {
    "Analyzer": "edge.pipeline.analyzer",
    "Model": "edge.models.model",
    "Parameters": "edge.pipeline.parameters",
    "analyze": "edge.pipeline.analyzer",
    "load_model": "edge.models.model",
}


def __getattr__(name: str) -> object:
    """Imports on first use, since numba takes a second to load and `kinegate --help` does not need it."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)
