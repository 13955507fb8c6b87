"""The one path from a source's readings to events. It has no clock, socket or file."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from typing import cast

from edge.clinical.asymmetry import HandPairs
from edge.clinical.trials import TRIAL_CAPACITY, MeasuredTrial, RunResults, TrialCollector, TrialEnded
from edge.detector import Finding, Run, StreamContext
from edge.models.aggregator import TrialAggregator, aggregators_for
from edge.models.model import Model
from edge.pipeline.detectors import detectors_for
from edge.pipeline.kernel_cache import discard_stale_kernels
from edge.pipeline.parameters import Parameters
from edge.pipeline.scheduler import Scheduler, Update
from edge.pipeline.scoring import Scorer
from edge.quality.detector import MOVEMENTS
from edge.quality.faults import Fault, FaultThrottle
from edge.quality.gaps import GapSum
from edge.quality.readings import Damage, ReadingsCheck
from edge.quality.units import UnitsCheck
from edge.signal.ring import CAPACITY, HOP
from edge.stamp import Stamp
from firmware_bridge.resample import Resampler
from protocols.events import Activity, Event, HandTask, Problem, Quality, Transition, Walk
from protocols.events.base import BaseEvent
from protocols.samples import MAX_BRIDGED_GAP_S, RATE_HZ, Readings, SampleBlock, Stream, samples_in

MAX_READINGS_AT_ONCE = 1 << 14  # So that what is made of them stays in the processor's cache.
ABOUT_SHORT_RUNS = ("too_short", "model_abstained")  # What the end of a run reports when it held too little.

discard_stale_kernels()


class Pipeline:
    """Measures one sensor's stream. The events do not depend on how the readings are cut into packets.

    Args:
        stream: Whose readings these are, and the test that they hold, if any.
        models: The models that find freezing, recognise tasks and score trials.
        aggregators: With `pairs`, shared by one person's streams, so that their trials are scored together.
        pairs: Where this person's tasks wait for the other hand's.
        parameters: The detectors' thresholds, if not the defaults.
        on_trial: Is shown each trial of a named test, with all its features and its signal.
        wanted: Features to measure of each whole trial of mobility, as if a model needed them.
    """

    def __init__(
        self,
        stream: Stream,
        models: Sequence[Model] = (),
        aggregators: Sequence[TrialAggregator] | None = None,
        *,
        pairs: HandPairs | None = None,
        parameters: Parameters | None = None,
        on_trial: Callable[[MeasuredTrial], None] | None = None,
        wanted: Collection[str] = (),
    ) -> None:
        self._stream, self._stamp = stream, Stamp(stream)
        self._context = StreamContext(self._stamp, models, dict(parameters or Parameters()).values())
        self._check, self._resampler, self._gaps = ReadingsCheck(stream.placement), Resampler(), GapSum(self._stamp)
        self._scheduler = Scheduler(self._context, detectors_for, _capacity(stream))
        self._throttle = self._context.across_gaps(FaultThrottle)
        self._trials, self._on_trial = TrialCollector(self._stamp), on_trial
        self._pairs = pairs or HandPairs()
        self._scorer = Scorer(self._context, aggregators_for(models) if aggregators is None else aggregators, wanted)
        self._repeats_test, self._has_trial_ended = bool(stream.test and stream.repeats), False
        self._stop = 0  # The samples so far.
        self._needed = 0  # Until the stream has this many samples, steady ones can complete no event.
        self._is_run_cut = False  # Whether a guided test, and no break in the samples, began or ended this run.
        self.latest_fault = ""
        """The message of the signal's latest fault since `switch_test`, even if it was too soon to report it again."""

    @property
    def guided_test(self) -> str | None:
        return self._context.guided_test

    @property
    def latest_reading_s(self) -> float:
        """The time of the latest reading, as events count it."""
        return self._resampler.latest_s + self._check.waiting_s

    def push(self, readings: Readings) -> list[Event]:
        """Take the next readings, and return the events that they complete."""
        events: list[Event] = []
        if len(readings.time_s) > MAX_READINGS_AT_ONCE:
            for start in range(0, len(readings.time_s), MAX_READINGS_AT_ONCE):
                events += self.push(_part(readings, slice(start, start + MAX_READINGS_AT_ONCE)))
            return events
        for checked, damage in self._check.push(readings):
            if blocks := self._resampler.push(checked, 0 if damage else self._needed):
                events += self.push_samples(blocks)
            for each in damage:
                events += self._report_damage(each)
        return events

    def push_samples(self, blocks: Iterable[SampleBlock]) -> list[Event]:
        """As `push`, for samples that are already at 100 Hz."""
        events: list[Event] = []
        for block in blocks:
            self._stamp.zero_unix_s = block.zero_unix_s
            events += self._scorer.refusals()
            if block.first_index != self._stop:
                events += self._gap(block.first_index)
            if (count := self._gaps.due - block.first_index) <= len(block.rows):  # At one time, whatever the packets.
                events += self._push_block(replace(block, rows=block.rows[:count])) + self._gaps.take(self._stop)
                events += self._push_block(replace(block, first_index=self._stop, rows=block.rows[count:]))
            else:
                events += self._push_block(block)
        return events

    def close(self) -> list[Event]:
        """End whatever is open, a named test's trial too, because the stream has ended or paused. More may follow."""
        events = self._push_rest()
        self._context.has_ended = True
        events += self._end_trial() + self._gaps.take(self._stop)
        self._needed, self._context.has_ended = 0, False
        return events

    def report(self, problem: Problem, message: str) -> list[Event]:
        """Make an event of a problem that only the source can see. A dropped link first ends whatever is open."""
        ended = self.close() if problem == "disconnected" else self.push_samples(self._resampler.held_back())
        return [*ended, Quality(**self._stamp(self._stop, self._stop), problem=problem, message=message)]

    def use(self, models: Sequence[Model], aggregators: Sequence[TrialAggregator]) -> None:
        """Go on with other models. No walk or trial is cut, and ids and times run on."""
        self._context.models = models
        self._scorer.use(aggregators)
        self._needed = 0

    def switch_test(self, guided_test: str | None) -> list[Event]:
        """End whatever is open, and look for trials of a guided test from here on. None goes back to the stream's own.

        Ids and times run on. A guided test's trials are neither scored nor paired here.
        """
        events = self._push_rest()  # So that the new run starts with the next reading.
        self._is_run_cut = True
        events += self._end_trial() + self._gaps.take(self._stop)
        self._context.guided_test = guided_test
        self._stream = stream = self._context.stream
        self._scheduler.capacity, self._repeats_test = _capacity(stream), bool(stream.test and stream.repeats)
        self._is_run_cut, self._needed, self.latest_fault = True, 0, ""
        return events

    def _push_rest(self) -> list[Event]:
        """Measure the readings that were waiting for later ones."""
        blocks = self._resampler.push(waiting) if (waiting := self._check.close()) else []
        return self.push_samples(blocks + self._resampler.close())

    def _report_damage(self, damage: Damage) -> list[Event]:
        problem, message, about = damage
        if problem == "wrong_units":
            self._context.across_gaps(UnitsCheck).distrust(about, self._stop, message)
        self.latest_fault = message
        is_new = self._throttle.admit(Fault(self._stop, self._stop, *damage))
        return self.report(problem, message) if is_new else []

    def _push_block(self, block: SampleBlock) -> list[Event]:
        self._stop = block.first_index + len(block.rows)
        if self._repeats_test:
            events = self._push_hop_by_hop(block)
            self._needed = min(self._scheduler.next_hop, self._stop - self._stop % HOP + HOP, self._gaps.due)
        else:
            events = self._events(self._scheduler.push(block))
            self._needed = min(self._scheduler.next_hop, self._gaps.due)
        return events

    def _push_hop_by_hop(self, block: SampleBlock) -> list[Event]:
        """Trials end on multiples of a hop, and so at the same sample whatever the packets."""
        events: list[Event] = []
        while len(block.rows):
            count = min(len(block.rows), HOP - block.first_index % HOP)
            events += self._events(self._scheduler.push(replace(block, rows=block.rows[:count])))
            block = replace(block, first_index=block.first_index + count, rows=block.rows[count:])
            if self._has_trial_ended and block.first_index % HOP == 0:
                events += self._end_trial()
                self._is_run_cut = bool(self.guided_test)
        return events

    def _gap(self, resumed: int) -> list[Event]:
        if resumed < self._stop:
            raise ValueError(f"a block starts at sample {resumed}, but those up to {self._stop} have been pushed")
        if not self._stop and resumed <= samples_in(MAX_BRIDGED_GAP_S):
            return []  # Many sensors begin with an empty reading or two.
        ended = self._end_trial() if self._stream.repeats else self._end_run()
        ended += self._gaps.add(self._stop, resumed)
        return ended + self._gaps.take(resumed) if self.guided_test else ended  # A guided try must end at once.

    def _end_run(self) -> list[Event]:
        is_cut, self._is_run_cut = self._is_run_cut, False
        return self._events(
            (run, [each for each in findings if not (is_cut and _is_about_short_run(each))])
            for run, findings in self._scheduler.close()
        )

    def _end_trial(self) -> list[Event]:
        events, self._has_trial_ended = self._end_run(), False
        for measured in self._trials.take(self._stream):
            events += self._conclude(measured)
        return events

    def _conclude(self, measured: MeasuredTrial) -> list[Event]:
        if self._on_trial:
            self._on_trial(measured)
        trial = self._scorer.without_models_features(measured.trial)
        return [trial] if self.guided_test else [trial, *self._scorer.score_trial(measured)]

    def _events(self, updates: Iterable[Update]) -> list[Event]:
        return [event for run, findings in updates for event in self._events_of_hop(run, findings)]

    def _events_of_hop(self, run: Run, findings: list[Finding]) -> list[Event]:
        """Faults come first. What is measured from an unusable signal is dropped, but activity has no holes."""
        faults: list[Event] = []
        events: list[Event] = []
        for finding in findings:
            match finding:
                case Fault(problem="impossible") if not run.is_usable:
                    pass  # Its cause has been reported.
                case Fault(start, stop, problem, message):
                    if problem != "model_abstained":
                        self.latest_fault = message
                    if self._throttle.admit(finding):
                        faults.append(Quality(**self._stamp(start, stop), problem=problem, message=message))
                case BaseEvent() if finding.start_s < run.damaged_until / RATE_HZ and isinstance(finding, MOVEMENTS):
                    pass
                case RunResults():
                    self._trials.add(finding)
                case TrialEnded():
                    self._has_trial_ended = True
                case MeasuredTrial():
                    events += self._conclude(finding)
                case BaseEvent() if run.is_usable or isinstance(finding, Activity):
                    event = cast(Event, finding)
                    events.insert(_place_of(event, events), self._scorer.without_models_features(event))
                    if isinstance(event, HandTask) and not self.guided_test:
                        events += self._pairs.add(event, self._stream)
                    events += () if self._stream.test else self._scorer.score_unnamed(run, event)
        return faults + events


def _capacity(stream: Stream) -> int:
    return TRIAL_CAPACITY if stream.test else CAPACITY


def _is_about_short_run(finding: Finding) -> bool:
    return isinstance(finding, Fault) and finding.problem in ABOUT_SHORT_RUNS


def _place_of(event: Event, events: list[Event]) -> int:
    """Events come in the detectors' order, but a walk comes before the rise or the sit that ended it."""
    if isinstance(event, Walk):
        for place, other in enumerate(events):
            if isinstance(other, Transition) and event.start_s < other.start_s:
                return place
    return len(events)


def _part(readings: Readings, rows: slice) -> Readings:
    return Readings(readings.time_s[rows], readings.values[rows], readings.zero_unix_s)
