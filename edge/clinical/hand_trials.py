"""Watches a sensor on the wrist or hand: the trials of a named task, or else the tasks that a model recognises."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from math import inf, isfinite
from typing import Any, cast

from edge.clinical.trials import Result, TrialJudge
from edge.clinical.tug import Unfit
from edge.features.hand import hand_features
from edge.hand.measures import hand_measures
from edge.hand.recognition.detector import TaskRecogniser
from edge.hand.segmentation import MIN_LENGTH, QUICK_TESTS, Holds, Movements, trimmed
from edge.hand.tremor.detector import RestTremorWatcher
from edge.mobility.freezing.detector import FreezeWatcher
from edge.models.trial_signal import TrialSignal
from edge.pipeline.context import Context
from edge.quality.detector import Fault
from edge.signal.hand_motion import hand_motion
from edge.signal.ring import Ring
from protocols.clinical import HAND_TESTS, MOVING_HAND_TESTS
from protocols.events import Event, HandTask, Header
from protocols.samples import RATE_HZ


class HandWatcher:
    due = 0  # Beside its spectra and models, a look at every hop costs nothing.

    def __init__(self, ring: Ring, context: Context, judge: TrialJudge | None, faults: Iterable[Fault]) -> None:
        self._ring, self._context, self._judge, self._faults = ring, context, judge, faults
        self._stream = context.stamp.stream
        self._bouts: Movements | Holds | None = None
        if judge and self._stream.repeats:
            self._bouts = (Movements if judge.test.name in MOVING_HAND_TESTS else Holds)(ring, judge.test)
        test = self._stream.test
        is_monitored = not test or (self._stream.repeats and test not in QUICK_TESTS)
        self._tremor = RestTremorWatcher(ring, context.stamp) if is_monitored else None
        self._recognisers: list[TaskRecogniser] = []
        self._follow_models()

    @property
    def abstentions(self) -> list[str]:
        """Why a model is not looking, for `quality` events."""
        watchers: list[TaskRecogniser | FreezeWatcher] = [*self._recognisers, *self._freezes]
        return [reason for watcher in watchers if (reason := watcher.abstention)]

    def look(self, *, final: bool, is_usable: bool) -> list[Event]:
        events = self._named(self._judge, final=final, is_usable=is_usable) if self._judge else []
        for recogniser in self._recognisers:
            for found in recogniser.look(final=final or recogniser.model not in self._context.models):
                events += self._recognised(*found) if is_usable else []
        if self._models is not self._context.models:
            self._follow_models()
        return events + self._tremor.look(final=final, is_usable=is_usable) if self._tremor else events

    def _follow_models(self) -> None:
        kept = {recogniser.model: recogniser for recogniser in self._recognisers}
        self._models = self._context.models
        self._recognisers = [
            kept.get(model) or TaskRecogniser(self._ring, model)
            for model in self._models
            if model.manifest.task == "hand-task" and not self._stream.test
        ]
        self._freezes = [  # Only to abstain.
            FreezeWatcher(self._ring, self._context.stamp, model)
            for model in self._models
            if model.manifest.task == "freeze" and self._stream.has_own_models
        ]

    def _named(self, judge: TrialJudge, *, final: bool, is_usable: bool) -> list[Event]:
        if not self._bouts:
            return self._whole(judge, is_usable=is_usable) if final else []
        span = self._bouts.look(final=final)
        if not (span and is_usable):
            return []
        task = judge.test.name
        result = self._measured(task, *span)
        events = self._announced(task, result)
        attempt = self._surveyed(result).attempt(self._context.stamp(*span), task)
        return events + self._context.concluded(attempt)

    def _whole(self, judge: TrialJudge, *, is_usable: bool) -> list[Event]:
        """The run is one trial of the named task."""
        events: list[Event] = []

        def fit() -> list[Result]:
            start, stop = trimmed(self._ring, judge.test)
            if stop - start < MIN_LENGTH:
                raise Unfit(f"it lasts {(stop - start) / RATE_HZ:.1f} s, and a task needs {MIN_LENGTH / RATE_HZ:g} s")
            result = self._measured(judge.test.name, start, stop)
            events.extend(self._announced(judge.test.name, result))
            return [result]

        judge.end_run(self._ring, fit, self._faults, is_usable=is_usable)
        return events

    def _recognised(self, start: int, stop: int, task: str, probability: float) -> list[Event]:
        """A task that nobody announced. For models it counts as trials of the usual length, with its event's id."""
        start, scorer = max(start, self._ring.start), self._context.scorer
        measures = hand_measures(hand_motion(self._ring.cut(start, stop)), task)
        events = self._announced(task, Result(start, stop, measures=measures), round(probability, 3))
        if scorer.uses(task):
            header = cast(Header, events[0].model_dump(include=set(Header.__annotations__)))
            count = max(1, round((stop - start) / RATE_HZ / (HAND_TESTS[task].duration_s or inf)))
            edges = [start + (stop - start) * edge // count for edge in range(count + 1)]
            parts = [self._surveyed(self._measured(task, *span)) for span in pairwise(edges)]
            events += scorer.recognised([part.attempt(header, task) for part in parts])
        return events

    def _measured(self, task: str, start: int, stop: int) -> Result:
        motion = hand_motion(self._ring.cut(start, stop))
        result = Result(start, stop, measures=hand_measures(motion, task), side=self._stream.side)
        wanted = None if self._stream.with_features and self._judge else self._context.scorer.wanted_of_hand(task)
        if wanted is not None and not wanted:
            return result
        features = hand_features(motion, wanted)
        return replace(result, features={name: value if isfinite(value) else None for name, value in features.items()})

    def _surveyed(self, result: Result) -> Result:
        """The ring holds more than this trial, so a model that measures it again is given its samples alone."""
        signal = TrialSignal.of(self._ring, result.start, result.stop, self._faults)
        return replace(result, signal=replace(signal, span=(result.start, result.stop)))

    def _announced(self, task: str, result: Result, probability: float | None = None) -> list[Event]:
        event = HandTask(
            **self._context.stamp(result.start, result.stop),
            task=task,
            side=self._stream.side,
            probability=probability,
            **cast(dict[str, Any], result.measures),
        )
        return [event, *self._context.pairs.add(event, self._stream)]
