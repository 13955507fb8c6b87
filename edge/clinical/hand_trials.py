"""The trials of a task of the hand, whether it was named or recognised."""

from collections.abc import Sequence
from itertools import pairwise
from math import inf, isfinite

from edge.clinical.trials import MeasuredTrial, TrialMismatch, TrialResult, fit_run, header_of
from edge.detector import Detector, Finding, Run
from edge.features.hand import hand_features
from edge.hand.measures import hand_measures, hand_task_event
from edge.hand.segmentation import MIN_LENGTH, HoldSegmenter, MovementSegmenter, trimmed
from edge.models.trial_features import WHOLE
from edge.signal.hand_motion import hand_motion
from protocols.clinical import HAND_TESTS, MOVING_HAND_TESTS, clinical_test
from protocols.events import HandTask
from protocols.samples import RATE_HZ, samples_in


class HandTrialDetector(Detector):
    """Finds the `hand_task` event and the trial of a named task: one for the run, or each in a stream that repeats."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._test = test = clinical_test(run.stream.test or "")
        segmenter = MovementSegmenter if test.name in MOVING_HAND_TESTS else HoldSegmenter
        self._segmenter = segmenter(self.ring, test) if run.stream.repeats else None

    def update(self, earlier: Sequence[Finding], *, final: bool) -> list[Finding]:
        run, task = self.run, self._test.name
        if self._segmenter:
            if not ((span := self._segmenter.update(final=final)) and run.is_usable):
                return []
            result = _measure(run, task, *span).with_signal(run, fills_run=False)
            return [hand_task_event(run, task, *span, result.measures), result.stamped(run.stamp(*span), task)]
        if not final:
            return []
        ended = fit_run(run, self._fit_whole_run)
        fitting = [each for each in ended.results if not each.missing]
        return [*(hand_task_event(run, task, each.start, each.stop, each.measures) for each in fitting), ended]

    def _fit_whole_run(self) -> list[TrialResult]:
        start, stop = trimmed(self.ring, self._test)
        if stop - start < MIN_LENGTH:
            raise TrialMismatch(
                f"it lasts {(stop - start) / RATE_HZ:.1f} s, and a task needs {MIN_LENGTH / RATE_HZ:g} s"
            )
        return [_measure(self.run, self._test.name, start, stop)]


def recognised_trials(run: Run, event: HandTask) -> list[MeasuredTrial]:
    """Divide a recognised task into trials of the usual length, for models. Each has the event's id."""
    start, stop, task = samples_in(event.start_s), samples_in(event.end_s), event.task
    count = max(1, round((stop - start) / RATE_HZ / (HAND_TESTS[task].duration_s or inf)))
    edges = [start + (stop - start) * edge // count for edge in range(count + 1)]
    results = [_measure(run, task, *span).with_signal(run, fills_run=False) for span in pairwise(edges)]
    return [result.stamped(header_of(event), task) for result in results]


def _measure(run: Run, task: str, start: int, stop: int) -> TrialResult:
    motion, features = hand_motion(run.ring.cut(start, stop)), None
    wanted = (
        None if run.stream.with_features and run.stream.test else run.context.wanted_features.get((task, WHOLE), ())
    )
    if wanted is None or wanted:
        features = {name: value if isfinite(value) else None for name, value in hand_features(motion, wanted).items()}
    return TrialResult(start, stop, measures=hand_measures(motion, task), features=features, side=run.stream.side)
