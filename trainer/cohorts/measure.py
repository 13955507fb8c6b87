"""Runs recordings through the gateway's pipeline, each at most once."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, is_dataclass, replace
from functools import cache, partial
from itertools import compress
from pathlib import Path

import numpy as np
from pydantic import BaseModel, ValidationError

from edge.models.defaults import DEFAULT_MODELS
from edge.models.model import Model, load_model
from firmware_bridge.files import ReadOptions, read_file
from firmware_bridge.files.options import NO_OPTIONS
from protocols.errors import KinegateError
from protocols.events import Event, Problem, Quality, Trial
from protocols.manifest import Instrument, TrialDomain
from protocols.samples import ACC, GYR, MAX_BRIDGED_GAP_S, Placement, Readings, Side, Stream
from trainer.cohorts.cache import cache_folder, pipeline_digest, prune, recall, recording_digest, store
from trainer.cohorts.cohort import Reader
from trainer.progress import each

_SENSORS: dict[Instrument, slice] = {"accelerometer": ACC, "gyroscope": GYR}


@dataclass(frozen=True)
class Recording:
    path: Path
    read: Reader
    placement: Placement
    test: str
    height_m: float | None
    only: tuple[Instrument, ...] = ()
    """If any are named, the other sensors are left out."""
    domain: TrialDomain | None = None
    """A model's. A trial whose signal it would refuse is not kept."""
    side: Side | None = None
    wanted: tuple[str, ...] = ()
    """If any are named, these features of the whole trial are measured in place of the catalogue."""
    options: ReadOptions = NO_OPTIONS
    """For `read_file`. A public set's reader knows its files."""


class Signal(BaseModel):
    """The properties of a trial's signal that a model's domain checks."""

    sensors: frozenset[Instrument]
    rate_hz: float
    bridged_share: float
    problems: frozenset[Problem]


class Measured(BaseModel):
    trials: list[Trial] = []
    """Those that fit the test."""
    signals: list[Signal] = []
    """Of each of those."""
    failure: str = ""
    """Why there is none."""
    refusals: list[str] = []
    """Why the model would not take the others that fit."""
    problems: list[str] = []
    """Of the signal's quality."""
    sensors: list[Instrument] = []
    rate_hz: float = 0.0


def measure(recordings: Sequence[Recording], *, jobs: int) -> list[Measured]:
    folder = cache_folder()
    found = each(
        partial(_recall_or_run, folder, pipeline_digest()), recordings, title="Measuring recordings", jobs=jobs
    )
    prune(folder)
    return [_within(one.domain, its) if one.domain else its for one, its in zip(recordings, found, strict=True)]


def _recall_or_run(folder: Path, pipeline: str, recording: Recording) -> Measured:
    """Returns a recording's measures from the cache, or else runs the pipeline and caches them.

    No model affects them.
    """
    reader = recording.read if is_dataclass(recording.read) else recording.read.__module__
    options = f"{pipeline} {reader} {recording.placement} {recording.test} {recording.height_m}"
    options += f" {recording.side} {recording.wanted} {recording.options}"
    allowed = set(recording.only or _SENSORS)
    try:
        digest = recording_digest(recording.path, options)
        whole, own = (folder / f"{digest}-{'-'.join(sorted(names))}.json" for names in (_SENSORS, allowed))
        for entry in (own, whole):  # Leaving out a sensor that it never had changes nothing.
            with suppress(ValidationError):  # An entry that is absent or damaged is made again.
                if allowed.issuperset((measured := Measured.model_validate_json(recall(entry))).sensors):
                    return measured
        measured = _run(recording)
    except KinegateError as error:
        return Measured(failure=str(error))
    store(own, measured.model_dump_json())
    return measured


def _within(domain: TrialDomain, measured: Measured) -> Measured:
    from edge.models.domain import TrialSignal  # Loads numba.

    refusals = [TrialSignal(**dict(signal)).outside(domain) for signal in measured.signals]
    taken = [not refusal for refusal in refusals]
    trials, signals = list(compress(measured.trials, taken)), list(compress(measured.signals, taken))
    return measured.model_copy(update={"trials": trials, "signals": signals, "refusals": list(filter(None, refusals))})


def _run(recording: Recording) -> Measured:
    # numba takes seconds to load, and a study whose features are cached does not need it.
    from edge.clinical.trials import MeasuredTrial
    from edge.pipeline.files import file_stream
    from edge.pipeline.pipeline import Pipeline

    if recording.read is read_file:
        stream = file_stream(recording.path, recording.placement, recording.height_m)
        parts: Iterable[Readings] = read_file(recording.path, recording.options)
    else:
        parts = recording.read(recording.path)
        stream = Stream(recording.path.stem, recording.placement, height_m=recording.height_m)
    attempts: list[MeasuredTrial] = []
    stream = replace(stream, test=recording.test, side=recording.side, with_features=not recording.wanted)
    pipeline = Pipeline(stream, _default_models(), on_trial=attempts.append, wanted=recording.wanted)
    events: list[Event] = []
    sensors: set[Instrument] = set()
    times_s = []
    for readings in parts:
        readings = _masked(readings, recording.only) if recording.only else readings
        events += pipeline.push(readings)
        sensors |= {name for name, columns in _SENSORS.items() if np.isfinite(readings.values[:, columns]).any()}
        times_s.append(readings.time_s)
    events += pipeline.close()
    steps_s = np.diff(np.unique(np.concatenate(times_s)))
    unbroken_s = steps_s[steps_s <= MAX_BRIDGED_GAP_S]
    return Measured(
        trials=[trial for trial, signal in attempts if signal],
        signals=[Signal.model_validate(signal, from_attributes=True) for _, signal in attempts if signal],
        failure="; ".join(reason for trial, _ in attempts for reason in trial.missing) or "it holds no trial",
        problems=sorted({event.problem for event in events if isinstance(event, Quality)}),
        sensors=sorted(sensors),
        rate_hz=round(1 / float(unbroken_s.mean()), 1) if len(unbroken_s) else 0.0,
    )


def _masked(readings: Readings, only: tuple[Instrument, ...]) -> Readings:
    values = np.full_like(readings.values, np.nan)
    for name in only:
        values[:, _SENSORS[name]] = readings.values[:, _SENSORS[name]]
    return replace(readings, values=values)


@cache
def _default_models() -> list[Model]:
    return [load_model(name) for name in DEFAULT_MODELS]
