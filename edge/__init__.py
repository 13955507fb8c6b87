"""Samples in, events out."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from edge.assess.change import load_changes
    from edge.assess.comparisons import compare
    from edge.pipeline.core import Pipeline
    from edge.pipeline.files import analyze
    from edge.score.model import load_model

__all__ = ["Pipeline", "analyze", "compare", "load_changes", "load_model"]

_MODULES = {
    "Pipeline": "edge.pipeline.core",
    "analyze": "edge.pipeline.files",
    "compare": "edge.assess.comparisons",
    "load_changes": "edge.assess.change",
    "load_model": "edge.score.model",
}


def __getattr__(name: str) -> object:
    """Imports on first use, since numba takes a second to load and `kinegate --help` does not need it."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)
