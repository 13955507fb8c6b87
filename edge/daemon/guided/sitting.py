"""Measures one person's accepted recordings as the trainer will, then compares and scores them together."""

import time
from collections import defaultdict, deque
from collections.abc import Sequence

from edge.clinical.asymmetry import HandPairs
from edge.clinical.comparisons import MAX_TRIALS, compare
from edge.daemon.guided.sensors import OF_TRIALS
from edge.models.aggregator import aggregators_for
from edge.models.model import Model
from edge.models.visit import RECENT_S
from edge.pipeline.pipeline import Pipeline
from protocols.commands import Start
from protocols.events import Event, Trial
from protocols.samples import Readings, Stream


class Sitting:
    """Outlasts a command, so that a test that is started twice has its two trials."""

    def __init__(self, command: Start, models: Sequence[Model]) -> None:
        self._command, self._models = command, tuple(models)
        self._aggregators = aggregators_for(models)
        self._pairs = HandPairs()
        self._trials: dict[tuple[str, str], deque[Trial]] = defaultdict(lambda: deque(maxlen=MAX_TRIALS))
        self._latest_s = time.monotonic()

    def goes_on(self, command: Start, models: Sequence[Model]) -> bool:
        """Other outcomes mean another condition, such as a dose taken since."""
        is_same = command.person == self._command.person and command.outcomes in ({}, self._command.outcomes)
        has_same_models = list(map(id, models)) == list(map(id, self._models))
        return is_same and has_same_models and time.monotonic() - self._latest_s < RECENT_S

    def measure(self, stream: Stream, readings: Readings) -> tuple[Trial, list[Event]]:
        """The trial, and all that there is to publish, itself included."""
        self._latest_s = time.monotonic()
        # A model has no cause to abstain at each test of a battery that is not its own.
        aggregators = [each for each in self._aggregators if each.slots(stream.test or "", is_recognised=False)]
        pipeline = Pipeline(stream, self._models, aggregators, pairs=self._pairs)
        events = [event for event in pipeline.push(readings) + pipeline.close() if event.type in OF_TRIALS]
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
