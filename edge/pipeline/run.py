"""Everything that watches one unbroken run of samples."""

from collections import deque
from collections.abc import Iterator

from edge.clinical.hand_trials import HandWatcher
from edge.models.trial_signal import SPOILING
from edge.pipeline.context import Context
from edge.pipeline.trunk import TrunkWatcher
from edge.quality.detector import WINDOW, Fault, QualityDetector
from edge.signal.ring import Ring
from protocols.clinical import misplacement
from protocols.events import Event
from protocols.samples import ON_ARM, RATE_HZ

MAX_FAULTS = 1024  # More than the longest trial can have.


class Run:
    def __init__(self, ring: Ring, context: Context) -> None:
        self._ring, self._context = ring, context
        stream = context.stamp.stream
        self._faults: deque[Fault] = deque(maxlen=MAX_FAULTS)
        self._quality = QualityDetector(ring, stream.placement)
        self._misplaced = misplacement(stream.test, stream.placement)
        judge = None if self._misplaced else context.judge
        self._body = (HandWatcher if stream.placement in ON_ARM else TrunkWatcher)(ring, context, judge, self._faults)
        self.due = 0

    def look(self, *, final: bool) -> list[Event]:
        quality, body, alerts = self._quality, self._body, self._context.alerts
        faults = quality.look(final=final)
        if faults:
            self._faults.extend(fault for fault in faults if fault.problem in SPOILING)
        measured = body.look(final=final, is_usable=quality.is_usable)
        self.due = min(quality.due, body.due)
        events: list[Event] = []
        for fault in faults:
            events += alerts(fault)
        if final or self._misplaced or body.abstentions:
            for limit in self._limits(final=final):
                events += alerts(limit)
                self.due = min(self.due, alerts.quiet_until(limit))
        if final and self._misplaced and self._context.judge:
            self._context.judge.refuse(self._ring, self._misplaced)
        return events + measured if quality.is_usable else events

    def _limits(self, *, final: bool) -> Iterator[Fault]:
        ring = self._ring
        for reason in self._body.abstentions:
            yield Fault(ring.stop, ring.stop, "model_abstained", reason, about=reason)
        if self._misplaced:
            message = f"No trial can be measured: {self._misplaced}. Correct the test or the placement."
            yield Fault(ring.first_index, ring.stop, "unsupported_placement", message)
        if final and ring.stop - ring.first_index < WINDOW:
            message = f"Under {WINDOW / RATE_HZ:g} s of unbroken samples is too little to measure anything."
            yield Fault(ring.first_index, ring.stop, "too_short", message)
