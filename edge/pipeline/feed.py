"""The one path from a source's readings to events, whether they come from a sensor, a file or the simulator."""

from collections.abc import Callable, Collection, Sequence

from edge.assess.hand_pairs import HandPairs
from edge.detect.overflow import OverflowCheck
from edge.pipeline.core import Pipeline
from edge.score.gatherer import Gatherer
from edge.score.model import Model
from edge.score.trials import Attempt
from firmware_bridge.resample import Resampler
from protocols.events import Event, Problem
from protocols.samples import Readings, SampleBlock, Stream


class Feed:
    def __init__(
        self,
        stream: Stream,
        models: Sequence[Model],
        gatherers: Sequence[Gatherer] | None = None,
        on_attempt: Callable[[Attempt], None] | None = None,
        pairs: HandPairs | None = None,
        wanted: Collection[str] = (),
    ) -> None:
        self._resampler = Resampler()
        self._overflow = OverflowCheck()
        self._pipeline = Pipeline(
            stream, models, gatherers=gatherers, on_attempt=on_attempt, pairs=pairs, wanted=wanted
        )

    def push(self, readings: Readings) -> list[Event]:
        """Take the next readings, and return the events that they complete."""
        events: list[Event] = []
        done = 0
        for count, message in self._overflow.faults(readings.values):  # Told at one time, however readings are cut.
            events += self._events(self._resampler.push(_part(readings, slice(done, count))))
            events += self.report("wrong_units", message)
            done = count
        return events + self._events(self._resampler.push(_part(readings, slice(done, None)) if done else readings))

    def close(self) -> list[Event]:
        """End whatever is open. Readings may still follow."""
        return self._events(self._resampler.close()) + self._pipeline.close()

    def report(self, problem: Problem, message: str) -> list[Event]:
        """Tell of a problem that only the source can see. A dropped link first ends whatever is open."""
        ended = self.close() if problem == "disconnected" else []
        return [*ended, self._pipeline.report(problem, message)]

    def use(self, models: Sequence[Model], gatherers: Sequence[Gatherer]) -> None:
        self._pipeline.use(models, gatherers)

    def _events(self, blocks: list[SampleBlock]) -> list[Event]:
        return [event for block in blocks for event in self._pipeline.push(block)]


def _part(readings: Readings, rows: slice) -> Readings:
    return Readings(readings.time_s[rows], readings.values[rows], readings.zero_unix_s)
