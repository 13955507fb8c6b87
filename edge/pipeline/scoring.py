"""Takes one stream's trials to the models that score them."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

from edge.clinical.hand_trials import recognised_trials
from edge.clinical.mobility_trials import tug_result
from edge.clinical.trials import TRIAL_CAPACITY, MeasuredTrial, RunResults, TrialCollector, header_of
from edge.detector import Run, StreamContext
from edge.models.aggregator import UNNAMED_TEST, TrialAggregator
from edge.models.trial_features import WHOLE
from edge.pipeline.detectors import detectors_for
from edge.pipeline.scheduler import detect
from edge.stamp import Stamp
from protocols.clinical import HAND_TESTS
from protocols.events import Event, HandTask, Score, Trial, Tug
from protocols.samples import SampleBlock, Stream


class Scorer:
    def __init__(
        self, context: StreamContext, aggregators: Sequence[TrialAggregator], also_wanted: Collection[str] = ()
    ) -> None:
        """`also_wanted` names features to measure of each whole trial of mobility, beside those that models need."""
        self._context, self._stamp, self._also_wanted = context, context.stamp, also_wanted
        self.use(aggregators)

    def use(self, aggregators: Sequence[TrialAggregator]) -> None:
        """Score with these from now on, and have the detectors measure the features that they need."""
        stream = self._stamp.stream
        self._unchecked = list(aggregators)
        self._aggregators: list[TrialAggregator] = []
        self._context.wanted_features = wanted = _wanted_features(stream, aggregators)
        if stream.test not in HAND_TESTS:
            wanted[stream.test or UNNAMED_TEST, WHOLE].update(self._also_wanted)

    def refusals(self) -> list[Score]:
        """Return an abstention from each new model that this stream can never satisfy. The others then score it."""
        refusals = []
        while self._unchecked:
            aggregator = self._unchecked.pop(0)
            if not aggregator.concerns(self._stamp.stream):
                continue
            if refusal := aggregator.refusal(self._stamp):
                refusals.append(refusal)
            else:
                self._aggregators.append(aggregator)
        return refusals

    def score_trial(self, measured: MeasuredTrial) -> list[Score]:
        """Return the scores and abstentions that a trial completes."""
        return [
            score
            for aggregator in self._aggregators
            for score in aggregator.add(*self._as_trained(measured, aggregator), self._stamp)
        ]

    def score_unnamed(self, run: Run, event: Event) -> list[Score]:
        """Return the scores that a TUG or a hand task completes, in a stream that names no test."""
        if isinstance(event, Tug) and self._aggregators:
            return self.score_trial(tug_result(run, event).with_signal(run).stamped(header_of(event), event.type))
        if not isinstance(event, HandTask):
            return []
        # A recognised task that a model has no use for is no cause to abstain.
        aggregators = [each for each in self._aggregators if each.slots(event.task, is_recognised=True)]
        parts, scores = recognised_trials(run, event) if aggregators else [], []
        for aggregator in aggregators:
            for part in parts:
                scores += aggregator.add(*self._as_trained(part, aggregator), self._stamp, is_recognised=True)
            scores += aggregator.finish()
        return scores

    def without_models_features(self, event: Event) -> Event:
        """Return the event less the features that were measured only for a model."""
        if self._stamp.stream.with_features or not isinstance(event, Tug | Trial):
            return event
        parts = "phases" if isinstance(event, Tug) else "segments"
        bare = [phase.model_copy(update={"features": None}) for phase in getattr(event, parts)]
        return event.model_copy(update={parts: bare, "features": None})

    def _as_trained(self, measured: MeasuredTrial, aggregator: TrialAggregator) -> MeasuredTrial:
        """The trial as the sensors of the model's cohort alone would have shown it, under its own id and times."""
        (trial, signal), domain = measured, aggregator.model.trial_manifest.domain
        block = signal.narrowed(domain) if signal else None
        if block is None:
            return measured
        for again, its_signal in self._trials_in(block, trial.test, aggregator):
            if again.start_s < trial.end_s and trial.start_s < again.end_s:
                update = {name: getattr(again, name) for name in ("segments", "measures", "features")}
                missing = [f"by the {domain.sensors[0]} alone, {reason}" for reason in again.missing]
                return MeasuredTrial(trial.model_copy(update=update | {"missing": missing}), its_signal)
        missing = [f"the {domain.sensors[0]} alone does not show it"]
        return MeasuredTrial(trial.model_copy(update={"missing": missing}), None)

    def _trials_in(self, block: SampleBlock, test: str, aggregator: TrialAggregator) -> list[MeasuredTrial]:
        """Measure some samples as one recording of a test, with the features that one model needs."""
        stamp = Stamp(replace(self._stamp.stream, test=test, repeats=False, with_features=False))
        wanted = _wanted_features(stamp.stream, [aggregator])
        context = StreamContext(stamp, self._context.models, self._context.parameters, wanted)
        trials = TrialCollector(stamp)
        for finding in detect([block], context, detectors_for, TRIAL_CAPACITY):
            if isinstance(finding, RunResults):
                trials.add(finding)
        return trials.take(stamp.stream)


def _wanted_features(stream: Stream, aggregators: Sequence[TrialAggregator]) -> dict[tuple[str, str], set[str]]:
    """By test and segment. A recognised task of the hand needs the features of every slot that it may fill."""
    wanted: dict[tuple[str, str], set[str]] = defaultdict(set)
    for aggregator in aggregators:
        is_concerned = aggregator.concerns(replace(stream, test=None))
        for (test, segment), names in aggregator.features.items():
            if test not in HAND_TESTS:
                wanted[test, segment] |= names
            elif is_concerned:
                for task in HAND_TESTS:
                    if test in aggregator.slots(task, is_recognised=True):
                        wanted[task, segment] |= names
    return wanted
