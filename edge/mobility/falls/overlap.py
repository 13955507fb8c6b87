"""What the other detectors consult, so that a fall is never also a turn, a rise, a sit, steps or a freeze."""

from collections import deque

from edge.detector import NEVER, Finding, Run
from edge.mobility.falls.rules import BRISK_MPS2, REBOUND, REST, lengths, movement_mps2
from edge.mobility.segments import FallSegment, FallSuspicion, TransitionSegment, TurnSegment
from protocols.samples import ACC, samples_in

CUTTING_MPS2 = 25.0  # A movement that ends in so hard a blow may have been cut short by a fall that has yet to show.
MIN_LEAD = samples_in(3.0)  # A model's windows reach this far back from a fall, and may take it for trembling.


class FallFilter:
    """Keeps a detector's findings back while they may be part of a fall, and drops those that are.

    Args:
        max_delay: In samples after a movement's end. By then it is let through if the wearer is going on briskly.
    """

    def __init__(self, run: Run, max_delay: int) -> None:
        self._run, self._max_delay = run, max_delay
        self._held: deque[tuple[int, int, list[Finding]]] = deque()
        self.wake_at = NEVER

    def passed(self, findings: list[Finding], *, final: bool) -> list[Finding]:
        """Take segments, each followed by its event if it has one. Return those that are now known to be no fall."""
        for finding in findings:
            if isinstance(finding, TurnSegment | TransitionSegment):
                self._held.append((finding.start, finding.stop, []))
            self._held[-1][2].append(finding)
        passed: list[Finding] = []
        while self._held and (final or not self._must_wait(self._held[0][1])):
            start, stop, held = self._held.popleft()
            passed += [] if overlaps_fall(self._run, start, stop) else held
        self.wake_at = self._run.ring.stop if self._held else NEVER
        return passed

    def _must_wait(self, stop: int) -> bool:
        ring, suspicion = self._run.ring, self._run.latest(FallSuspicion)
        if suspicion and suspicion.is_open and suspicion.start < stop:
            return ring.stop - stop < self._max_delay or movement_mps2(ring.last(REST)[:, ACC]) < BRISK_MPS2
        return ring.stop - stop <= REBOUND and bool(lengths(ring.last(REBOUND)[:, ACC]).max() >= CUTTING_MPS2)


def overlaps_fall(run: Run, start: int, stop: int) -> bool:
    return any(fall.start < stop and start < fall.stop for fall in run.recent(FallSegment))


def stop_before_fall(run: Run, start: int, stop: int) -> int | None:
    """Where a freeze ends, as one may lead to a fall. None if it is only the fall."""
    for fall in run.recent(FallSegment):
        if fall.start < stop and start < fall.stop:
            return fall.start if fall.start - start >= MIN_LEAD else None
    return stop
