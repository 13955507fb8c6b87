"""How each fall ends: back on their feet, still down, or not known."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import takewhile

from edge.detector import NEVER, Detector, Finding, Run
from edge.mobility.activity.log import activity_log
from edge.mobility.falls.parameters import FallParameters
from edge.mobility.segments import WalkSegment
from protocols.events import Fall, FallOutcome
from protocols.events.falls import Outcome
from protocols.samples import RATE_HZ, samples_in

ON_FEET = ("standing", "walking", "stairs", "running")
MIN_ON_FEET = samples_in(4.0)  # The latest activity is only taken to go on, and the next seconds may revise it.
ACTIVITY_LAG = samples_in(10.0)  # After a gap, the activity may take this long to be known again.


@dataclass
class _OpenFall:
    id: str
    impact: int
    stop: int
    due: int
    """When the wearer counts as still down."""
    is_postponed: bool = False
    published: set[Outcome] = field(default_factory=set)


class _OpenFalls(list[_OpenFall]):
    """The falls from which the wearer has not been seen to get up."""


class FallOutcomeDetector(Detector):
    """Follows each `fall`, across gaps too, and finds its `fall_outcome` events."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._still_down_after = samples_in(run.parameters(FallParameters).still_down_after_s)
        self._activity = activity_log(run)
        self._falls = run.context.across_gaps(_OpenFalls)
        for fall in self._falls:
            self.wake_at = self.ring.first_index
            if fall.due < self.ring.first_index and not fall.is_postponed:  # They may have got up during the gap.
                fall.due, fall.is_postponed = self.ring.first_index + ACTIVITY_LAG, True

    def scan(self, hops: range, *, final: bool) -> Collection[int]:
        return ()

    def update(self, earlier: Sequence[Finding], *, final: bool) -> list[FallOutcome]:
        events = []
        for each in earlier:
            if isinstance(each, Fall):
                impact = samples_in(each.impact_s)
                self._falls.append(_OpenFall(each.id, impact, samples_in(each.end_s), impact + self._still_down_after))
        for fall in self._falls if self.run.is_usable else ():
            for outcome, stop in self._outcomes(fall, final=final):
                if outcome not in fall.published:
                    fall.published.add(outcome)
                    header, down_s = self.run.stamp(fall.impact, stop), (stop - fall.impact) / RATE_HZ
                    events.append(FallOutcome(**header, fall_id=fall.id, outcome=outcome, down_s=down_s))
        self._falls[:] = [fall for fall in self._falls if "back_on_feet" not in fall.published]
        self.wake_at = self.ring.stop if self._falls else NEVER
        return events

    def _outcomes(self, fall: _OpenFall, *, final: bool) -> list[tuple[Outcome, int]]:
        """What holds now, each with the sample at which it does."""
        now = self.ring.stop
        if (up_at := self._on_feet_from(fall, final=final)) is not None:
            return [("back_on_feet", up_at)]
        if self._activity.latest == "not_worn":
            return [("not_worn", now)]
        outcomes: list[tuple[Outcome, int]] = []
        if now >= fall.due:
            outcomes.append(("still_down", fall.due))
        if final and self.run.context.has_ended:
            outcomes.append(("unknown", now))
        return outcomes

    def _on_feet_from(self, fall: _OpenFall, *, final: bool) -> int | None:
        now = self.ring.stop
        on_feet = takewhile(lambda span: span[2] in ON_FEET, self._activity.spans(fall.impact, now))
        since = min((start for start, _, _ in on_feet), default=now)
        if fall.impact < since <= now - (1 if final else MIN_ON_FEET):  # From the impact on, it would be stale.
            return max(since, fall.stop)
        return next((walk.start for walk in self.run.recent(WalkSegment) if walk.start >= fall.stop), None)
