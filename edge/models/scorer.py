"""Joins one stream to the models that score trials."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from edge.clinical.trials import Attempt
from edge.detector import Stamp
from edge.models.aggregator import UNPROMPTED, TrialAggregator
from edge.models.needs import wanted_features
from edge.models.trial_features import WHOLE
from edge.models.trial_signal import TrialSignal
from protocols.events import Event, Score, Trial, Tug
from protocols.samples import SampleBlock

Remeasure = Callable[[SampleBlock, str, TrialAggregator], list[Attempt]]
"""The trials of a named test in these samples, with the features that a aggregator's model needs."""


class Scorer:
    def __init__(
        self,
        stamp: Stamp,
        aggregators: Sequence[TrialAggregator],
        remeasure: Remeasure,
        also_wanted: Collection[str] = (),
    ) -> None:
        self._remeasure = remeasure
        self._stamp = stamp
        self._also_wanted = also_wanted
        self.wanted: dict[str, set[str]] = {}
        self.use(aggregators)

    def use(self, aggregators: Sequence[TrialAggregator]) -> None:
        """`wanted` changes in place, since whatever measures a run holds it."""
        stamp = self._stamp
        self._unasked = list(aggregators)
        self._aggregators: list[TrialAggregator] = []
        self.wanted.clear()
        self.wanted.update(wanted_features((each.model for each in aggregators), stamp.stream.test or UNPROMPTED))
        if self._also_wanted:
            self.wanted.setdefault(WHOLE, set()).update(self._also_wanted)
        # A recognised task is measured again under its own name, which the model may know by another.
        self._of_hands = [each for each in aggregators if each.concerns(replace(stamp.stream, test=None))]

    @property
    def is_active(self) -> bool:
        return bool(self._aggregators or self.wanted)

    def uses(self, task: str) -> bool:
        """Whether a model scores this recognised task."""
        return any(aggregator.slots(task, is_recognised=True) for aggregator in self._aggregators)

    def wanted_of_hand(self, task: str) -> set[str]:
        """The features that models need of a trial of this task, in whichever slot it ends up."""
        slots = [(each.model, test) for each in self._of_hands for test in each.slots(task, is_recognised=True)]
        return {name for model, test in slots for name in wanted_features([model], test).get(WHOLE, ())}

    def refusals(self) -> list[Score]:
        """Once, at the first samples: an abstention from each model that this stream can never satisfy."""
        refusals = []
        while self._unasked:
            aggregator = self._unasked.pop(0)
            if not aggregator.concerns(self._stamp.stream):
                continue
            if refusal := aggregator.refusal(self._stamp):
                refusals.append(refusal)
            else:
                self._aggregators.append(aggregator)
        return refusals

    def scores(self, trial: Trial, signal: TrialSignal | None) -> list[Score]:
        return [
            score
            for aggregator in self._aggregators
            for score in aggregator.add(*self._as_trained(trial, signal, aggregator), self._stamp)
        ]

    def recognised(self, parts: Sequence[Attempt]) -> list[Score]:
        """The scores that a task of the hand completes. One that a model has no use for is no cause to abstain."""
        scores = []
        for aggregator in self._aggregators:
            if aggregator.slots(parts[0].trial.test, is_recognised=True):
                for part in parts:
                    scores += aggregator.add(*self._as_trained(*part, aggregator), self._stamp, is_recognised=True)
                scores += aggregator.finish()
        return scores

    def _as_trained(self, trial: Trial, signal: TrialSignal | None, aggregator: TrialAggregator) -> Attempt:
        """The trial as the cohort's sensors alone would have shown it, under its published id and times."""
        domain = aggregator.model.trial_manifest.domain
        block = signal.narrowed(domain) if signal else None
        if block is None:
            return Attempt(trial, signal)
        for again, its_signal in self._remeasure(block, trial.test, aggregator):
            if again.start_s < trial.end_s and trial.start_s < again.end_s:
                update = {name: getattr(again, name) for name in ("segments", "measures", "features")}
                missing = [f"by the {domain.sensors[0]} alone, {reason}" for reason in again.missing]
                return Attempt(trial.model_copy(update=update | {"missing": missing}), its_signal)
        return Attempt(trial.model_copy(update={"missing": [f"the {domain.sensors[0]} alone does not show it"]}), None)

    def published(self, event: Event) -> Event:
        """The event less the features that were measured only for a model."""
        if self._stamp.stream.with_features or not isinstance(event, Tug | Trial):
            return event
        parts = "phases" if isinstance(event, Tug) else "segments"
        bare = [phase.model_copy(update={"features": None}) for phase in getattr(event, parts)]
        return event.model_copy(update={parts: bare, "features": None})
