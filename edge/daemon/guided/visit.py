"""Measures one person's recorded trials as the trainer will, compares and scores them together, and keeps them."""

import logging
import time
from collections import defaultdict, deque
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from edge.clinical.asymmetry import HandPairs
from edge.clinical.comparisons import MAX_TRIALS, compare
from edge.daemon.guided.recorder import TrialRecorder, mismatch_reason
from edge.models.aggregator import aggregators_for
from edge.models.model import Model
from edge.models.slots import RECENT_S
from edge.pipeline.parameters import Parameters
from edge.pipeline.pipeline import Pipeline
from edge.storage.trials import keep_trial
from protocols.commands import Start
from protocols.errors import KinegateError
from protocols.events import Event, Score, Trial
from protocols.samples import Readings, Stream

TRIAL_EVENT_TYPES = ("trial", "comparison", "hand_task", "asymmetry", "score")

log = logging.getLogger(__name__)


def is_trial_result(event: Event) -> bool:
    """Return whether an event is the result of a trial. During a guided test, only the guide publishes those."""
    return event.type in TRIAL_EVENT_TYPES and not (isinstance(event, Score) and not event.trials)


class Visit:
    """One person's recent trials. It outlasts a command, so that a test that is started twice has both trials."""

    def __init__(self, command: Start, models: Sequence[Model], parameters: Parameters | None) -> None:
        self._command, self._models, self._parameters = command, tuple(models), parameters
        self._aggregators = aggregators_for(models)
        self._pairs = HandPairs()
        self._trials: dict[tuple[str, str], deque[Trial]] = defaultdict(lambda: deque(maxlen=MAX_TRIALS))
        self._latest_s = time.monotonic()

    def is_continued_by(self, command: Start, models: Sequence[Model]) -> bool:
        """Return whether a command belongs to this visit. Other outcomes mean another condition, such as a new dose."""
        is_same = command.person == self._command.person and command.outcomes in ({}, self._command.outcomes)
        has_same_models = list(map(id, models)) == list(map(id, self._models))
        return is_same and has_same_models and time.monotonic() - self._latest_s < RECENT_S

    def measure(self, stream: Stream, readings: Readings) -> tuple[Trial, list[Event]]:
        """Analyse one recording. Return its trial, and the events to publish, which are none if it does not fit."""
        self._latest_s = time.monotonic()
        # A model has no cause to abstain at each test of a battery that is not its own.
        aggregators = [each for each in self._aggregators if each.slots(stream.test or "", is_recognised=False)]
        pipeline = Pipeline(stream, self._models, aggregators, pairs=self._pairs, parameters=self._parameters)
        events = [event for event in pipeline.push(readings) + pipeline.close() if event.type in TRIAL_EVENT_TYPES]
        trial = next(event for event in events if isinstance(event, Trial))
        if trial.missing:
            return trial, []
        self._trials[stream.sensor, trial.test].append(trial)
        recent = [each for (sensor, _), kept in self._trials.items() if sensor == stream.sensor for each in kept]
        place = trial.model_dump(include={"start_s", "end_s", "time"})
        return trial, events + [
            comparison.model_copy(update=place | {"id": f"{trial.id}-{comparison.kind}"})
            for comparison in compare(recent, placement=stream.placement)
            if trial.id in comparison.trials
        ]


class Accepted(NamedTuple):
    trials: list[Trial]
    events: list[Event]
    outcome: str


def accept(folder: Path, command: Start, visit: Visit, recorders: list[TrialRecorder]) -> Accepted:
    """Measure and keep the recording of each sensor. This is slow, so call it off the event loop.

    Raises `KinegateError` if a recording does not fit its test. A full disk costs the recording, but not the trial.
    """
    recordings = [recorder.recording() for recorder in recorders]
    trials, events = [], []
    for recorder, readings in zip(recorders, recordings, strict=True):
        trial, its_events = visit.measure(recorder.stream, readings)
        if trial.missing:
            raise KinegateError(f"{trial.sensor}: {mismatch_reason(trial)}")
        trials.append(trial)
        events += its_events
    outcome = f"Done, in {trials[0].end_s - trials[0].start_s:.1f} s."
    for recorder, trial, readings in zip(recorders, trials, recordings, strict=True):
        try:
            keep_trial(folder, command, recorder.stream, trial, readings)
        except KinegateError as error:
            log.error("%s", error)
            outcome = "Measured, but its recording could not be kept. The gateway's log says why."
    return Accepted(trials, events, outcome)
