"""The one path from a source's readings to events, whether they come from a sensor, a file or the simulator."""

from collections.abc import Callable, Collection, Sequence

from edge.clinical.asymmetry import HandPairs
from edge.clinical.trials import Attempt
from edge.models.aggregator import TrialAggregator
from edge.models.model import Model
from edge.pipeline.core import Core
from edge.quality.overflow import OverflowCheck
from firmware_bridge.resample import Resampler
from protocols.events import Event, Problem
from protocols.samples import Readings, SampleBlock, Stream

PART = 1 << 14  # Readings taken at once, so that what is made of them stays in the processor's cache.


class Pipeline:
    def __init__(
        self,
        stream: Stream,
        models: Sequence[Model],
        aggregators: Sequence[TrialAggregator] | None = None,
        on_attempt: Callable[[Attempt], None] | None = None,
        pairs: HandPairs | None = None,
        wanted: Collection[str] = (),
    ) -> None:
        self._resampler = Resampler()
        self._overflow = OverflowCheck()
        self._pipeline = Core(
            stream, models, aggregators=aggregators, on_attempt=on_attempt, pairs=pairs, wanted=wanted
        )
        self._needed = 0

    def push(self, readings: Readings) -> list[Event]:
        """Take the next readings, and return the events that they complete."""
        events: list[Event] = []
        if len(readings.time_s) > PART:
            for start in range(0, len(readings.time_s), PART):
                events += self.push(_part(readings, slice(start, start + PART)))
            return events
        done = 0
        for count, message in self._overflow.faults(readings.values):  # Told at one time, however readings are cut.
            events += self._events(self._resampler.push(_part(readings, slice(done, count))))
            events += self.report("wrong_units", message)
            done = count
        blocks = self._resampler.push(_part(readings, slice(done, None)) if done else readings, self._needed)
        return events + self._events(blocks) if blocks else events

    def close(self) -> list[Event]:
        """End whatever is open. Readings may still follow."""
        events = self._events(self._resampler.close()) + self._pipeline.close()
        self._needed = 0
        return events

    def report(self, problem: Problem, message: str) -> list[Event]:
        """Tell of a problem that only the source can see. A dropped link first ends whatever is open."""
        ended = self.close() if problem == "disconnected" else self._events(self._resampler.held_back())
        return [*ended, self._pipeline.report(problem, message)]

    def use(self, models: Sequence[Model], aggregators: Sequence[TrialAggregator]) -> None:
        self._pipeline.use(models, aggregators)
        self._needed = self._pipeline.needed

    def _events(self, blocks: list[SampleBlock]) -> list[Event]:
        events: list[Event] = []
        for block in blocks:
            events += self._pipeline.push(block)
            self._needed = self._pipeline.needed
        return events


def _part(readings: Readings, rows: slice) -> Readings:
    return Readings(readings.time_s[rows], readings.values[rows], readings.zero_unix_s)
