"""The pure core: samples in, events out, with no clock, socket or file."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from edge.clinical.asymmetry import HandPairs
from edge.clinical.trials import TRIAL_CAPACITY, Attempt, TrialJudge
from edge.detector import Stamp
from edge.models.aggregator import TrialAggregator, aggregators_for
from edge.models.model import Model
from edge.models.scorer import Scorer
from edge.pipeline.context import Context
from edge.pipeline.kernel_cache import discard_stale_kernels
from edge.pipeline.run import Run
from edge.pipeline.scheduler import Hops
from edge.quality.faults import Alerts
from edge.signal.ring import CAPACITY, HOP
from protocols.clinical import clinical_test
from protocols.events import Event, Problem, Quality
from protocols.samples import RATE_HZ, SampleBlock, Stream

discard_stale_kernels()


class Core:
    """One sensor's stream. The events do not depend on how the samples are cut into blocks."""

    def __init__(
        self,
        stream: Stream,
        models: Sequence[Model] = (),
        *,
        aggregators: Sequence[TrialAggregator] | None = None,
        on_attempt: Callable[[Attempt], None] | None = None,
        pairs: HandPairs | None = None,
        wanted: Collection[str] = (),
    ) -> None:
        """Streams that share `aggregators` and `pairs` are one person's: their trials are scored and compared together.

        `on_attempt` is shown each trial of a named test, with the signal by which a model would accept or refuse it.
        A whole trial of mobility then has the features that are `wanted`, as if a model needed them.
        """
        self._stamp = stamp = Stamp(stream)
        self._scorer = scorer = Scorer(
            stamp, aggregators_for(models) if aggregators is None else aggregators, self._remeasure, wanted
        )
        self._judge = judge = TrialJudge(clinical_test(stream.test), stamp) if stream.test else None
        self._context = context = Context(stamp, Alerts(stamp), models, judge, scorer, pairs or HandPairs(), on_attempt)
        self._hops = Hops(lambda ring: Run(ring, context), TRIAL_CAPACITY if judge else CAPACITY)
        self._has_many_trials = bool(judge and stream.repeats)
        self._has_new_models = True
        self._stop = 0

    @property
    def needed(self) -> int:
        """Samples that only go on as before complete no event until the stream has this many."""
        hop = 0 if self._has_new_models else self._hops.next_hop
        return min(hop, self._stop - self._stop % HOP + HOP) if self._has_many_trials else hop

    def push(self, block: SampleBlock) -> list[Event]:
        """Take the next samples, and return the events that they complete."""
        self._stamp.zero_unix_s = block.zero_unix_s
        events: list[Event] = []
        if self._has_new_models:
            events += self._scorer.refusals()
            self._has_new_models = False
        if block.first_index != self._stop:
            events += self._gap(block.first_index)
        self._stop = block.first_index + len(block.rows)
        if not (self._judge and self._has_many_trials):
            return events + self._hops.push(block)
        while len(block.rows):  # Trials end on multiples of a hop, so at the same sample whatever the packets.
            count = min(len(block.rows), HOP - block.first_index % HOP)
            events += self._hops.push(replace(block, rows=block.rows[:count]))
            block = replace(block, first_index=block.first_index + count, rows=block.rows[count:])
            if self._judge.is_over and block.first_index % HOP == 0:
                events += self.close()
        return events

    def close(self) -> list[Event]:
        """End whatever is open, because the stream has ended or paused. Samples may still follow.

        If the stream names a test, this ends the trial.
        """
        events = self._hops.close()
        for attempt in self._judge.verdict() if self._judge else ():
            events += self._context.concluded(attempt)
        return events

    def use(self, models: Sequence[Model], aggregators: Sequence[TrialAggregator]) -> None:
        """Go on with other models. No walk or trial is cut, and ids and times run on."""
        self._context.models = models
        self._scorer.use(aggregators)
        self._has_new_models = True

    def report(self, problem: Problem, message: str) -> Quality:
        """An event, at the stream's present time, for a problem that only the source can see."""
        return Quality(**self._stamp(self._stop, self._stop), problem=problem, message=message)

    def _remeasure(self, block: SampleBlock, test: str, aggregator: TrialAggregator) -> list[Attempt]:
        stamp = Stamp(replace(self._stamp.stream, test=test, repeats=False, with_features=False))
        judge, scorer = TrialJudge(clinical_test(test), stamp), Scorer(stamp, [aggregator], self._remeasure)
        context = Context(stamp, Alerts(stamp), self._context.models, judge, scorer, HandPairs())
        hops = Hops(lambda ring: Run(ring, context), TRIAL_CAPACITY)
        hops.push(block)
        hops.close()
        return judge.verdict()

    def _gap(self, resumed: int) -> list[Event]:
        if resumed < self._stop:
            raise ValueError(f"a block starts at sample {resumed}, but those up to {self._stop} have been pushed")
        message = f"No samples came for {(resumed - self._stop) / RATE_HZ:.1f} s. Nothing is measured across the gap."
        ended = self.close() if self._stamp.stream.repeats else self._hops.close()
        return [*ended, Quality(**self._stamp(self._stop, resumed), problem="gap", message=message)]
