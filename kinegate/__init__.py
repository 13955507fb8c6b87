"""Kinegate's Python interface: the public names of `protocols`, `firmware_bridge`, `edge` and `trainer`.

Each is imported on first use, so `import kinegate` loads neither numba nor the trainer's libraries.
"""

import importlib as _importlib
import typing as _typing

__all__ = [
    "Activity",
    "Analyzer",
    "Asymmetry",
    "Change",
    "Comparison",
    "Day",
    "Event",
    "Fall",
    "FallOutcome",
    "Freeze",
    "HandTask",
    "Influence",
    "KinegateError",
    "Model",
    "Parameters",
    "Phase",
    "Placement",
    "Quality",
    "ReadOptions",
    "Readings",
    "RestTremor",
    "Score",
    "Sex",
    "Side",
    "Stance",
    "Transition",
    "Trial",
    "Tug",
    "Turn",
    "Walk",
    "analyze",
    "evaluate_model",
    "load_model",
    "parse_event",
    "read_file",
    "run_study",
]

if _typing.TYPE_CHECKING:
    from edge import Analyzer, Model, Parameters, analyze, load_model
    from firmware_bridge import ReadOptions, read_file
    from protocols import (
        Activity,
        Asymmetry,
        Change,
        Comparison,
        Day,
        Event,
        Fall,
        FallOutcome,
        Freeze,
        HandTask,
        Influence,
        KinegateError,
        Phase,
        Placement,
        Quality,
        Readings,
        RestTremor,
        Score,
        Sex,
        Side,
        Stance,
        Transition,
        Trial,
        Tug,
        Turn,
        Walk,
        parse_event,
    )
    from trainer import evaluate_model, run_study
else:  # A type checker that saw `__getattr__` would accept a misspelt name.

    def __getattr__(name: str) -> object:
        if name in __all__:
            for package in map(_importlib.import_module, ("protocols", "firmware_bridge", "edge", "trainer")):
                if name in package.__all__:
                    globals()[name] = value = getattr(package, name)
                    return value
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
