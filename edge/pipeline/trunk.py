"""Watches a sensor on the lower back or in a pocket: joins its detectors to freezing, the judge and the scorer."""

from collections.abc import Iterable, Sequence
from functools import partial

from edge.clinical.mobility_trials import fit, unprompted
from edge.clinical.phases import Mover
from edge.clinical.trials import TrialJudge
from edge.mobility.freezing.detector import FreezeWatcher
from edge.models.model import Model
from edge.pipeline.context import Context
from edge.pipeline.mobility import MobilityWatcher
from edge.pipeline.trial_ends import is_over, is_tried
from edge.quality.detector import Fault
from edge.signal.ring import NEVER, Ring
from protocols.events import Event, Freeze, Tug
from protocols.samples import samples_in


class TrunkWatcher:
    def __init__(self, ring: Ring, context: Context, judge: TrialJudge | None, faults: Iterable[Fault]) -> None:
        self._ring, self._context, self._judge, self._faults = ring, context, judge, faults
        self._movement = MobilityWatcher(Mover(ring, context.stamp, context.scorer.wanted))
        self._models: Sequence[Model] = ()
        self._freezes: list[FreezeWatcher] = []
        self._follow_models()
        self._of_trial: list[Event] = []
        self.abstentions: list[str] = []
        self.due = 0

    def look(self, *, final: bool, is_usable: bool) -> list[Event]:
        movement, scorer = self._movement, self._context.scorer
        events: list[Event] = []
        if self._models is not self._context.models and not any(watcher.is_busy for watcher in self._freezes):
            self._follow_models()
        if final or self._ring.stop >= self._freezes_due:
            events += self._look_for_freezes(final=final)
        events += movement.look(final=final)
        # A swap of models waits, hop by hop, for an episode to end.
        self.due = min(movement.due, self._freezes_due) if self._models is self._context.models else 0
        if self._judge:
            self._follow_trial(self._judge, events, final=final, is_usable=is_usable)
        if not (events and scorer.is_active):
            return events
        if not self._context.judge and is_usable:
            for tug in [event for event in events if isinstance(event, Tug)]:
                events += scorer.scores(*unprompted(tug, movement, self._faults))
        return list(map(scorer.published, events))

    def _look_for_freezes(self, *, final: bool) -> list[Freeze]:
        walks, ended = self._movement.walks, []
        self.abstentions, self._freezes_due = [], NEVER
        for watcher in self._freezes:
            for freeze in watcher.look(final=final):
                walks.note_freeze(samples_in(freeze.start_s), samples_in(freeze.end_s))
                ended.append(freeze)
            if ongoing := watcher.ongoing:
                walks.note_freeze(*ongoing)
            if reason := watcher.abstention:
                self.abstentions.append(reason)
            self._freezes_due = min(self._freezes_due, 0 if ongoing else watcher.due)
        return ended

    def _follow_models(self) -> None:
        context, kept = self._context, {watcher.model: watcher for watcher in self._freezes}
        self._models, self._freezes_due = context.models, 0
        self._freezes = [
            kept.get(model) or FreezeWatcher(self._ring, context.stamp, model)
            for model in context.models
            if model.manifest.task == "freeze"
        ]

    def _follow_trial(self, judge: TrialJudge, events: list[Event], *, final: bool, is_usable: bool) -> None:
        if self._ring.start == self._ring.first_index:  # A longer run is no trial, and its events would pile up.
            self._of_trial += events
        if self._context.stamp.stream.repeats:
            seen = {event.type for event in self._of_trial}
            judge.is_over = not final and is_over(judge.test, self._movement, seen)
            if final and not is_tried(judge.test, self._movement, seen):
                return
        if final:
            results = partial(fit, judge.test, self._movement, self._of_trial)
            judge.end_run(self._ring, results, self._faults, is_usable=is_usable)
