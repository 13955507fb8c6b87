"""Gives the verdict on a recording of a named test: its trials, or why it has none."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from edge.clinical.tug import Unfit
from edge.detector import Stamp
from edge.models.trial_signal import TrialSignal
from edge.quality.detector import Fault
from edge.signal.ring import Ring
from protocols.clinical import ClinicalTest
from protocols.events import Header, Phase, Trial
from protocols.events.trials import Measures
from protocols.samples import Side, samples_in

MAX_TRIAL_S = 600
TRIAL_CAPACITY = samples_in(MAX_TRIAL_S)


class Attempt(NamedTuple):
    trial: Trial
    signal: TrialSignal | None
    """None if the trial does not fit."""


@dataclass(frozen=True)
class Result:
    start: int
    stop: int
    segments: list[Phase] = field(default_factory=list)
    measures: Measures = field(default_factory=dict)
    features: Measures | None = None
    missing: list[str] = field(default_factory=list)
    signal: TrialSignal | None = None
    side: Side | None = None

    def surveyed(self, ring: Ring, faults: Iterable[Fault]) -> "Result":
        return replace(self, signal=TrialSignal.of(ring, self.start, self.stop, faults))

    def attempt(self, header: Header, test: str, also_missing: Sequence[str] = ()) -> Attempt:
        trial = Trial(
            **header,
            test=test,
            side=self.side,
            missing=[*self.missing, *also_missing],
            segments=self.segments,
            measures=self.measures,
            features=self.features,
        )
        return Attempt(trial, self.signal)


class TrialJudge:
    """A gap divides a recording into runs. Those that fit are trials; if none does, the longest says why."""

    def __init__(self, test: ClinicalTest, stamp: Stamp) -> None:
        self.test = test
        self._stamp = stamp
        self._fitting: list[Result] = []
        self._unfit: Result | None = None
        self._runs = 0
        self.is_over = False
        """Whether a stream that repeats its test is due a verdict."""

    def refuse(self, ring: Ring, reason: str) -> None:
        """A run that is no trial."""
        if not self._unfit or ring.stop - ring.first_index > self._unfit.stop - self._unfit.start:
            self._unfit = Result(ring.first_index, ring.stop, missing=[reason], side=self._stamp.stream.side)

    def end_run(self, ring: Ring, fit: Callable[[], list[Result]], faults: Iterable[Fault], *, is_usable: bool) -> None:
        """`fit` gives the run's trials, or raises `Unfit`."""
        self._runs += 1
        try:
            if not is_usable:
                raise Unfit("the signal's units are wrong")
            if ring.start != ring.first_index:
                raise Unfit(f"the recording is over the limit of {MAX_TRIAL_S // 60} minutes for a trial")
            self._fitting += [each.surveyed(ring, faults) for each in fit()]
        except Unfit as unfit:
            self.refuse(ring, str(unfit))

    def verdict(self) -> list[Attempt]:
        """The trials since the last verdict."""
        results = self._fitting or ([self._unfit] if self._unfit else [])
        broken = [f"the recording is broken into {self._runs} parts by gaps"] * (self._runs > 1 and not self._fitting)
        self._fitting, self._unfit, self._runs = [], None, 0
        return [each.attempt(self._stamp(each.start, each.stop), self.test.name, broken) for each in results]
