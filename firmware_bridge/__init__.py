"""Gets samples from anywhere: Bluetooth sensors, phones, files and the simulator."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from firmware_bridge.files import ReadOptions, read_file

__all__ = ["ReadOptions", "read_file"]


def __getattr__(name: str) -> object:
    """Imports on first use, since a gateway reads no files."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("firmware_bridge.files"), name)
