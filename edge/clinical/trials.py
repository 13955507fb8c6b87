"""What the trials of every named test share: a run either gives trials, or the reason why it gives none."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, cast

from edge.detector import Detector, Finding, Run
from edge.models.domain import TrialSignal
from edge.quality.faults import Fault, FaultThrottle
from edge.stamp import Stamp
from protocols.clinical import misplacement
from protocols.events import Event, Header, Phase, Trial
from protocols.events.trials import Measures
from protocols.samples import Side, Stream, samples_in

MAX_TRIAL_S = 600
TRIAL_CAPACITY = samples_in(MAX_TRIAL_S)


class TrialMismatch(Exception):
    """Says what a recording lacks for a test."""


class MeasuredTrial(NamedTuple):
    """A trial with all its features, and the signal by which a model accepts or refuses it."""

    trial: Trial
    signal: TrialSignal | None
    """None if the recording does not fit the test."""


@dataclass(frozen=True)
class TrialResult:
    """A trial before it has an id."""

    start: int
    stop: int
    segments: list[Phase] = field(default_factory=list)
    measures: Measures = field(default_factory=dict)
    features: Measures | None = None
    missing: list[str] = field(default_factory=list)
    signal: TrialSignal | None = None
    side: Side | None = None

    def with_signal(self, run: Run, *, fills_run: bool = True) -> "TrialResult":
        """Add a description of its signal. Unless it `fills_run`, a model measures it again from its own span."""
        problems = {each.problem for each in run.recent(Fault) if each.start < self.stop and self.start < each.stop}
        signal = TrialSignal.of(run.ring, self.start, self.stop, problems)
        return replace(self, signal=signal if fills_run else replace(signal, span=(self.start, self.stop)))

    def stamped(self, header: Header, test: str) -> MeasuredTrial:
        trial = Trial(
            **header,
            test=test,
            side=self.side,
            missing=self.missing,
            segments=self.segments,
            measures=self.measures,
            features=self.features,
        )
        return MeasuredTrial(trial, self.signal)


@dataclass(frozen=True)
class RunResults:
    """A finding at a run's end: its trials, or one result that says what is missing."""

    results: list[TrialResult]


class TrialEnded:
    """A finding in a stream that repeats its test: the present trial is over, so the run should be closed."""


def header_of(event: Event) -> Header:
    """Return an event's id and times, for an unnamed trial that is made from it."""
    return cast(Header, event.model_dump(include=set(Header.__annotations__)))


def fit_run(run: Run, fit: Callable[[], list[TrialResult]]) -> RunResults:
    """Fit a run that has ended to its test. `fit` gives the trials, or raises `TrialMismatch`."""
    try:
        if not run.is_usable:
            raise TrialMismatch("the signal's units are wrong")
        if run.ring.start != run.ring.first_index:
            raise TrialMismatch(f"the recording is over the limit of {MAX_TRIAL_S // 60} minutes for a trial")
        return RunResults([result.with_signal(run) for result in fit()])
    except TrialMismatch as mismatch:
        return _no_trial(run, str(mismatch))


def _no_trial(run: Run, reason: str) -> RunResults:
    return RunResults([TrialResult(run.ring.first_index, run.ring.stop, missing=[reason], side=run.stream.side)])


class TrialCollector:
    """Gaps divide a recording into runs. Those that fit the test are its trials; if none does, the longest says why."""

    def __init__(self, stamp: Stamp) -> None:
        self._stamp = stamp
        self._fitting: list[TrialResult] = []
        self._longest_unfit: TrialResult | None = None
        self._runs = 0

    def add(self, ended: RunResults) -> None:
        self._runs += 1
        for result in ended.results:
            if not result.missing:
                self._fitting.append(result)
            elif not (longest := self._longest_unfit) or result.stop - result.start > longest.stop - longest.start:
                self._longest_unfit = result

    def take(self, stream: Stream) -> list[MeasuredTrial]:
        """Return the trials since the last call, as trials of this stream's test."""
        results = self._fitting
        if not results and (unfit := self._longest_unfit):
            is_broken = self._runs > 1 and not misplacement(stream.test, stream.placement)
            broken = [f"the recording is broken into {self._runs} parts by gaps"] if is_broken else []
            results = [replace(unfit, missing=unfit.missing + broken)]
        self._fitting, self._longest_unfit, self._runs = [], None, 0
        return [each.stamped(self._stamp(each.start, each.stop), stream.test or "") for each in results]


class MisplacedTestDetector(Detector):
    """Reports that the named test cannot be measured from where the sensor is worn."""

    wake_at = 0

    def scan(self, hops: range, *, final: bool) -> Collection[int]:
        return ()

    def update(self, earlier: Sequence[Finding], *, final: bool) -> list[Finding]:
        reason = str(misplacement(self.run.stream.test, self.run.stream.placement))
        message = f"No trial can be measured: {reason}. Correct the test or the placement."
        fault = Fault(self.ring.first_index, self.ring.stop, "unsupported_placement", message)
        self.wake_at = self.run.context.across_gaps(FaultThrottle).quiet_until(fault)
        return [fault, _no_trial(self.run, reason)] if final else [fault]
